import logging
import warnings
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from types import SimpleNamespace

import pytest

from fcpflow.jobs import pool, workers
from fcpflow.jobs.checkpoints import Checkpoints
from fcpflow.jobs.progress import silent
from fcpflow.jobs.quiet import quiet_pandapower
from fcpflow.jobs.tasks import Task
from fcpflow.reports.outcome import Outcome
from fcpflow.settings import Study

AREA = SimpleNamespace(branch_group=[])
TASKS = [
    Task(AREA, SimpleNamespace(name=name, demand_mw=5), Study(), None, 40, "pandapower", "binding", True)
    for name in "abcd"
]


@pytest.mark.parametrize(
    ("jobs", "groups", "platform", "expected"),
    [(64, 128, "win32", 60), (64, 128, "linux", 64), (64, 3, "linux", 3), (2, 128, "win32", 2)],
)
def test_worker_count(jobs, groups, platform, expected):
    assert pool.worker_count(jobs, groups, platform) == expected


@pytest.fixture
def study(monkeypatch):
    """Studies TASKS with a pool that answers in reverse. Returns the outcomes, and the pools started."""

    def study_with(jobs, seconds=0.0, dies_after=None):
        pools = []

        def parallel(count, **options):
            pools.append(count)
            return answer

        def answer(calls):
            for number, (function, arguments, _) in enumerate(reversed(list(calls))):
                if number == dies_after:
                    raise BrokenProcessPool
                yield function(*arguments)

        monkeypatch.setattr(pool, "Parallel", parallel)
        monkeypatch.setattr(workers, "cpu_count", lambda: 8)
        monkeypatch.setattr(workers, "study_task", lambda task: Outcome(task.group, "B", seconds=seconds))
        return workers.study_groups(TASKS, jobs, None, Checkpoints(None), silent), pools

    return study_with


@pytest.mark.parametrize(
    ("jobs", "seconds", "pools"), [(None, 0.5, []), (None, 60, [3]), (1, 60, []), (2, 0, [2])]
)
def test_workers_start_only_when_asked_for_or_worth_it(study, jobs, seconds, pools):
    outcomes, started = study(jobs, seconds)
    assert [outcome.group.name for outcome in outcomes] == list("abcd")
    assert started == pools


def test_a_lost_worker_keeps_the_finished_groups(study):
    outcomes, _ = study(2, dies_after=3)
    assert "worker process stopped" in outcomes[0].failure
    assert [outcome.failure for outcome in outcomes[1:]] == [None] * 3


@pytest.mark.parametrize(("kept", "words"), [(True, "only once"), (False, "NUMBA_CACHE_DIR")])
def test_compiling_is_announced_before_it_starts(monkeypatch, kept, words):
    events = []
    monkeypatch.setattr(workers.loadflow, "is_compiled", lambda: False)
    monkeypatch.setattr(workers.loadflow, "can_be_kept", lambda: kept)
    monkeypatch.setattr(workers.loadflow, "warm_up", lambda: events.append("compile"))
    monkeypatch.setattr(workers, "study_task", lambda task: Outcome(task.group, "B"))
    task = replace(TASKS[0], engine="native")
    workers.study_groups([task], 1, None, Checkpoints(None), lambda message, *_: events.append(message))
    assert words in events[0]
    assert events[1] == "compile"


def test_only_pandapower_is_silenced(caplog):
    with pytest.warns(UserWarning) as caught, quiet_pandapower():
        for module in ("pandapower.run", "fcpflow.network"):
            warnings.warn_explicit(module, UserWarning, "file.py", 1, module=module)
            logging.getLogger(module).warning(module)
    logging.getLogger("pandapower.run").warning("afterwards")
    assert [str(warning.message) for warning in caught] == ["fcpflow.network"]
    assert caplog.messages == ["fcpflow.network", "afterwards"]
