import subprocess
import sys

import pandapower as pp

from two_bsps import two_bsps

ON_FOUR_CORES = "import os; os.cpu_count = lambda: 4; from fcpflow.cli import main; main()"


def test_more_workers_than_groups_start_early_and_end_quietly(tmp_path):
    pp.to_json(two_bsps(), str(tmp_path / "net.json"))
    command = [sys.executable, "-c", ON_FOUR_CORES, "run", "net.json", "--group", "North", "--jobs", "3"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
    assert run.stderr.splitlines()[-1].startswith("[2/2]")
    assert "North" in (tmp_path / "results" / "net" / "groups.csv").read_text()
