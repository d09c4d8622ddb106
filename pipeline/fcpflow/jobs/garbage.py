"""Spare the garbage collector needless work, in a process that exists only to run fcpflow."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 10_000  # Python 3.11 searches after every 700


def after_imports() -> None:
    """Imported modules are never garbage, and the solvers' hold a great many objects."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
