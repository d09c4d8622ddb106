"""Study one group, wherever it runs. A failure becomes an outcome, so that it never stops the others."""

from dataclasses import replace
from functools import cache
from multiprocessing import parent_process
from time import perf_counter

from threadpoolctl import ThreadpoolController

from fcpflow import planning
from fcpflow.errors import InputError, StudyError
from fcpflow.jobs import garbage
from fcpflow.jobs.quiet import quiet_pandapower
from fcpflow.jobs.tasks import Task
from fcpflow.network.saving import network_json
from fcpflow.reports.outcome import Outcome


@cache
def _thread_pools() -> ThreadpoolController:
    """Called once in each process, after its imports."""
    if parent_process() is not None:
        garbage.after_imports()
    return ThreadpoolController()


def study_task(task: Task) -> Outcome:
    started = perf_counter()
    try:
        # The matrices are small, and several BLAS threads only wait on one another.
        with quiet_pandapower(), _thread_pools().limit(limits=1):
            outcome = _studied(task)
    except (StudyError, InputError) as error:
        outcome = failed(task, str(error))
    except Exception as error:
        outcome = failed(task, f"{type(error).__name__}: {error}")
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
    reinforced = None
    if result.programme:
        reinforced = network_json(result.programme.network) if task.reported else None
        result = replace(result, programme=replace(result.programme, network=None))
    return Outcome(task.group, result.p2_class, result, reinforced_json=reinforced)


def failed(task: Task, cause: str) -> Outcome:
    p2_class = planning.p2_class(task.group.demand_mw, task.study.security)
    return Outcome(task.group, p2_class, failure=" ".join(cause.split()))
