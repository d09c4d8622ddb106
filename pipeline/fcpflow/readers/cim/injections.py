"""Loads, induction machines and shunts. In CIM, power that leaves the network is positive."""

from math import nan

from fcpflow.readers.cim.controls import is_controlled, stored_setting
from fcpflow.readers.cim.draft import Draft, Row
from fcpflow.readers.cim.model import Item

LOADS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")
SHUNTS = ("LinearShuntCompensator", "NonlinearShuntCompensator", "EquivalentShunt")
_TECHNOLOGIES = {
    "Wind": "wind",
    "Solar": "solar",
    "PhotoVoltaic": "pv",
    "Hydro": "hydro",
    "Battery": "battery",
}


def drawn_mva(item: Item, live: bool, p: str = "p", q: str = "q") -> complex:
    if live and not item.text(p):
        raise item.fault(f"no steady state hypothesis (SSH) profile gives its {p}")
    return item.pair(p, q)


def technology(item: Item) -> str | None:
    units = [item.link("GeneratingUnit"), item.link("PowerElectronicsUnit")]
    if item.kind == "PowerElectronicsConnection":
        kinds = ("PhotoVoltaicUnit", "BatteryUnit", "PowerElectronicsWindUnit")
        units += item.linked_by("PowerElectronicsConnection", *kinds)
    return next((name for unit in units for word, name in _TECHNOLOGIES.items() if word in unit.kind), None)


def add_load(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    mva = drawn_mva(item, row["in_service"])
    # The stored power is drawn at the model's own nominal voltage.
    pu = draft.kv(row["bus"]) / draft.labelled_kv.get(row["bus"], draft.kv(row["bus"]))
    for power, column, stored in (("p", "p_mw", mva.real), ("q", "q_mvar", mva.imag)):
        current, impedance = _shares(draft, item, power)
        scale = 1 + current * (pu - 1) + impedance * (pu**2 - 1)
        row[column] = stored * scale
        row[f"const_i_{power}_percent"] = 100 * current * pu / scale
        row[f"const_z_{power}_percent"] = 100 * impedance * pu**2 / scale
    draft.add("load", **row)


def _shares(draft: Draft, item: Item, power: str) -> tuple[float, float]:
    """Of constant current and constant impedance."""
    response = item.link("LoadResponse")
    parts = [response.number(f"{power}Constant{part}", 0.0) for part in ("Current", "Impedance", "Power")]
    exponent = response.number(f"{power}VoltageExponent", 0.0)
    if not response.flag("exponentModel"):
        total = sum(parts) or 1.0
        return parts[0] / total, parts[1] / total
    if exponent not in (0, 1, 2):
        draft.assume(
            "Voltage exponents are the nearest mix of constant power, current and impedance", item.name
        )
    exponent = min(max(exponent, 0.0), 2.0)
    return 1 - abs(exponent - 1), max(exponent - 1, 0.0)


def add_induction_machine(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    mva = drawn_mva(item, row["in_service"])
    locked_rotor = {"lrc_pu": item.number("iaIrRatio", nan), "rx": item.number("rxLockedRotorRatio", nan)}
    if mva.real < 0 or (not mva.real and item.choice("asynchronousMachineType") == "generator"):
        row |= {"sn_mva": item.number("ratedS", nan), "generator_type": "async", "current_source": False}
        draft.add("sgen", p_mw=-mva.real, q_mvar=-mva.imag, type=technology(item), **locked_rotor, **row)
    elif mva.real and mva.imag >= 0:
        draft.add("motor", **_motor(item, mva), **locked_rotor, **row)
    else:  # a motor's power factor can only lag
        add_load(draft, item)


def _motor(item: Item, mva: complex) -> Row:
    rated_mw = item.number("ratedMechanicalPower", 0.0) or mva.real
    return {
        "pn_mech_mw": rated_mw,
        "loading_percent": 100 * mva.real / rated_mw,
        "efficiency_percent": 100.0,  # p is already electrical
        "cos_phi": mva.real / abs(mva),
        "cos_phi_n": item.number("ratedPowerFactor", nan),
        "efficiency_n_percent": item.number("efficiency", nan),
        "vn_kv": item.number("ratedU", nan),
    }


def add_shunt(draft: Draft, item: Item) -> None:
    row = draft.place(item)
    kv = draft.kv(row["bus"])
    mva = kv**2 * (item.pair("g", "b") if item.kind == "EquivalentShunt" else _sections_siemens(draft, item))
    if row["in_service"] and is_controlled(item):
        draft.assume("Switched shunts stay at their stored setting", item.name)
    draft.add("shunt", p_mw=mva.real, q_mvar=-mva.imag, vn_kv=kv, **row)


def _sections_siemens(draft: Draft, item: Item) -> complex:
    given = item.number("sections", item.number("normalSections", 0.0))
    solved = item.linked_by("ShuntCompensator", "SvShuntCompensatorSections")
    sections = stored_setting(draft, item, item.name, given, [one.number("sections") for one in solved])
    if item.kind == "LinearShuntCompensator":
        return sections * complex(item.number("gPerSection", 0.0), item.number("bPerSection"))
    points = item.linked_by(item.kind, "NonlinearShuntCompensatorPoint")
    return sum(point.pair("g", "b") * (point.number("sectionNumber") <= sections) for point in points)
