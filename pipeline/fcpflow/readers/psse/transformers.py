"""Two- and three-winding transformers."""

from math import copysign, isnan, nan, sqrt

from fcpflow.readers.psse.draft import Draft, Ratings, Row, rating_columns
from fcpflow.readers.psse.fields import Fields, Record, RecordError
from fcpflow.readers.psse.windings import Winding, read_winding, voltage_columns

_PAIRS = {"1-2": (0, 1), "2-3": (1, 2), "3-1": (2, 0)}
# STAT, and the one winding that it takes out.
_WINDING_OUT = {2: 1, 3: 2, 4: 0}
Impedances = dict[frozenset[int], complex]


def add_transformer(draft: Draft, record: Record) -> None:
    head, impedances, *lines = record.parts
    ends, name = draft.ends(head, "IJK"[: len(lines)])
    cw, status = head.whole("CW", 1, 1, 3), head.whole("STAT", 1, 0, 4 if len(lines) == 3 else 1)
    if len(lines) == 2:  # the second line of a pair holds only WINDV and NOMV
        lines[1] = Fields(lines[1].values[:2], lines[1].layout)
    windings = [read_winding(draft, line, bus, cw, name) for line, bus in zip(lines, ends, strict=True)]
    if status and any(line.number("TAB") for line in lines):
        raise RecordError("impedance correction tables are unsupported; set TAB to 0")
    z_per_mva = {
        frozenset(pair): _impedance_per_mva(draft, impedances, label, head.whole("CZ", 1, 1, 3))
        for label, pair in _PAIRS.items()
        if max(pair) < len(windings)
    }
    # Highest voltage first; a tie keeps the order of the file.
    live = sorted((n for n in range(len(ends)) if n != _WINDING_OUT.get(status)), key=lambda n: -ends[n].kv)
    if status in _WINDING_OUT:
        draft.assume("Three-winding units with one winding out are read as two-winding units", name)
    base_mva = impedances.amount("SBASE1-2") or draft.base_mva
    if len(live) == 2:
        table, row = "trafo", _two_winding(draft, name, [windings[n] for n in live], base_mva)
        row |= _percent("", z_per_mva[frozenset(live)] * row["sn_mva"])
    else:
        table, row = "trafo3w", _three_winding(draft, name, [windings[n] for n in live], base_mva)
        row |= _pair_percents(row, live, z_per_mva)
    core_mva = _magnetising_mva(draft, head, windings[0], base_mva)
    if core_mva.real < 0 or core_mva.imag > 0:
        draft.warn("Magnetising that is capacitive or gives power is a shunt, which stays in outages", name)
        draft.add_shunt(ends[live[0] if status == 4 else 0], f"{name} magnetising", core_mva, status != 0)
        core_mva = 0j
    # pandapower states the core's power at the winding's rated voltage.
    rated_kv = row.get(f"vn_{_side(live, 0)}_kv", ends[0].kv)
    core_mva *= (rated_kv / ends[0].kv) ** 2
    row["i0_percent"] = 100 * abs(core_mva) / row["sn_mva" if table == "trafo" else "sn_hv_mva"]
    draft.add(table, name=name, in_service=status != 0, pfe_kw=1e3 * core_mva.real, **row)


def _side(live: list[int], winding: int) -> str:
    sides = ("hv", "lv") if len(live) == 2 else ("hv", "mv", "lv")
    return dict(zip(live, sides, strict=True)).get(winding, "")


def _impedance_per_mva(draft: Draft, fields: Fields, pair: str, cz: int) -> complex:
    """Per unit on 1 MVA and the windings' own voltages."""
    r, x = fields.number(f"R{pair}"), fields.number(f"X{pair}", None)
    base_mva = draft.base_mva if cz == 1 else fields.positive(f"SBASE{pair}", draft.base_mva)
    if cz == 3:  # load loss in watts, and the magnitude of the impedance
        r /= 1e6 * base_mva
        if abs(r) > x:
            raise RecordError(f"the load loss R{pair} is more than the impedance X{pair} allows")
        x = sqrt(x**2 - r**2)
    return complex(r, x) / base_mva


def _magnetising_mva(draft: Draft, head: Fields, first: Winding, base_mva: float) -> complex:
    """The admittance of the core, in MVA at the base voltage of the first winding's bus."""
    if head.whole("CM", 1, 1, 2) == 1:
        return complex(head.number("MAG1"), head.number("MAG2")) * draft.base_mva
    loss_mw, exciting_mva = head.amount("MAG1") / 1e6, head.amount("MAG2") * base_mva
    if 0 < exciting_mva < loss_mw * (1 - 1e-3):
        raise RecordError("the no-load loss MAG1 is more than the exciting current MAG2 allows")
    return (
        complex(loss_mw, -sqrt(max(exciting_mva**2 - loss_mw**2, 0))) * (first.bus.kv / first.nominal_kv) ** 2
    )


def _percent(side: str, z_pu: complex) -> Row:
    return {f"vk{side}_percent": 100 * copysign(abs(z_pu), z_pu.imag), f"vkr{side}_percent": 100 * z_pu.real}


def _pair_percents(row: Row, live: list[int], z_per_mva: Impedances) -> Row:
    """pandapower names each pair after its first winding, and bases it on the smaller of the two."""
    columns: Row = {}
    for first, second in zip(live, [*live[1:], live[0]], strict=True):
        base_mva = min(row[f"sn_{_side(live, n)}_mva"] for n in (first, second))
        columns |= _percent(f"_{_side(live, first)}", z_per_mva[frozenset((first, second))] * base_mva)
    return columns


def _two_winding(draft: Draft, name: str, windings: list[Winding], base_mva: float) -> Row:
    hv, lv = windings
    row = voltage_columns(draft, {"hv": hv, "lv": lv}, name)
    rated = [_in_force(one.ratings_mva) for one in windings if not isnan(one.ratings_mva[0])]
    if len(rated) == 2:
        ratings = tuple(map(min, zip(*rated, strict=True)))
    else:
        ratings = next((w.ratings_mva for w in windings if not isnan(w.ratings_mva[0])), (base_mva, nan, nan))
    row |= rating_columns("sn_mva", ratings)
    return row | {"unrated": not rated, "shift_degree": hv.angle_degree - lv.angle_degree}


def _three_winding(draft: Draft, name: str, windings: list[Winding], base_mva: float) -> Row:
    sides = dict(zip(("hv", "mv", "lv"), windings, strict=True))
    row = voltage_columns(draft, sides, name)
    rated = [_in_force(one.ratings_mva) for one in windings if not isnan(one.ratings_mva[0])]
    spare = tuple(map(sum, zip(*rated, strict=True))) if rated else (base_mva, nan, nan)
    if 0 < len(rated) < 3:
        draft.assume("A winding with no rating takes the sum of the others' ratings", name)
    row["unrated"] = not rated
    for side, one in sides.items():
        row |= rating_columns(f"sn_{side}_mva", spare if isnan(one.ratings_mva[0]) else one.ratings_mva)
    return row | {f"shift_{s}_degree": sides["hv"].angle_degree - sides[s].angle_degree for s in ("mv", "lv")}


def _in_force(ratings: Ratings) -> Ratings:
    """Each missing rating falls back on the one before it."""
    normal, emergency, summer = ratings
    emergency = normal if isnan(emergency) else emergency
    return normal, emergency, emergency if isnan(summer) else summer
