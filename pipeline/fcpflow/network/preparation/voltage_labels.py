"""One nominal voltage for buses that lines join, since per-unit arithmetic would put a ratio between them."""

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.network.model import Floats, Ints
from fcpflow.network.preparation.taps import regulated_buses
from fcpflow.network.tables import (
    TRANSFORMER_TABLES,
    bus_positions,
    bus_switches,
    components,
    in_service,
    numbers,
)

_STANDARD_KV = (0.4, 3.3, 6.6, 11, 20, 22, 33, 66, 132, 275, 400)
_PER_UNIT = {"ext_grid": ("vm_pu",), "gen": ("vm_pu",), "xward": ("vm_pu",)}
# Powers that are stated at 1 pu, and go with the square of the voltage.
_AT_ONE_PU = {
    "ward": ("pz_mw", "qz_mvar"),
    "xward": ("pz_mw", "qz_mvar"),
    "ext_grid": ("s_sc_max_mva", "s_sc_min_mva"),
}


def unify(net: pandapowerNet) -> list[Note]:
    """Whatever is stated in per unit of a bus's old label is restated, so that no kV or kA changes."""
    old_kv, line = numbers(net.bus, "vn_kv"), in_service(net.line)
    if (old_kv[bus_positions(net, line["from_bus"])] == old_kv[bus_positions(net, line["to_bus"])]).all():
        return []
    new_kv = _chosen_kv(net, old_kv, _levels(net, old_kv))
    ratio = new_kv / old_kv
    _restate_impedances(net, ratio)
    _restate_loads(net, ratio[bus_positions(net, net.load["bus"])])
    net.shunt["vn_kv"] = numbers(net.shunt, "vn_kv", old_kv[bus_positions(net, net.shunt["bus"])])
    for tables, power in ((_PER_UNIT, -1), (_AT_ONE_PU, 2)):
        for name, columns in tables.items():
            _scale(net, name, columns, ratio[bus_positions(net, net[name]["bus"])] ** power)
    for name in TRANSFORMER_TABLES:
        _scale(net, name, ("target_vm_pu",), 1 / ratio[bus_positions(net, regulated_buses(net[name]))])
    _scale(net, "bus", ("min_vm_pu", "max_vm_pu"), 1 / ratio)
    net.bus["vn_kv"] = new_kv
    changes = zip(net.bus["name"], old_kv, new_kv, strict=True)
    changed = listing(f"{name} ({old:g} to {new:g} kV)" for name, old, new in changes if old != new)
    return [assumption(f"Buses that lines join share one nominal voltage, and its band: {changed}.")]


def _levels(net: pandapowerNet, kv: Floats) -> Ints:
    """[bus] which set of buses it is in, of those joined with no transformer between."""
    line, impedance, switch = in_service(net.line), in_service(net.impedance), bus_switches(net)
    ends = [
        np.column_stack([bus_positions(net, table[column]) for column in columns])
        for table, columns in (
            (line, ("from_bus", "to_bus")),
            (switch, ("bus", "element")),
            (impedance, ("from_bus", "to_bus")),
        )
    ]
    ends[-1] = ends[-1][kv[ends[-1][:, 0]] == kv[ends[-1][:, 1]]]
    return components(len(kv), *np.vstack(ends).T)


def _chosen_kv(net: pandapowerNet, kv: Floats, level: Ints) -> Floats:
    """A standard voltage comes first, then that of a source, then the commonest, then the highest."""
    _, label, count = np.unique(np.column_stack([level, kv]), axis=0, return_inverse=True, return_counts=True)
    is_source = net.bus.index.isin(in_service(net.ext_grid)["bus"])
    best_first = np.lexsort((kv, count[label.ravel()], is_source, np.isin(kv, _STANDARD_KV)))[::-1]
    return np.asarray(kv[best_first[np.unique(level[best_first], return_index=True)[1]]][level])


def _scale(net: pandapowerNet, name: str, columns: tuple[str, ...], factor: Floats) -> None:
    for column in (column for column in columns if column in net[name]):
        net[name][column] = numbers(net[name], column) * factor


def _restate_impedances(net: pandapowerNet, ratio: Floats) -> None:
    table = net.impedance
    first, second = (ratio[bus_positions(net, table[end])] for end in ("from_bus", "to_bus"))
    if (torn := (first != second) & table["in_service"].to_numpy()).any():
        raise InputError(
            f"impedance {name}: it takes its ratio from its buses' vn_kv, but lines join one of them to "
            "a bus with another vn_kv; give those buses one value"
            for name in table["name"][torn]
        )
    _scale(net, "impedance", ("sn_mva",), first**2)


def _restate_loads(net: pandapowerNet, ratio: Floats) -> None:
    load = net.load
    for letter, column in (("p", "p_mw"), ("q", "q_mvar")):
        names = [f"const_{kind}_{letter}_percent" for kind in "iz"]
        current, impedance = (numbers(load, name, 0.0) for name in names)
        total = 1 + (current * (ratio - 1) + impedance * (ratio**2 - 1)) / 100
        load[column] = numbers(load, column) * total
        load[names[0]], load[names[1]] = current * ratio / total, impedance * ratio**2 / total
