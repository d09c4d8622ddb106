"""Start and end the process quickly. On a small network that is more than half of the run."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from fcpflow.jobs import garbage
from fcpflow.jobs.orphans import end_with_parent

# pandapower imports its state estimator, which nothing here uses, and scipy.stats with it.
_UNUSED = "pandapower.estimation"


@contextmanager
def quick_imports() -> Iterator[None]:
    """The solvers' modules hold so many objects that searching them for garbage takes a tenth of a run."""
    stand_in = ModuleType(_UNUSED)
    sys.modules.setdefault(_UNUSED, stand_in)
    gc.disable()
    try:
        yield
    finally:
        garbage.after_imports()
        gc.enable()
        if sys.modules[_UNUSED] is stand_in:
            del sys.modules[_UNUSED]  # so that it can still be imported by name


@contextmanager
def workers_starting(jobs: int | None) -> Iterator[None]:
    """Workers that were asked for import the solvers while this process does, and reads the network."""
    if jobs is None or not 1 < jobs <= (os.cpu_count() or 1):
        yield
        return
    from joblib import delayed

    from fcpflow.jobs.pool import in_workers, worker_count

    count = worker_count(jobs, jobs)
    with in_workers(count, [delayed(_import_solvers)(os.getpid())] * count):
        yield


def _import_solvers(parent_pid: int) -> None:
    end_with_parent(parent_pid)
    with quick_imports():
        import_module("fcpflow.jobs.workers")
