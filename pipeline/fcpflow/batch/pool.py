"""The pool of worker processes. joblib keeps them from one batch of calls to the next."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from joblib import Parallel

# Windows waits on at most 63 handles, and the pool keeps three for itself.
WINDOWS_MAX_WORKERS = 60


def worker_count(jobs: int, groups: int, platform: str = sys.platform) -> int:
    return min(jobs, groups, WINDOWS_MAX_WORKERS if platform == "win32" else jobs)


@contextmanager
def in_workers(count: int, calls: Iterable[Any]) -> Iterator[Iterator[Any]]:
    """The calls start at once, and their results come as they finish. Leaving cancels the rest."""
    # No memory mapping: it makes arrays read-only, and numba would compile the kernel again for those.
    results = Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)(calls)
    try:
        yield results
    finally:
        # joblib would warn of the calls that it cancels.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            results.close()
