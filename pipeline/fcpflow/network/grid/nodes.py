"""What is connected at each bus and node."""

from collections.abc import Iterator

import numpy as np

from fcpflow.network.model import BASE_MVA, Buses, Complexes, Flags, Ints, Nodes
from fcpflow.network.rows import Rows, Tables
from fcpflow.network.tables import (
    BUS_ELEMENT_TABLES,
    CUSTOMER_TABLES,
    bus_nodes,
    bus_positions,
    complexes,
    flags,
    numbers,
    texts,
)

POWER, CURRENT, IMPEDANCE = range(3)
Draw = tuple[Ints, int, Complexes]  # bus positions, which part, and MVA drawn at 1 pu


def read_buses(net: Tables) -> Buses:
    return Buses(
        label=net["bus"].index,
        name=texts(net["bus"], "name"),
        kv=numbers(net["bus"], "vn_kv"),
        node=bus_nodes(net),
        customer=_has_any(net, CUSTOMER_TABLES),
        occupied=_has_any(net, BUS_ELEMENT_TABLES),
        demand_mva=_total(len(net["bus"]), _demand(net)),
    )


def read_nodes(net: Tables, buses: Buses) -> Nodes:
    """Each extended ward adds a node, for the source behind its impedance."""
    xward, load = net["xward"].live, net["load"].live
    real_count = int(buses.node.max()) + 1
    count = real_count + len(xward)
    nodes = _empty_nodes(count)
    np.add.at(nodes.load_pu, buses.node, buses.demand_mva / BASE_MVA)
    np.add.at(nodes.fixed_pu, buses.node, _total(len(net["bus"]), _other_draws(net, buses)) / BASE_MVA)
    np.add.at(nodes.transfer_mw, buses.node[_at(net, load)], numbers(load, "transfer_mw", 0.0))
    nodes.held_pu[real_count:] = numbers(xward, "vm_pu")
    nodes.q_min_pu[real_count:], nodes.q_max_pu[real_count:] = -np.inf, np.inf
    _add_generators(net, buses, nodes)
    supply = net["ext_grid"].live
    voltage = numbers(supply, "vm_pu") * np.exp(1j * np.radians(numbers(supply, "va_degree")))
    nodes.source_pu[buses.node[_at(net, supply)]] = voltage
    nodes.held_pu[nodes.source_pu != 0] = 0.0
    return nodes


def _empty_nodes(count: int) -> Nodes:
    return Nodes(
        load_pu=np.zeros((count, 3), complex),
        fixed_pu=np.zeros((count, 3), complex),
        source_pu=np.zeros(count, complex),
        held_pu=np.zeros(count),
        q_min_pu=np.zeros(count),
        q_max_pu=np.zeros(count),
        transfer_mw=np.zeros(count),
    )


def _add_generators(net: Tables, buses: Buses, nodes: Nodes) -> None:
    """A generator that cannot be counted on for power cannot be counted on for reactive power either."""
    gen = net["gen"].live
    if len(gen) == 0:
        return
    node, share, vm_pu = buses.node[_at(net, gen)], numbers(gen, "f_factor"), numbers(gen, "vm_pu")
    slack = flags(gen, "slack")
    nodes.source_pu[node[slack]] = vm_pu[slack]
    holds = ~slack & (share > 0)
    node, share_pu = node[holds], share[holds] / BASE_MVA
    nodes.held_pu[node] = vm_pu[holds]
    output_mw = numbers(gen, "p_mw") * numbers(gen, "scaling")
    np.add.at(nodes.fixed_pu[:, POWER], node, -output_mw[holds] * share_pu)
    np.add.at(nodes.q_min_pu, node, numbers(gen, "min_q_mvar", -np.inf)[holds] * share_pu)
    np.add.at(nodes.q_max_pu, node, numbers(gen, "max_q_mvar", np.inf)[holds] * share_pu)


def _demand(net: Tables) -> Iterator[Draw]:
    load = net["load"].live
    power = _power(load)
    for part, letter in ((CURRENT, "i"), (IMPEDANCE, "z")):
        p_share, q_share = (numbers(load, f"const_{letter}_{x}_percent", 0.0) / 100 for x in "pq")
        dependent = power.real * p_share + 1j * power.imag * q_share
        yield _at(net, load), part, dependent
        yield _at(net, load), POWER, -dependent
    yield _at(net, load), POWER, power
    if len(motor := net["motor"].live):
        shaft_mw = (
            numbers(motor, "pn_mech_mw") * numbers(motor, "loading_percent") * numbers(motor, "scaling")
        )
        p_mw = shaft_mw / numbers(motor, "efficiency_percent")
        yield _at(net, motor), POWER, p_mw + 1j * abs(p_mw) * np.tan(np.arccos(numbers(motor, "cos_phi")))
    if len(storage := net["storage"].live):
        yield _at(net, storage), POWER, _power(storage) * (numbers(storage, "p_mw") > 0)


def _other_draws(net: Tables, buses: Buses) -> Iterator[Draw]:
    if len(sgen := net["sgen"].live):
        yield _at(net, sgen), POWER, -_power(sgen) * numbers(sgen, "f_factor")
    if len(storage := net["storage"].live):
        share = numbers(storage, "f_factor") * (numbers(storage, "p_mw") <= 0)
        yield _at(net, storage), POWER, _power(storage) * share
    if len(shunt := net["shunt"].live):
        kv = buses.kv[_at(net, shunt)]
        size = numbers(shunt, "step") * (kv / numbers(shunt, "vn_kv", kv)) ** 2
        yield _at(net, shunt), IMPEDANCE, complexes(shunt, "p_mw", "q_mvar") * size
    for ward in (net["ward"].live, net["xward"].live):
        if len(ward):
            yield _at(net, ward), POWER, complexes(ward, "ps_mw", "qs_mvar")
            yield _at(net, ward), IMPEDANCE, complexes(ward, "pz_mw", "qz_mvar")


def _total(count: int, draws: Iterator[Draw]) -> Complexes:
    total = np.zeros((count, 3), dtype=complex)
    for positions, part, power in draws:
        np.add.at(total[:, part], positions, power)
    return total


def _power(table: Rows) -> Complexes:
    return complexes(table, "p_mw", "q_mvar") * numbers(table, "scaling")


def _at(net: Tables, table: Rows) -> Ints:
    return bus_positions(net, table["bus"])


def _has_any(net: Tables, tables: tuple[str, ...]) -> Flags:
    found = np.zeros(len(net["bus"]), dtype=bool)
    for table in tables:
        if len(net[table].live):
            found[_at(net, net[table].live)] = True
    return found
