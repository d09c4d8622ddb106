"""A collapse that pandapower overturns is judged as a solved case."""

import numpy as np
from pytest import approx

import fcpflow
from fcpflow.loadflow.native import NativeEngine
from sketch import Sketch


def test_a_case_that_the_kernel_misses_is_judged_on_its_readings(monkeypatch):
    sketch = Sketch("Source 11")
    for name in ("L1", "L2"):
        sketch.line(name, "Source 11", "Town 11")
    sketch.load("Town 11", 10)
    honest = NativeEngine._run

    def missing(engine, cases, *given):
        """Every outage has no solution, until there is a lead."""
        batch = honest(engine, cases, *given)
        if not len(batch.lead_state):
            out = (cases.out >= 0).any(axis=1)
            batch.extremes[out], batch.next_level[out] = np.nan, 0
        return batch

    monkeypatch.setattr(NativeEngine, "_run", missing)
    settings = {"reinforcement.enabled": False, "generation.enabled": False}
    results = fcpflow.run(sketch.net, jobs=1, settings=settings)
    assert not results.failures
    first = results.limits.iloc[0]
    assert (first.kind, first.value, first.verified) == ("thermal", approx(136, abs=0.5), True)
