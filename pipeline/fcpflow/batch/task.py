"""One piece of work, wherever it runs. A failure becomes an answer, so that it never stops the others."""

from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import Generic, Protocol, TypeVar, runtime_checkable

from pydantic import TypeAdapter
from threadpoolctl import ThreadpoolController

from fcpflow.errors import InputError, StudyError
from fcpflow.network.model import SupplyArea
from fcpflow.quiet import quiet_pandapower

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Task(Protocol[T_co]):
    """A dataclass that holds all that a worker needs. It reads no files."""

    @property
    def name(self) -> str: ...

    @property
    def area(self) -> SupplyArea: ...

    @property
    def engine(self) -> str: ...

    def run(self) -> T_co: ...


@runtime_checkable
class KeptTask(Task[T], Protocol[T]):
    """One whose result is saved, so that a later run need not redo it."""

    def fingerprint(self) -> object:
        """All that the result depends on besides the area and the code, in a form that JSON can hold."""

    def saved_form(self) -> TypeAdapter[T]: ...

    def relabelled(self, result: T) -> T:
        """A result saved when the area's rows had other labels, with their present ones."""


@dataclass(frozen=True)
class Done(Generic[T]):
    name: str
    result: T | None = None
    failure: str | None = None
    seconds: float = 0.0
    reused: bool = False  # from an earlier run into the same folder


_thread_pools = cache(ThreadpoolController)


def perform(task: Task[T]) -> Done[T]:
    started = perf_counter()
    try:
        # The matrices are small, and several BLAS threads only wait on one another.
        with quiet_pandapower(), _thread_pools().limit(limits=1):
            return Done(task.name, task.run(), seconds=perf_counter() - started)
    except Exception as error:
        cause = (
            str(error) if isinstance(error, StudyError | InputError) else f"{type(error).__name__}: {error}"
        )
        return Done(task.name, failure=" ".join(cause.split()), seconds=perf_counter() - started)
