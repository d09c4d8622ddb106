"""Keep Python's garbage collector away from the imported libraries while a job runs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

_SPARING = Lock()


@cache
def _is_frozen_by_caller() -> bool:
    """Asked once, since counting takes as long as there are objects."""
    return gc.get_freeze_count() > 0


@contextmanager
def older_objects_spared() -> Iterator[None]:
    """The collector would otherwise go through them all, several times in each study. It may be nested."""
    if _is_frozen_by_caller() or not _SPARING.acquire(blocking=False):
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()  # or the next job would freeze this one's garbage
        gc.unfreeze()
        _SPARING.release()
