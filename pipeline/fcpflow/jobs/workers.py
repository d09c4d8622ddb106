"""Study groups, in this process or side by side. One group's failure never stops the others."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from time import perf_counter

from joblib import Parallel, cpu_count, delayed
from pandapower.file_io import to_json

from fcpflow import planning
from fcpflow.errors import InputError, StudyError
from fcpflow.jobs.progress import Progress
from fcpflow.jobs.quiet import quiet_pandapower
from fcpflow.jobs.tasks import Task
from fcpflow.reports.outcome import Outcome

# Windows waits on at most 63 handles, and the pool keeps three for itself.
WINDOWS_MAX_WORKERS = 60
# Each worker spends seconds importing pandapower, so less work than this is quicker without them.
WORTH_SHARING_S = 15.0
_LOST_WORKER = "a worker process stopped unexpectedly, perhaps out of memory; try fewer --jobs"


def study_groups(tasks: Sequence[Task], jobs: int | None, progress: Progress) -> list[Outcome]:
    """Outcomes in the order of the tasks. With `jobs` None, workers start only if they would save time."""
    done: dict[str, Outcome] = {}
    progress("Studying groups", 0, len(tasks))
    for outcome in _as_needed(tasks) if jobs is None else _spread(tasks, jobs):
        done[outcome.group.name] = outcome
        progress(outcome.group.name, len(done), len(tasks))
    return [done[task.group.name] for task in tasks]


def worker_count(jobs: int, groups: int, platform: str = sys.platform) -> int:
    return min(jobs, groups, WINDOWS_MAX_WORKERS if platform == "win32" else jobs)


def study_task(task: Task) -> Outcome:
    started = perf_counter()
    try:
        with quiet_pandapower():
            outcome = _studied(task)
    except (StudyError, InputError) as error:
        outcome = _failed(task, str(error))
    except Exception as error:
        outcome = _failed(task, f"{type(error).__name__}: {error}")
    return replace(outcome, seconds=perf_counter() - started)


def _studied(task: Task) -> Outcome:
    result = planning.study_group(
        task.area,
        task.group,
        task.study,
        task.catalogue,
        sweep_to_pct=task.sweep_to_pct,
        engine=task.engine,
        verify=task.verify,
        test_size_mva=task.test_size_mva,
    )
    reinforced = to_json(result.programme.network) if result.programme and task.reported else None
    return Outcome(task.group, result.p2_class, result, reinforced_json=reinforced)


def _failed(task: Task, cause: str) -> Outcome:
    p2_class = planning.p2_class(task.group.demand_mw, task.study.security)
    return Outcome(task.group, p2_class, failure=" ".join(cause.split()))


def _as_needed(tasks: Sequence[Task]) -> Iterator[Outcome]:
    """Time the groups here, and share out the rest once they promise to take long enough."""
    waiting = list(tasks)
    spent_s = 0.0
    while waiting:
        outcome = study_task(waiting.pop())  # children come last, and are the quickest
        yield outcome
        spent_s += outcome.seconds
        if spent_s / (len(tasks) - len(waiting)) * len(waiting) > WORTH_SHARING_S:
            yield from _spread(waiting, cpu_count())
            return


def _spread(tasks: Sequence[Task], jobs: int) -> Iterator[Outcome]:
    workers = worker_count(jobs, len(tasks))
    if workers <= 1:
        yield from map(study_task, tasks)
        return
    waiting = {task.group.name: task for task in tasks}
    # No memory mapping: it makes arrays read-only, and numba would compile the kernel again for those.
    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    outcomes = pool(delayed(study_task)(task) for task in tasks)
    try:
        for outcome in outcomes:
            del waiting[outcome.group.name]
            yield outcome
    except BrokenExecutor:
        yield from (_failed(task, _LOST_WORKER) for task in waiting.values())
    finally:
        # After Ctrl-C, joblib would warn of the groups that it cancels.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            outcomes.close()
