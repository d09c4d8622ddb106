"""Time the first release beside today's code. Each runs in a process of its own, from its own source."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import harness

RELEASE = "61a8ede"
# Both are sent lines of Python, and answer each with one line.
_SERVER = "import sys\nfor line in sys.stdin: exec(eval(line)); print(globals().get('answer'), flush=True)"
_IMPORTS = {
    RELEASE: """
from fcpflow.jobs.inputs import load_inputs
from fcpflow.planning.group import set_up
from fcpflow.planning.screen import screens
from fcpflow.planning.sweep import sweep
""",
    "today": """
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.search.screen import screens
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.setup import even_growth as set_up
""",
}
_JOBS = """
import time, psutil
from fcpflow import run
from fcpflow.loadflow import warm_up

def timed(job, *arguments):
    start_s = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start_s

def sweep_all(inputs):
    [area] = inputs.areas
    for group in area.groups:
        setup = set_up(area, group, inputs.study, 40)
        for screen in screens(setup, [setup.position, *area.above(setup.position)]):
            sweep(screen, getattr(setup, "levels", getattr(setup, "levels_pct", None)))

def whole_study(path):
    run(path, jobs=1)

def peak_mb():
    memory = psutil.Process().memory_info()
    if hasattr(memory, "peak_wset"):
        return memory.peak_wset / 1e6
    import resource
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
"""


class Version:
    def __init__(self, process: subprocess.Popen) -> None:
        self._process = process

    def run(self, code: str) -> str:
        print(repr(code), file=self._process.stdin, flush=True)
        return self._process.stdout.readline() or sys.exit("That version ended early; see its message above.")

    def number(self, expression: str) -> float:
        return float(self.run(f"answer = {expression}"))


@contextmanager
def started(name: str) -> Iterator[Version]:
    """With an empty cache, so that it has yet to compile its kernel."""
    with TemporaryDirectory() as folder:
        root = _unpacked(Path(folder, "source")) if name == RELEASE else harness.REPOSITORY
        env = os.environ | {
            "PYTHONPATH": str(root / "pipeline"),
            "NUMBA_CACHE_DIR": str(Path(folder, "cache")),
        }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", _SERVER], env=env, **pipes) as process:
            version = Version(process)
            version.run(_IMPORTS[name] + _JOBS)
            yield version


def _unpacked(folder: Path) -> Path:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=harness.REPOSITORY, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
