"""How the numba code is compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from fcpflow.source import PACKAGE, digest_of

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds only: NaN and infinity must still compare as they should.
_FLAGS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
_SOURCES = [
    Path(__file__),
    PACKAGE / "network" / "model.py",
    PACKAGE / "network" / "tracing.py",
    *sorted(PACKAGE.glob("loadflow/kernel/*.py")),
]
# numba checks only the file of a cached function, not of those it calls. It does key on closure values.
SOURCE_DIGEST = int(digest_of(_SOURCES)[:12], 16)


def inner(function: F) -> F:
    """Compile a function that only compiled code calls. It allocates nothing, so counts no references."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS)(function))


def inline(function: F) -> F:
    """The same, for a few lines in an inner loop. Their vectors would otherwise pass through memory."""
    return cast(
        F, numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS)(function)
    )


def entry(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk if there is anywhere to write."""
    try:
        return cast(F, numba.njit(cache=True, no_cfunc_wrapper=True, **_FLAGS)(function))
    except RuntimeError:
        return cast(F, numba.njit(no_cfunc_wrapper=True, **_FLAGS)(function))
