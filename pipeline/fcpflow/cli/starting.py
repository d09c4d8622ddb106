"""Start and end the process quickly. On a small network that is more than half of the run."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from fcpflow.jobs import garbage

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
