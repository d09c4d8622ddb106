"""Time the three engines on one network, and set the figures against the targets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandapower as pp
from pandapower.auxiliary import pandapowerNet

import harness
import lightsim_sweep
import native_sweep
import pandapower_sweep
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network import build_grid, prepare
from fcpflow.network.model import Grid
from fcpflow.settings import Study

OURS = "fcpflow, with tap control"
LIGHTSIM = "lightsim2grid"
PANDAPOWER = "pandapower runpp"
TARGET_RATIOS = {LIGHTSIM: 12, PANDAPOWER: 100}
SAME_NETWORK_PU = 1e-5

Row = dict[str, object]


class Contender(NamedTuple):
    run: Callable[[], object]
    asked: int
    solved: int


class Result(NamedTuple):
    contenders: dict[str, Contender]
    seconds: dict[str, float]  # of each contender, and of each part of our set-up
    intact_gap_pu: float

    def case_us(self, name: str) -> float:
        return 1e6 * self.seconds[name] / self.contenders[name].solved

    @property
    def set_up_case_us(self) -> float:
        """Our time per case if this one sweep had to pay for the arrays and the ordering."""
        set_up_s = self.seconds["arrays"] + self.seconds["ordering"]
        return self.case_us(OURS) + 1e6 * set_up_s / self.contenders[OURS].solved


def native_contender(grid: Grid, repeats: int) -> Contender:
    """An engine remembers intact solutions and collapses, so each turn has a new one."""
    engines = [NativeEngine(grid) for _ in range(repeats)]
    solved = int(native_sweep.sweep(grid, NativeEngine(grid)).solved_levels.sum())
    asked = len(grid.branches.name) * len(native_sweep.GROWTH_PCT)
    return Contender(lambda: native_sweep.sweep(grid, engines.pop()), asked, solved)


def lightsim_contenders(steps: list[lightsim_sweep.Step]) -> dict[str, Contender]:
    asked = sum(len(step.outages) for step in steps)
    contenders = {}
    for name, policy in lightsim_sweep.POLICIES.items():
        run = partial(
            lightsim_sweep.sweep, [lightsim_sweep.keep_converging(s, policy) for s in steps], policy
        )
        contenders[f"{LIGHTSIM}, {name}"] = Contender(run, asked, run())
    return contenders


def pandapower_contender(solved: list[pandapowerNet]) -> Contender:
    cases = pandapower_sweep.sample(solved)
    converging = list(filter(pandapower_sweep.converges, cases))
    return Contender(partial(pandapower_sweep.sweep, converging), len(cases), len(converging))


def compare(path: Path, repeats: int) -> Result:
    """Every contender runs once before it is timed, so that nothing is still to compile."""
    study = Study()
    net, _ = prepare(pp.from_json(str(path)), study)
    grid = build_grid(net)
    solved = [native_sweep.solved_intact(grid, NativeEngine(grid), pct) for pct in native_sweep.GROWTH_PCT]
    steps = [lightsim_sweep.convert(step) for step in solved]
    gap_pu = max(map(lightsim_sweep.intact_gap_pu, steps))
    if not gap_pu < SAME_NETWORK_PU:
        raise SystemExit(f"{path.name}: lightsim2grid's intact voltages are {gap_pu:.2g} pu from ours.")

    contenders = {
        OURS: native_contender(grid, repeats),
        **lightsim_contenders(steps),
        f"{PANDAPOWER}, seeded sample": pandapower_contender(solved),
    }
    jobs = {name: contender.run for name, contender in contenders.items()}
    set_up = {"arrays": partial(build_grid, net), "ordering": partial(NativeEngine, grid)}
    return Result(contenders, harness.best_seconds(jobs | set_up, repeats), gap_pu)


def timing_rows(result: Result) -> list[Row]:
    return [
        {
            "Engine": name,
            "Cases": contender.asked,
            "Solved": contender.solved,
            "Per case solved, µs": f"{result.case_us(name):,.1f}",
        }
        for name, contender in result.contenders.items()
    ]


def target_rows(result: Result) -> list[Row]:
    rows: list[Row] = []
    for rival, target in TARGET_RATIOS.items():
        rival_us = min(result.case_us(name) for name in result.contenders if name.startswith(rival))
        ratio = rival_us / result.case_us(OURS)
        rows.append(
            {
                "Against the fastest of": rival,
                "Times faster": f"{ratio:,.2f}",
                "Target": f"{target}: {harness.verdict(ratio >= target)}",
                "With our set-up counted": f"{rival_us / result.set_up_case_us:,.2f}",
            }
        )
    return rows


def set_up_rows(result: Result) -> list[Row]:
    return [
        {
            "Our arrays, ms": f"{1e3 * result.seconds['arrays']:.1f}",
            "Our ordering and first solve, ms": f"{1e3 * result.seconds['ordering']:.1f}",
            "Per case with both, µs": f"{result.set_up_case_us:.1f}",
            "Intact gap to lightsim2grid, pu": f"{result.intact_gap_pu:.0e}",
        }
    ]
