"""Keep what is worked out from a grid alone with that grid, which never changes."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from fcpflow.network.model import Grid

P = ParamSpec("P")
T = TypeVar("T")


def per_grid(find: Callable[Concatenate[Grid, P], T]) -> Callable[Concatenate[Grid, P], T]:
    """Callers share the answer, so none may change it. Any further arguments must be hashable."""
    name = f"{find.__module__}.{find.__qualname__}"

    @wraps(find)
    def known(grid: Grid, /, *arguments: P.args, **options: P.kwargs) -> T:
        key = (name, *arguments, *options.items()) if arguments or options else name
        answers: dict[Any, T] = grid.derived
        if key not in answers:
            answers[key] = find(grid, *arguments, **options)
        return answers[key]

    return known
