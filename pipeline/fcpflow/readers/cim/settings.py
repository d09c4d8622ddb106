"""Ratings and tap targets from a CIM model.

The converter rates a line by one end and a transformer by its nameplate, and loses a stepped tap's target.
"""

from collections import defaultdict
from math import sqrt
from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.readers.cim.sources import Model, identifier

Limits = dict[tuple[str, bool], list[tuple[float, bool]]]  # (terminal, temporary): (value, is in amps)

_WINDINGS = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_PAIRS = {"hv": [0, 1], "mv": [1, 2], "lv": [0, 2]}  # each vk is on the lower rating of two windings
_READING = "The lowest permanent CIM limit is the normal rating, and the lowest temporary one the emergency."


def restore_ratings(net: pandapowerNet, model: Model) -> list[Note]:
    limits = _limits(model)

    def mva(name: str, end: str, temporary: bool) -> Any:
        table = net[name]
        if f"terminal_{end}" not in table:
            return np.full(len(table), np.nan)
        kv = table.get(f"vn_{end}_kv", net.bus.vn_kv.reindex(table[f"{end}_bus"]))
        found = [limits.get((identifier(terminal), temporary), []) for terminal in table[f"terminal_{end}"]]
        rated = (
            [value * (sqrt(3) * volts / 1e3 if amps else 1) for value, amps in values]
            for values, volts in zip(found, kv, strict=True)
        )
        return np.array([min(values, default=np.nan) for values in rated])

    def lower(name: str, ends: tuple[str, str], temporary: bool) -> Any:
        """An end with no temporary limit is held to its permanent one."""
        given = [mva(name, end, temporary) for end in ends]
        held = [np.where(np.isnan(x), mva(name, end, False), x) for x, end in zip(given, ends, strict=True)]
        return np.where(np.isnan(np.fmin(*given)), np.nan, np.fmin(*held))

    ka = 1 / (sqrt(3) * net.bus.vn_kv.reindex(net.line.from_bus).to_numpy())
    for temporary, suffix in ((False, ""), (True, "_emergency")):
        net.line[f"max_i_ka{suffix}"] = lower("line", ("from", "to"), temporary) * ka
        net.impedance[f"rating_mva{suffix}"] = lower("impedance", ("from", "to"), temporary)
    net.trafo["sn_mva_emergency"] = lower("trafo", ("hv", "lv"), True)
    _rerate(net, "trafo", {"sn_mva": lower("trafo", ("hv", "lv"), False)})
    for end in _WINDINGS["trafo3w"]:
        net.trafo3w[f"sn_{end}_mva_emergency"] = mva("trafo3w", end, True)
    _rerate(net, "trafo3w", {f"sn_{end}_mva": mva("trafo3w", end, False) for end in _WINDINGS["trafo3w"]})
    return [assumption(_READING)]


def _limits(model: Model) -> Limits:
    limits: Limits = defaultdict(list)
    for item in model.objects.values():
        if item["class"] in ("CurrentLimit", "ApparentPowerLimit"):
            about = model.linked(item, "OperationalLimitType")
            kind = (about.get("kind") or about.get("limitType", "")).rpartition(".")[2]
            timed = not kind and "acceptableDuration" in about and about.get("isInfiniteDuration") != "true"
            value = float(item.get("value") or item.get("normalValue") or 0)
            if value > 0 and kind in ("", "patl", "tatl"):
                terminal = model.linked(item, "OperationalLimitSet").get("Terminal", "")
                limits[terminal, timed or kind == "tatl"].append((value, item["class"] == "CurrentLimit"))
    return limits


def _rerate(net: pandapowerNet, name: str, ratings: dict[str, Any]) -> None:
    """Percentages are on the rating, so they change with it to leave the ohms as they were."""
    table = net[name]
    old, new = table[list(ratings)].to_numpy(dtype=float), np.column_stack(list(ratings.values()))
    new = np.where(np.isnan(new), old, new)
    table[list(ratings)] = new
    table["i0_percent"] *= old[:, 0] / new[:, 0]
    steps = net.get("trafo_characteristic_table", {})
    for side, pair in _PAIRS.items() if name == "trafo3w" else [("", [0])]:
        scale = new[:, pair].min(axis=1) / old[:, pair].min(axis=1)
        for stem in ("vk", "vkr", "vk0", "vkr0"):
            column = "_".join(filter(None, (stem, side, "percent")))
            if column in table:
                table[column] *= scale
            if column in steps and "id_characteristic_table" in table:
                scales = dict(zip(table.id_characteristic_table, scale, strict=True))
                steps[column] *= [scales.get(key, 1.0) for key in steps["id_characteristic"]]


def restore_tap_control(net: pandapowerNet, model: Model) -> list[Note]:
    distant = []
    for name, windings in _WINDINGS.items():
        table = net[name]
        targets, sides = np.full(len(table), np.nan), np.full(len(table), None)
        for row, unit in enumerate(table.to_dict("records")):
            changer = model.objects.get(identifier(unit.get("tapchanger_id")), {})
            control = model.linked(changer, "TapChangerControl")
            switches = (control.get("enabled", "false"), changer.get("controlEnabled", "true"))
            if {text.lower() for text in switches} != {"true"} or not control.get("mode", "").endswith(
                "voltage"
            ):
                continue
            held = _node(model, control.get("Terminal"))
            if own := [end for end in windings if _node(model, unit[f"terminal_{end}"]) == held]:
                sides[row] = own[0]
            else:
                distant.append(unit["name"])
                sides[row] = _nearest_winding(unit, windings, _target_kv(control))
            targets[row] = _target_kv(control) / net.bus.vn_kv[unit[f"{sides[row]}_bus"]]
        table["target_vm_pu"], table["regulated_side"] = targets, sides
        table["tap_locked"] = np.isnan(targets)
    text = "Taps that control another bus hold their own terminal at that voltage"
    return [warning(f"{text}: {listing(distant)}.")] if distant else []


def _node(model: Model, terminal: object) -> str:
    found = model.objects.get(identifier(terminal), {})
    return found.get("TopologicalNode") or found.get("ConnectivityNode") or identifier(terminal)


def _target_kv(control: dict[str, str]) -> float:
    in_volts = control.get("targetValueUnitMultiplier", "").endswith(".none")
    value = float(control["targetValue"])
    return value / 1e3 if in_volts and value > 1e3 else value


def _nearest_winding(unit: dict[str, Any], windings: tuple[str, ...], kv: float) -> str:
    return min(windings, key=lambda end: abs(kv / unit[f"vn_{end}_kv"] - 1))
