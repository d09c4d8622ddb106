"""The contents of run.json: enough to tell how a result was reached, and to reach it again."""

import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import Any

from fcpflow import __version__
from fcpflow.commands.stages.inputs import Inputs
from fcpflow.errors import Note
from fcpflow.reports.heading import stamped
from fcpflow.reports.outcome import Outcome
from fcpflow.results import schema

_PACKAGES = ("pandapower", "numba", "numpy", "scipy", "pandas", "networkx", "joblib")


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = perf_counter()
        yield
        self.seconds[stage] = round(perf_counter() - started, 3)


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def describe_inputs(inputs: Inputs, options: Mapping[str, Any], command: str = "run") -> dict[str, Any]:
    record = {
        "program": schema.PROGRAM,
        "command": command,
        "format_version": schema.FORMAT_VERSION,
        "versions": {"fcpflow": __version__, "python": platform.python_version(), **_versions()},
        "inputs": inputs.origins,
        "options": dict(options),
        "settings": inputs.study.model_dump(mode="json"),
        "illustrative_costs": inputs.catalogue.illustrative and inputs.study.reinforcement.enabled,
    }
    return stamped(record)


def describe_notes(notes: Iterable[Note]) -> dict[str, list[str]]:
    unique = dict.fromkeys(notes)
    return {
        f"{level}s": [note.text for note in unique if note.level == level]
        for level in ("assumption", "warning")
    }


def describe_study(outcomes: Sequence[Outcome], notes: Sequence[Note], clock: Stopwatch) -> dict[str, Any]:
    results = [outcome.result for outcome in outcomes if outcome.result]
    totals: Counter[str] = Counter()
    for result in results:
        totals.update(result.counts)
    stages = {
        f"{stage} in all groups": round(sum(one.seconds.get(stage, 0) for one in results), 3)
        for stage in ("demand", "generation")
    }
    by_group = {outcome.group.name: round(outcome.seconds, 3) for outcome in outcomes}
    return {
        **describe_notes([*notes, *(note for result in results for note in result.notes)]),
        "failures": {outcome.group.name: outcome.failure for outcome in outcomes if outcome.result is None},
        "reused_groups": [outcome.group.name for outcome in outcomes if outcome.reused],
        "case_counts": {"total": dict(totals), "groups": {result.group: result.counts for result in results}},
        "timings_s": {**clock.seconds, **stages, "groups": by_group},
    }
