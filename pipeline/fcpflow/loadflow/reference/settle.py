"""Newton's method round pandapower's equations, for taps, reactive limits and voltage-dependent loads."""

from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.reference.case_net import CaseNet, Setting
from fcpflow.loadflow.reference.controls import Controls, resting_values
from fcpflow.loadflow.reference.injections import Level
from fcpflow.loadflow.reference.matrices import Matrices
from fcpflow.loadflow.reference.results import HeldNodes, held_nodes
from fcpflow.loadflow.reference.sensitivity import Sensitivity
from fcpflow.loadflow.reference.tables import tap_positions
from fcpflow.network.model import BASE_MVA, Complexes, Floats, Grid

MAX_RUNS = 20
MAX_STEP_PU = 0.2
VOLTAGE_TOLERANCE_PU = 1e-8
# Controls are tested too: where two are tightly coupled, a large error in them hardly shows in voltage.
CONTROL_TOLERANCE = 1e-7


class TapRange(NamedTuple):
    """[regulator] the ratios allowed. A regulator is held by giving it no room."""

    low: Floats
    high: Floats
    rounded: bool = False


class Guess(NamedTuple):
    voltage_pu: Complexes  # [node]
    ratio: Floats  # [regulator]


class Point(NamedTuple):
    """A converged run, with what is needed to predict the next."""

    level: Level
    voltage_pu: Complexes  # [node] 0 where dead or without a bus
    ratio: Floats
    tap_multiplier: Floats
    held: HeldNodes
    sensitivity: Sensitivity | None  # None where only grid supplies are live


class Settler:
    """Solves one case many times over."""

    def __init__(self, case_net: CaseNet) -> None:
        self._case_net, self._grid = case_net, case_net.grid
        self._converted: tuple[Matrices, HeldNodes] | None = None

    def settle(self, level: Level, taps: TapRange, guess: Guess) -> Point | None:
        """Run until the controls rest; None if they do not."""
        for _ in range(MAX_RUNS):
            point = self._run(level, taps, guess)
            if point is None:
                return None
            following, moved = predict(self._grid, point, level, taps)
            # Either the prediction or the answer to it may be the nearer to the exact solution.
            gap_pu = min(np.abs(following.voltage_pu - near.voltage_pu).max() for near in (guess, point))
            if moved < CONTROL_TOLERANCE and gap_pu < VOLTAGE_TOLERANCE_PU:
                return point
            guess = following
        return None

    def _run(self, level: Level, taps: TapRange, guess: Guess) -> Point | None:
        ratio = np.clip(guess.ratio, taps.low, taps.high)
        setting = Setting(level, guess.voltage_pu, _multipliers(self._grid, ratio, taps.rounded))
        matrices, held = self._converted = self._converted or self._convert(setting)
        if (state := matrices.solve(setting)) is None:
            return None
        voltage_pu = matrices.by_node(state.voltage_pu)
        held = held._replace(q_mvar=BASE_MVA * state.mismatch_pu.imag[matrices.row[held.node]])
        unknowns = voltage_pu[self._grid.nodes.source_pu == 0].any()
        sensitivity = Sensitivity(matrices, state, setting, ratio, held.node) if unknowns else None
        return Point(level, voltage_pu, ratio, setting.tap_multiplier, held, sensitivity)

    def _convert(self, setting: Setting) -> tuple[Matrices, HeldNodes]:
        matrices = Matrices(self._case_net, setting)
        return matrices, held_nodes(self._case_net, np.isin(np.arange(len(matrices.row)), matrices.live))


def predict(grid: Grid, point: Point, level: Level, taps: TapRange) -> tuple[Guess, float]:
    """One Newton step from a point to a level of demand, and the most that it moves any control."""
    if point.sensitivity is None:
        return Guess(point.voltage_pu, point.ratio), 0.0
    drift, effect = point.sensitivity.to_level(level), point.sensitivity.to_controls
    controls = _controls(grid, point, taps, drift.real, effect.real)
    move = resting_values(controls) - controls.value
    change = drift + effect @ move
    share = MAX_STEP_PU / max(np.abs(change).max(), MAX_STEP_PU)
    vm_pu = np.abs(point.voltage_pu) + share * change.real
    angle = np.angle(point.voltage_pu) + share * change.imag
    ratio = point.ratio + share * move[: len(point.ratio)]
    return Guess(vm_pu * np.exp(1j * angle), ratio), float(np.abs(move).max(initial=0.0))


def _controls(grid: Grid, point: Point, taps: TapRange, drift_pu: Floats, effect: Floats) -> Controls:
    """The regulators' ratios, then the generators' reactive power in per unit."""
    held = point.held
    nodes = np.concatenate([grid.regulators.node, held.node])
    target_pu = np.concatenate([grid.regulators.target_pu, held.target_pu])
    return Controls(
        value=np.concatenate([point.ratio, held.q_mvar / BASE_MVA]),
        low=np.concatenate([taps.low, held.min_q_mvar / BASE_MVA]),
        high=np.concatenate([taps.high, held.max_q_mvar / BASE_MVA]),
        raises=np.repeat([-1.0, 1.0], [len(point.ratio), len(held.node)]),
        shortfall_pu=target_pu - np.abs(point.voltage_pu[nodes]) - drift_pu[nodes],
        effect=effect[nodes],
    )


def _multipliers(grid: Grid, ratio: Floats, rounded: bool) -> Floats:
    links = grid.links
    tapped = np.flatnonzero(links.regulator >= 0)
    multiplier = np.ones(len(links.regulator))
    multiplier[tapped] = links.tap_gain[tapped] * ratio[links.regulator[tapped]] ** links.tap_power[tapped]
    if rounded:
        steps = np.round(tap_positions(grid, multiplier, tapped)) - links.tap_neutral[tapped]
        multiplier[tapped] = 1 / (1 + links.tap_step[tapped] * steps)
    return multiplier
