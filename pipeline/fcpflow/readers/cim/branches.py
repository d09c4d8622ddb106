"""Switches, lines and series impedances, and the open ends of any branch."""

from math import isnan, nan, pi, sqrt

from fcpflow.readers.cim.draft import BASE_MVA, F_HZ, Draft, Row
from fcpflow.readers.cim.limits import Ratings, lowest, ratings_at
from fcpflow.readers.cim.model import Item

SWITCHES = {
    "Breaker": "CB",
    "Recloser": "CB",
    "DisconnectingCircuitBreaker": "CB",
    "Fuse": "CB",
    "ProtectedSwitch": "CB",
    "LoadBreakSwitch": "LBS",
    "Sectionaliser": "LBS",
    "Switch": "LS",
    "Disconnector": "DS",
    "Jumper": "DS",
}
TYPICAL_X_OHM_PER_KM = 0.35
SHORTEST_KM = 0.01
_SWITCH_CODES = {"line": "l", "trafo": "t", "trafo3w": "t3"}


def add_switch(draft: Draft, item: Item) -> None:
    terminals = draft.ends(item, 2)
    first, second = map(draft.bus, terminals)
    normally_open = item.flag("normalOpen")
    is_open = item.flag("open", normally_open)
    closed = not is_open and all(terminal.flag("connected", True) for terminal in terminals)
    kv = draft.kv(first)
    rated = Ratings(sqrt(3) * kv * max(item.number("ratedCurrent", 0.0), 0.0) / 1e3 or nan)
    ratings = lowest([rated, *(ratings_at(draft, terminal, kv) for terminal in terminals)])
    locked = item.flag("locked")
    if not item.in_service or (locked and not closed):
        draft.assume("Switches that are out of service or locked open can never close", item.name)
        return
    if is_open != normally_open:
        draft.warn("Switches are studied as stored, which is not their normal state", item.name)
    if first == second:
        return
    if closed:
        draft.nodes.union(first, second)
        draft.islands.union(first, second)
    row = {"name": item.name, "origin_id": item.key, "type": SWITCHES[item.kind], "z_ohm": 0.0}
    row |= ratings.columns("in_ka", 1 / (sqrt(3) * kv))
    draft.add("switch", bus=first, element=second, et="b", closed=closed, **row)


def add_line(draft: Draft, item: Item) -> None:
    terminals = draft.ends(item, 2)
    kv = draft.kv(draft.bus(terminals[0]))
    z_ohm, y_siemens = complex(item.number("r", 0.0), item.number("x")), item.pair("gch", "bch")
    if (km := item.number("length", 0.0)) <= 0:
        km = max(abs(z_ohm.imag) / TYPICAL_X_OHM_PER_KM, SHORTEST_KM)
        text = f"Lines with no length are given one at {TYPICAL_X_OHM_PER_KM} ohm of reactance per km"
        draft.assume(text, item.name)
    nf_per_siemens = 1e9 / (2 * pi * F_HZ)
    whole = {
        "r_ohm": z_ohm.real,
        "x_ohm": z_ohm.imag,
        "g_us": 1e6 * y_siemens.real,
        "c_nf": nf_per_siemens * y_siemens.imag,
        "r0_ohm": item.number("r0", nan),
        "x0_ohm": item.number("x0", nan),
        "c0_nf": nf_per_siemens * item.number("b0ch", nan),
    }
    ratings = lowest([ratings_at(draft, terminal, kv) for terminal in terminals])
    row = {f"{column}_per_km": value / km for column, value in whole.items()}
    row |= ratings.columns("max_i_ka", 1 / (sqrt(3) * kv))
    row |= {"length_km": km, "unrated": isnan(ratings.normal)}
    add_branch(draft, "line", item, dict(zip(("from", "to"), terminals, strict=True)), row)


def add_impedance(draft: Draft, item: Item) -> None:
    terminals = draft.ends(item, 2)
    kvs = [draft.kv(draft.bus(terminal)) for terminal in terminals]
    # Between two voltages, the ohms are at the branch's own.
    base_kv = kvs[0] if kvs[0] == kvs[1] else item.link("BaseVoltage").number("nominalVoltage", 0.0) or kvs[0]
    r, x = item.number("r", 0.0), item.number("x")
    ohms = {"rft": r, "xft": x, "rtf": item.number("r21", 0.0) or r, "xtf": item.number("x21", 0.0) or x}
    row = {f"{column}_pu": ohm * BASE_MVA / base_kv**2 for column, ohm in ohms.items()}
    row |= dict.fromkeys(("gf_pu", "bf_pu", "gt_pu", "bt_pu"), 0.0) | {"sn_mva": BASE_MVA}
    ratings = lowest([ratings_at(draft, terminal, kv) for terminal, kv in zip(terminals, kvs, strict=True)])
    row |= ratings.columns("rating_mva")
    add_branch(draft, "impedance", item, dict(zip(("from", "to"), terminals, strict=True)), row)


def add_branch(draft: Draft, table: str, item: Item, ends: dict[str, Item], row: Row) -> None:
    """A terminal that is not connected is an open point, so long as another is."""
    buses = {side: draft.bus(terminal) for side, terminal in ends.items()}
    joined = [side for side, terminal in ends.items() if terminal.flag("connected", True)]
    live = item.in_service and bool(joined)
    if len(set(buses.values())) < len(buses):
        draft.warn("Branches that join a node to itself are left out", item.name)
        return
    if live:
        draft.islands.union(*(buses[side] for side in joined))
    else:
        draft.assume("Branches that are out of service, or open at every end, stay out", item.name)
    for side in (side for side in ends if live and side not in joined):
        draft.assume("Branches with a disconnected terminal have an open point there", item.name)
        bus, name = buses[side], f"{item.name} at {draft.rows['bus'][buses[side]]['name']}"
        element = len(draft.rows[table])
        if table not in _SWITCH_CODES:  # pandapower has no switch for an impedance
            element = buses[side] = draft.add("bus", **draft.rows["bus"][bus] | {"name": name})
        code = _SWITCH_CODES.get(table, "b")
        draft.add("switch", name=name, bus=bus, element=element, et=code, closed=False, z_ohm=0.0)
    row = row | {f"{side}_bus": bus for side, bus in buses.items()}
    draft.add(table, name=item.name, origin_id=item.key, in_service=live, **row)


def note_busbar(draft: Draft, item: Item) -> None:
    if not item.in_service:
        draft.warn("Busbars marked out of service are live unless their switches are open", item.name)
