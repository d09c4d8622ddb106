"""Plant that may hold a voltage: grid infeeds, equivalents, generators and compensators."""

from cmath import phase
from math import degrees, hypot, nan, sqrt

import numpy as np

from fcpflow.readers.cim.controls import TARGET_RANGE_PU, Target, voltage_target
from fcpflow.readers.cim.draft import Draft, Row
from fcpflow.readers.cim.injections import add_load, drawn_mva, technology
from fcpflow.readers.cim.model import Item

_CONSTANT_POWER = {f"const_{kind}_{power}_percent": 0.0 for kind in "iz" for power in "pq"}


def add_equivalent(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    target = voltage_target(draft, item, item.name)
    if item.flag("regulationStatus") & item.flag("regulationCapability", True):
        target = _own_target(draft, item, row["bus"], "regulationTarget")
    if item.key in draft.sources:
        _add_source(draft, item, row, target)
        return
    mva = drawn_mva(item, row["in_service"])
    if target and row["in_service"] and mva.real <= 0:
        _add_generator(draft, item, row, target, -mva, _reactive_limits(item, -mva.real))
        return
    if row["in_service"]:
        text = "Equivalents that are not sources keep their stored power, which is not demand and never grows"
        draft.warn(text, item.name)
        if item.number("maxInitialSymShCCurrent", 0.0) or item.number("x", 0.0):
            draft.warn("Equivalents that are not sources add nothing to fault levels", item.name)
    draft.add("ward", ps_mw=mva.real, qs_mvar=mva.imag, pz_mw=0.0, qz_mvar=0.0, **row)


def add_energy_source(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    if item.key in draft.sources:
        _add_source(draft, item, row, _own_target(draft, item, row["bus"], "voltageMagnitude"))
    elif (mva := drawn_mva(item, row["in_service"], "activePower", "reactivePower")).real > 0:
        draft.assume("Generating plant that draws power counts as demand", item.name)
        draft.add("load", p_mw=mva.real, q_mvar=mva.imag, **row, **_CONSTANT_POWER)
    else:
        _add_generator(draft, item, row, None, -mva, {})


def add_synchronous_machine(draft: Draft, item: Item) -> None:
    row, is_source = draft.place(item), item.key in draft.sources
    output = -drawn_mva(item, row["in_service"] and not is_source)
    if output.real < 0 and not is_source:
        draft.assume("Generating plant that draws power counts as demand", item.name)
        add_load(draft, item)
        return
    mva, kv = item.number("ratedS", 0.0) or nan, item.number("ratedU", 0.0) or draft.kv(row["bus"])
    r_pu, x_pu = item.number("r", 0.0), item.number("satDirectSubtransX", 0.0) or nan
    row |= {"sn_mva": mva, "max_p_mw": item.link("GeneratingUnit").number("maxOperatingP", nan)}
    holding = {"vn_kv": kv, "xdss_pu": x_pu, "rdss_ohm": r_pu * kv**2 / mva}
    holding |= {"cos_phi": item.number("ratedPowerFactor", nan)} | _reactive_limits(item, output.real)
    target = voltage_target(draft, item, item.name)
    if is_source:
        vm_pu = _source_pu(draft, item, row["bus"], target)
        draft.add("gen", p_mw=output.real, vm_pu=vm_pu, slack=True, **holding, **row)
    else:
        fixed = {"k": 1 / hypot(r_pu, x_pu), "rx": r_pu / x_pu, "current_source": False}
        _add_generator(draft, item, row, target, output, holding, fixed)


def add_inverter(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    mva, rated = drawn_mva(item, row["in_service"]), {"sn_mva": item.number("ratedS", nan)}
    if technology(item) == "battery":
        if voltage_target(draft, item, item.name):
            draft.warn("Batteries keep their stored reactive power, and hold no voltage", item.name)
        draft.add("storage", p_mw=mva.real, q_mvar=mva.imag, type="battery", **rated, **row)
    elif mva.real > 0:
        draft.assume("Generating plant that draws power counts as demand", item.name)
        add_load(draft, item)
    else:
        target = voltage_target(draft, item, item.name)
        _add_generator(draft, item, row | rated, target, -mva, _reactive_limits(item, -mva.real))


def add_compensator(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    ohms = [abs(item.number(f"{kind}Rating", 0.0)) for kind in ("inductive", "capacitive")]
    absorbed, given = (draft.kv(row["bus"]) ** 2 / ohm if ohm else 0.0 for ohm in ohms)
    limits = {"min_q_mvar": -absorbed, "max_q_mvar": given}
    target, output = voltage_target(draft, item, item.name), -1j * item.number("q", 0.0)
    _add_generator(draft, item, row | {"f_factor": 1.0}, target, output, limits)


def _add_generator(
    draft: Draft,
    item: Item,
    row: Row,
    target: Target | None,
    output_mva: complex,
    holding: Row,
    fixed: Row | None = None,
) -> None:
    """`holding` has the columns for a generator that holds a voltage, and `fixed` those for any other."""
    row = row | {"p_mw": output_mva.real, "type": technology(item)}
    pu = _terminal_pu(draft, item, row["bus"], target) if target and row["in_service"] else None
    if pu is not None:
        draft.add("gen", vm_pu=_shared_pu(draft, item, row["bus"], pu), slack=False, **holding, **row)
        return
    if target and row["in_service"]:
        draft.warn("Generators that regulate a remote bus keep their stored reactive power", item.name)
    draft.add("sgen", q_mvar=output_mva.imag, **(fixed or {"current_source": True}), **row)


def _add_source(draft: Draft, item: Item, row: Row, target: Target | None) -> None:
    bus = row["bus"]
    kv, rx = draft.kv(bus), item.number("maxR1ToX1Ratio", nan)
    fault_mva = sqrt(3) * kv * item.number("maxInitialSymShCCurrent", 0.0) / 1e3 or nan
    if (z_ohm := item.pair("r", "x")).imag > 0:
        fault_mva, rx = kv**2 / abs(z_ohm), z_ohm.real / z_ohm.imag
        draft.assume("A source's impedance counts in fault levels, but not in load flows", item.name)
    r0x0 = item.number("maxR0ToX0Ratio", nan)
    x0x = item.number("maxZ0ToZ1Ratio", nan) * hypot(rx, 1) / hypot(r0x0, 1)
    row = row | {"s_sc_max_mva": fault_mva, "rx_max": rx, "r0x0_max": r0x0, "x0x_max": x0x}
    angle = degrees(phase(draft.solved_kv.get(bus, 1)))
    draft.add("ext_grid", vm_pu=_source_pu(draft, item, bus, target), va_degree=angle, **row)


def _own_target(draft: Draft, item: Item, bus: int, field: str) -> Target | None:
    pu = item.number(field, 0.0) / draft.kv(bus)
    if TARGET_RANGE_PU[0] <= pu <= TARGET_RANGE_PU[1]:
        return Target(bus, pu)
    draft.warn("Controls with no usable bus or target voltage stay at their stored setting", item.name)
    return None


def _terminal_pu(draft: Draft, item: Item, bus: int, target: Target) -> float | None:
    """None where the target is for another bus, and no solution says what that needs at this one."""
    if draft.nodes[target.bus] == draft.nodes[bus]:
        return target.pu
    if bus not in draft.solved_kv:
        return None
    draft.assume("Plant that regulates a remote bus holds its own at the SV voltage", item.name)
    return abs(draft.solved_kv[bus]) / draft.kv(bus)


def _source_pu(draft: Draft, item: Item, bus: int, target: Target | None) -> float:
    pu = _terminal_pu(draft, item, bus, target) if target else None
    if pu is None:
        pu = abs(draft.solved_kv.get(bus, draft.kv(bus))) / draft.kv(bus)
        text = "Sources with no target for their own bus hold its SV voltage, or else 1 pu"
        draft.assume(text, f"{item.name} ({pu:.3f} pu)")
    return _shared_pu(draft, item, bus, pu)


def _shared_pu(draft: Draft, item: Item, bus: int, pu: float) -> float:
    held = draft.held_pu.setdefault(draft.nodes[bus], pu)
    if abs(held - pu) > 1e-6:
        draft.warn("Generators take the voltage of the first one on their bus", item.name)
    return held


def _reactive_limits(item: Item, p_mw: float) -> Row:
    """From the capability curve at the stored output, if there is one."""
    limits = [item.number("minQ", nan), item.number("maxQ", nan)]
    curve = item.link("InitialReactiveCapabilityCurve") or item.link("ReactiveCapabilityCurve")
    fields = ("xvalue", "y1value", "y2value")
    if points := sorted([*map(one.number, fields)] for one in curve.linked_by("Curve", "CurveData")):
        mw, *mvars = np.array(points).T
        limits = [float(np.interp(p_mw, mw, mvar)) for mvar in mvars]
    return dict(zip(("min_q_mvar", "max_q_mvar"), limits, strict=True))
