"""A transformer winding in kV, whatever its CW code, with its tap changer."""

from dataclasses import dataclass

from fcpflow.readers.psse.draft import Bus, Draft, Ratings, Row
from fcpflow.readers.psse.fields import Fields

VOLTAGE_CONTROL = 1
TARGET_RANGE_PU = (0.8, 1.2)


@dataclass(slots=True)
class Winding:
    fields: Fields
    bus: Bus
    nominal_kv: float
    unit_kv: float  # what 1.0 means in WINDV, RMA and RMI
    tapped_kv: float
    angle_degree: float
    ratings_mva: Ratings
    control: int


def read_winding(draft: Draft, fields: Fields, bus: Bus, cw: int, name: str) -> Winding:
    nominal_kv = fields.amount("NOMV") or bus.kv
    unit_kv = (bus.kv, 1.0, nominal_kv)[cw - 1]
    tapped_kv = unit_kv * fields.positive("WINDV", bus.kv if cw == 2 else 1.0)
    ratings, control = draft.ratings_mva(fields, name, "XFRRAT"), fields.whole("COD", 0, -5, 5)
    return Winding(fields, bus, nominal_kv, unit_kv, tapped_kv, fields.number("ANG"), ratings, control)


def voltage_columns(draft: Draft, sides: dict[str, Winding], name: str) -> Row:
    """Buses, rated voltages and the tap. One winding carries the tap; the others' ratios are built in.

    Ratings that are currents are restated at these rated voltages.
    """
    side = max(sides, key=lambda s: _tap_priority(sides[s]))
    row: Row = {"tap_side": side, "tap_changer_type": "Ratio", "tap_step_degree": 0.0}
    for key, winding in sides.items():
        row[f"{key}_bus"] = winding.bus.number
        row[f"vn_{key}_kv"] = winding.nominal_kv if key == side else winding.tapped_kv
        if winding.control > (VOLTAGE_CONTROL if key == side else 0):
            draft.warn("Taps that control a flow, or a second tap on one unit, stay at their position", name)
    if draft.case.current_ratings["XFRRAT"]:
        _rerate_currents(sides, row)
    steps = _tap_range(sides[side])
    control = _control(draft, sides, sides[side], name) if sides[side].control == VOLTAGE_CONTROL else {}
    if control and not steps:
        draft.warn("Taps with no range in RMA, RMI and NTP stay at their position", name)
    if not steps:
        return row | _fixed_tap(sides[side]) | {"tap_locked": True}
    return row | steps | control | {"tap_locked": not control}


def _rerate_currents(sides: dict[str, Winding], row: Row) -> None:
    """A current written as MVA is at the bus's base voltage, but pandapower's rating is at the winding's."""
    for key, winding in sides.items():
        scale = row[f"vn_{key}_kv"] / winding.bus.kv
        winding.ratings_mva = tuple(mva * scale for mva in winding.ratings_mva)


def _tap_priority(winding: Winding) -> tuple[bool, ...]:
    control, has_range = winding.control, bool(winding.fields.text("RMA"))
    return control == VOLTAGE_CONTROL, control != 0, winding.tapped_kv != winding.nominal_kv, has_range


def _tap_range(winding: Winding) -> Row:
    """Whole positions fall on the file's steps, so neutral and the stored ratio may lie between two."""
    fields = winding.fields
    if abs(winding.control) > 2:  # RMA and RMI are angles
        return {}
    scale = winding.unit_kv / winding.nominal_kv
    low, high = (scale * fields.number(name, pu / scale) for name, pu in (("RMI", 0.9), ("RMA", 1.1)))
    count = fields.whole("NTP", 33, 0, 99_999)
    if count < 2 or not 0.2 < low < high - 1e-9 < 5:
        return {}
    step = (high - low) / (count - 1)
    lowest = round((low - 1) / step)
    neutral = round(lowest - (low - 1) / step, 9) + 0.0
    return {
        "tap_step_percent": 100 * step,
        "tap_min": lowest,
        "tap_max": lowest + count - 1,
        "tap_neutral": neutral,
        "tap_pos": round(neutral + (winding.tapped_kv / winding.nominal_kv - 1) / step, 9),
    }


def _fixed_tap(winding: Winding) -> Row:
    percent = 100 * (winding.tapped_kv / winding.nominal_kv - 1)
    return {"tap_step_percent": 1.0, "tap_neutral": 0.0} | dict.fromkeys(
        ("tap_min", "tap_pos", "tap_max"), percent
    )


def _control(draft: Draft, sides: dict[str, Winding], winding: Winding, name: str) -> Row:
    fields = winding.fields
    held = draft.buses.get(fields.bus_number("CONT", 0))
    target = (fields.number("VMA", 1.1) + fields.number("VMI", 0.9)) / 2
    own = [side for side, one in sides.items() if one.bus is held]
    alike = own or [side for side, one in sides.items() if held and one.bus.kv == held.kv]
    if len(alike) != 1 or not TARGET_RANGE_PU[0] <= target <= TARGET_RANGE_PU[1]:
        draft.warn("Taps with no usable controlled bus or voltage band stay at their position", name)
        return {}
    if not own:
        draft.warn("Taps that control a remote bus hold their own terminal of that voltage instead", name)
    if fields.number("CR") or fields.number("CX"):
        draft.warn("Load drop compensation is left out", name)
    draft.assume("Taps under voltage control aim at the middle of VMI to VMA")
    return {"target_vm_pu": target, "regulated_side": alike[0]}
