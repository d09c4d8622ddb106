"""Run tasks, in this process or side by side."""

import os
import pickle
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import lru_cache
from itertools import groupby
from typing import Any

from joblib import cpu_count, delayed

from fcpflow import loadflow
from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.cluster import on_cluster
from fcpflow.batch.garbage import older_objects_spared
from fcpflow.batch.orphans import end_with_parent
from fcpflow.batch.pool import in_workers, worker_count
from fcpflow.batch.progress import Progress
from fcpflow.batch.task import Done, T, Task, perform

# Each worker spends seconds importing pandapower, so less work than this is quicker without them.
WORTH_SHARING_S = 15.0
_COMPILING = "Compiling the load flow, which is needed only once"
_COMPILING_EVERY_TIME = "Compiling the load flow; to keep it, set NUMBA_CACHE_DIR to a writable folder"
_LOST_WORKER = "a worker process stopped unexpectedly, perhaps out of memory; run again to finish"


def run_tasks(
    tasks: Sequence[Task[T]],
    jobs: int | None,
    scheduler: str | None,
    kept: Checkpoints,
    progress: Progress,
    what: str = "groups",
) -> list[Done[T]]:
    """Outcomes in the order of the tasks. With `jobs` None, workers start only if they would save time."""
    by_name = {task.name: task for task in tasks}
    done = {name: saved for name, task in by_name.items() if (saved := kept.load(task))}
    waiting = [task for name, task in by_name.items() if name not in done]
    if waiting and scheduler is None and waiting[0].engine == "native":
        _ready_kernel(progress)
    progress(f"Studying {what}" + f"; {len(done)} are kept from before" * bool(done), 0, len(tasks))
    if scheduler is not None and waiting:
        outcomes = on_cluster(waiting, scheduler)
    else:
        outcomes = _as_needed(waiting) if jobs is None else _spread(waiting, jobs)
    with closing(outcomes), older_objects_spared():
        for outcome in outcomes:
            kept.save(by_name[outcome.name], outcome)
            done[outcome.name] = outcome
            progress(outcome.name, len(done), len(tasks))
    return [done[name] for name in by_name]


def _ready_kernel(progress: Progress) -> None:
    """Compile here, or every worker would do it for itself."""
    if not loadflow.is_compiled():
        progress(_COMPILING if loadflow.can_be_kept() else _COMPILING_EVERY_TIME, 0, 0)
    loadflow.warm_up()


def _as_needed(tasks: Sequence[Task[T]]) -> Generator[Done[T], None, None]:
    """Time the groups here, and share out the rest once they promise to take long enough."""
    waiting = list(tasks)
    spent_s = 0.0
    while waiting:
        outcome = perform(waiting.pop())  # children come last, and are the quickest
        yield outcome
        spent_s += outcome.seconds
        if spent_s / (len(tasks) - len(waiting)) * len(waiting) > WORTH_SHARING_S:
            yield from _spread(waiting, cpu_count())
            return


def _spread(tasks: Sequence[Task[T]], jobs: int) -> Generator[Done[T], None, None]:
    workers = worker_count(jobs, len(tasks))
    if workers <= 1:
        yield from map(perform, tasks)
        return
    waiting = {task.name: task for task in tasks}
    calls = (delayed(_study_in_worker)(*parcel, os.getpid()) for parcel in _parcels(tasks))
    try:
        with in_workers(workers, calls) as outcomes:
            for outcome in outcomes:
                del waiting[outcome.name]
                yield outcome
    except BrokenExecutor:
        yield from (Done(name, failure=_LOST_WORKER) for name in waiting)


def _parcels(tasks: Sequence[Task[T]]) -> Iterator[tuple[bytes, Any, dict[str, Any]]]:
    """A supply area is slow to pickle and unpickle, so that is done once for all its groups."""
    for _, of_one_area in groupby(_largest_first(tasks), key=lambda task: id(task.area)):
        together = list(of_one_area)
        area = pickle.dumps(together[0].area)
        yield from ((area, type(task), vars(task) | {"area": None}) for task in together)


def _study_in_worker(area: bytes, kind: Any, fields: dict[str, Any], parent_pid: int) -> Done[Any]:
    end_with_parent(parent_pid)
    return perform(kind(**fields | {"area": _unpickled(area)}))


_unpickled = lru_cache(1)(pickle.loads)


def _largest_first(tasks: Sequence[Task[T]]) -> list[Task[T]]:
    """So that no worker is left alone with a long one at the end."""
    return sorted(tasks, key=lambda task: -len(task.area.branch_group))
