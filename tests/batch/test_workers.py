import logging
import warnings
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from types import SimpleNamespace

import pytest

from fcpflow.batch import pool, workers
from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.progress import silent
from fcpflow.batch.task import Done
from fcpflow.quiet import quiet_pandapower

AREA = SimpleNamespace(branch_group=[])


@dataclass
class Idle:
    name: str
    area: object
    engine: str = "pandapower"


TASKS = [Idle(name, AREA) for name in "abcd"]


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
        monkeypatch.setattr(workers, "perform", lambda task: Done(task.name, seconds=seconds))
        return workers.run_tasks(TASKS, jobs, None, Checkpoints(None), silent), pools

    return study_with


@pytest.mark.parametrize(
    ("jobs", "seconds", "pools"), [(None, 0.5, []), (None, 60, [3]), (1, 60, []), (2, 0, [2])]
)
def test_workers_start_only_when_asked_for_or_worth_it(study, jobs, seconds, pools):
    outcomes, started = study(jobs, seconds)
    assert [outcome.name for outcome in outcomes] == list("abcd")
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
    monkeypatch.setattr(workers, "perform", lambda task: Done(task.name))
    task = replace(TASKS[0], engine="native")
    workers.run_tasks([task], 1, None, Checkpoints(None), lambda message, *_: events.append(message))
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
