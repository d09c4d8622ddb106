import os
import subprocess
import sys

import pytest

RUN = """
import os, time
from joblib import Parallel, delayed
from fcpflow.batch.orphans import end_with_parent

def work(parent_pid):
    end_with_parent(parent_pid)
    os.write(1, b"working\\n")
    time.sleep(60)

Parallel(2)(delayed(work)(os.getpid()) for _ in range(2))
"""


@pytest.mark.skipif(os.name == "nt", reason="workers do not inherit the pipe")
def test_workers_end_when_their_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", RUN], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        assert [run.stdout.readline() for _ in range(2)] == [b"working\n"] * 2
        run.kill()
        # The pipe closes only once every worker that holds it has gone.
        assert run.communicate(timeout=30)[0] == b""
