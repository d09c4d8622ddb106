"""Tap changers: a ratio tap that may move, and the fixed effect of any other."""

from cmath import phase, rect
from math import atan, nan, radians, sin
from typing import NamedTuple

from fcpflow.readers.cim.controls import is_controlled, stored_setting, voltage_target
from fcpflow.readers.cim.draft import Draft, Row
from fcpflow.readers.cim.model import Item

RATIO = "RatioTapChanger"
KINDS = (RATIO, *(f"PhaseTapChanger{kind}" for kind in ("Linear", "Symmetrical", "Asymmetrical", "Tabular")))


class Tap(NamedTuple):
    item: Item
    step: float
    ratio: complex  # the winding's voltage over its rated voltage
    point: Item  # the row of its table, if it has one
    x_ohm: float  # the reactance at this step; 0 where the winding's own stands

    def corrected(self, z_ohm: complex) -> complex:
        r_share, x_share = (1 + self.point.number(field, 0.0) / 100 for field in "rx")
        return complex(z_ohm.real * r_share, (self.x_ohm or z_ohm.imag) * x_share)


def read_tap(draft: Draft, item: Item, owner: str) -> Tap:
    solved = [one.number("position") for one in item.linked_by("TapChanger", "SvTapStep")]
    given = item.number("step", item.number("normalStep", item.number("neutralStep")))
    step = stored_setting(draft, item, owner, given, solved)
    point = _table(item).get(step, item.model.blank)
    if item.kind != RATIO:
        draft.assume("Phase-shifting taps stay at their position, whatever they control", owner)
    if point:
        ratio = rect(point.number("ratio", 1.0), radians(point.number("angle", 0.0)))
    elif item.kind.endswith("Tabular"):
        raise item.fault(f"its table has no step {step:g}")
    else:
        ratio = _ratio(item, step)
    if not 0.2 < abs(ratio) < 5:
        raise item.fault(f"step {step:g} gives a ratio of {abs(ratio):.3g}")
    return Tap(item, step, ratio, point, _reactance_ohm(item, ratio))


def _table(item: Item) -> dict[float, Item]:
    field = "RatioTapChangerTable" if item.kind == RATIO else "PhaseTapChangerTable"
    return {point.number("step"): point for point in item.link(field).linked_by(field, f"{field}Point")}


def _ratio(item: Item, step: float) -> complex:
    steps = step - item.number("neutralStep")
    if item.kind == RATIO:
        return 1 + steps * item.number("stepVoltageIncrement") / 100
    if item.kind.endswith("Linear"):
        return rect(1, radians(steps * item.number("stepPhaseShiftIncrement")))
    boost = steps * item.number("voltageStepIncrement") / 100
    if item.kind.endswith("Asymmetrical"):
        return 1 + rect(boost, radians(item.number("windingConnectionAngle")))
    return rect(1, 2 * atan(boost / 2))


def _reactance_ohm(item: Item, ratio: complex) -> float:
    """A phase shifter's rises from xMin at neutral to xMax at its last step."""
    least, most = item.number("xMin", 0.0), item.number("xMax", 0.0)
    if not 0 < least <= most:
        return 0.0

    def reach(ratio: complex) -> float:
        return abs(ratio - 1) if item.kind.endswith("Asymmetrical") else abs(sin(phase(ratio) / 2))

    farthest = max(reach(_ratio(item, item.number(end))) for end in ("lowStep", "highStep"))
    return least + (most - least) * (reach(ratio) / farthest) ** 2 if farthest else least


def moving_tap(taps: list[Tap]) -> Tap | None:
    """pandapower moves one tap on each unit."""
    return max((t for t in taps if t.item.kind == RATIO), key=lambda t: is_controlled(t.item), default=None)


def tap_columns(draft: Draft, tap: Tap, owner: str, buses: dict[str, int]) -> Row:
    item = tap.item
    low, high, neutral = (item.number(f"{name}Step") for name in ("low", "high", "neutral"))
    percent = item.number("stepVoltageIncrement", 0.0)
    if tap.point:
        draft.assume("Tabulated taps move in equal steps, with the impedance of their stored step", owner)
        table = _table(item)
        if (first := min(table)) < (last := max(table)):
            percent = (
                100 * (table[last].number("ratio", 1) - table[first].number("ratio", 1)) / (last - first)
            )
        neutral = tap.step - 100 * (abs(tap.ratio) - 1) / percent if percent else neutral
    row: Row = {"tap_min": low, "tap_max": high, "tap_neutral": neutral, "tap_pos": tap.step}
    row |= {"tap_step_percent": percent, "tap_step_degree": 0.0, "tap_changer_type": "Ratio"}
    target, on_load = voltage_target(draft, item, owner), item.flag("ltcFlag", True)
    if target is None or not on_load:
        draft.assume("Taps with no voltage control in force stay at their position", owner)
        return row | {"tap_locked": True, "target_vm_pu": nan}
    own = [side for side, bus in buses.items() if draft.nodes[bus] == draft.nodes[target.bus]]
    side = own[0] if own else min(buses, key=lambda s: abs(draft.kv(target.bus) / draft.kv(buses[s]) - 1))
    if not own:
        draft.warn("Taps that control another bus hold their own terminal at that voltage", owner)
    draft.assume("Taps under voltage control aim at their target, whatever their dead band")
    return row | {"tap_locked": False, "target_vm_pu": target.pu, "regulated_side": side}
