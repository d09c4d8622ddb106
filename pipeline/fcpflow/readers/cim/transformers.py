"""Two- and three-winding transformers."""

from cmath import phase, rect
from dataclasses import dataclass
from math import copysign, degrees, isnan, nan, prod, radians

from fcpflow.readers.cim import taps
from fcpflow.readers.cim.branches import add_branch
from fcpflow.readers.cim.draft import BASE_MVA, Draft, Row
from fcpflow.readers.cim.limits import Ratings, lowest, ratings_at
from fcpflow.readers.cim.model import Item

# pandapower names each pair after its first winding, and bases it on the smaller of the two.
_PAIRS = {"hv": "mv", "mv": "lv", "lv": "hv"}


@dataclass(slots=True)
class Winding:
    end: Item
    terminal: Item
    bus: int
    rated_kv: float
    taps: list[taps.Tap]
    fixed_ratio: complex = 1

    @property
    def kv(self) -> float:
        return self.rated_kv * abs(self.fixed_ratio)

    @property
    def nameplate_mva(self) -> float:
        return max(self.end.number("ratedS", 0.0), 0.0) or nan

    def per_mva(self, r: str, x: str) -> complex:
        return self.end.pair(r, x) / self.rated_kv**2

    def corrected(self, z_per_mva: complex) -> complex:
        for tap in self.taps:
            z_per_mva = tap.corrected(z_per_mva * self.rated_kv**2) / self.rated_kv**2
        return z_per_mva


def choose_phase_shifts(draft: Draft) -> None:
    """Many programs solve without vector groups. Sources take solved angles, so the model must match."""
    votes = 0
    for item in draft.model.all("PowerTransformer"):
        with draft.gathering_faults():
            ends = [
                (30 * end.number("phaseAngleClock", 0.0), draft.solved_kv[bus])
                for end in item.linked_by("PowerTransformer", "PowerTransformerEnd")
                if (bus := draft.bus_at.get(end.text("Terminal"), -1)) in draft.solved_kv
            ]
            for clock_degree, kv in ends[1:]:
                if shift := (clock_degree - ends[0][0]) % 360:
                    lag = ends[0][1] / kv
                    votes += 1 if abs(phase(lag / rect(1, radians(shift)))) < abs(phase(lag)) else -1
    if votes < 0:
        draft.uses_clocks = False
        draft.assume("The phase shifts of vector groups are left out, as they are in the SV profile")


def add_transformer(draft: Draft, item: Item) -> None:
    ends = item.linked_by("PowerTransformer", "PowerTransformerEnd")
    if len(ends) not in (2, 3):
        raise item.fault(f"it needs 2 or 3 windings, but has {len(ends)}")
    windings = [_winding(draft, end, item.name) for end in ends]
    windings.sort(key=lambda one: (-one.rated_kv, one.end.number("endNumber", 0.0)))
    sides = dict(zip(("hv", "lv") if len(ends) == 2 else _PAIRS, windings, strict=True))
    row = _voltages(draft, item.name, sides)
    row |= _two_winding(draft, item, sides) if len(ends) == 2 else _three_winding(draft, item, sides)
    row |= _core(draft, item, windings, row.get("sn_mva") or row["sn_hv_mva"]) | _earthing(windings)
    table = "trafo" if len(ends) == 2 else "trafo3w"
    add_branch(draft, table, item, {side: one.terminal for side, one in sides.items()}, row)


def _winding(draft: Draft, end: Item, owner: str) -> Winding:
    if (terminal := end.link("Terminal")).key not in draft.bus_at:
        raise end.fault(f"this winding of {owner} has no terminal")
    own = [taps.read_tap(draft, tap, owner) for tap in end.linked_by("TransformerEnd", *taps.KINDS)]
    return Winding(end, terminal, draft.bus(terminal), end.positive("ratedU"), own)


def _voltages(draft: Draft, name: str, sides: dict[str, Winding]) -> Row:
    """One tap may move. The others are built into the rated voltages and the phase shift."""
    moving = taps.moving_tap([tap for one in sides.values() for tap in one.taps])
    row: Row = {"tap_locked": True}
    lag_degree = {}
    for side, one in sides.items():
        fixed = [tap for tap in one.taps if tap is not moving]
        if moving and len(fixed) < len(one.taps):
            buses = {key: winding.bus for key, winding in sides.items()}
            row |= taps.tap_columns(draft, moving, name, buses) | {"tap_side": side}
        if any(tap.item.kind == taps.RATIO for tap in fixed):
            draft.warn("A second ratio tap on one unit stays at its position", name)
        one.fixed_ratio = prod(tap.ratio for tap in fixed)
        clock = one.end.number("phaseAngleClock", 0.0) * draft.uses_clocks
        lag_degree[side] = 30 * clock - degrees(phase(one.fixed_ratio))
        row[f"vn_{side}_kv"] = one.kv
    for side in list(sides)[1:]:
        column = "shift_degree" if len(sides) == 2 else f"shift_{side}_degree"
        row[column] = lag_degree[side] - lag_degree["hv"]
    return row


def _limits(draft: Draft, one: Winding) -> Ratings:
    return ratings_at(draft, one.terminal, one.kv, one.nameplate_mva, abs(one.fixed_ratio))


def _nameplate(one: Winding) -> Ratings:
    return Ratings(one.nameplate_mva * abs(one.fixed_ratio))


def _two_winding(draft: Draft, item: Item, sides: dict[str, Winding]) -> Row:
    hv, lv = sides.values()
    ratings = lowest([_limits(draft, hv), _limits(draft, lv)])
    if isnan(ratings.normal):
        ratings = lowest([_nameplate(hv), _nameplate(lv)])
    unrated = isnan(ratings.normal)
    ratings = Ratings(BASE_MVA) if unrated else ratings
    if not (z := lv.corrected(hv.corrected(hv.per_mva("r", "x") + lv.per_mva("r", "x")))):
        raise item.fault("its windings have no impedance in r and x")
    z0 = hv.per_mva("r0", "x0") + lv.per_mva("r0", "x0")
    row = ratings.columns("sn_mva") | {"unrated": unrated}
    return row | _percent("", z * ratings.normal) | _percent("0", z0 * ratings.normal)


def _three_winding(draft: Draft, item: Item, sides: dict[str, Winding]) -> Row:
    ratings = {side: _limits(draft, one) for side, one in sides.items()}
    ratings = {s: _nameplate(sides[s]) if isnan(own.normal) else own for s, own in ratings.items()}
    rated = [own.normal for own in ratings.values() if not isnan(own.normal)]
    if 0 < len(rated) < 3:
        draft.assume("A winding with no rating takes the sum of the others' ratings", item.name)
    row: Row = {"unrated": not rated}
    for side, own in ratings.items():
        row |= (Ratings(sum(rated) or BASE_MVA) if isnan(own.normal) else own).columns(f"sn_{side}_mva")
    for side, other in _PAIRS.items():
        pair, mva = (sides[side], sides[other]), min(row[f"sn_{side}_mva"], row[f"sn_{other}_mva"])
        if not (z := sum(one.corrected(one.per_mva("r", "x")) for one in pair)):
            raise item.fault("two of its windings have no impedance in r and x")
        row |= _percent(f"_{side}", z * mva)
        row |= _percent(f"0_{side}", sum(one.per_mva("r0", "x0") for one in pair) * mva)
    return row


def _percent(suffix: str, z_pu: complex) -> Row:
    size, real = (100 * copysign(abs(z_pu), z_pu.imag), 100 * z_pu.real) if z_pu else (nan, nan)
    return {f"vk{suffix}_percent": size, f"vkr{suffix}_percent": real}


def _core(draft: Draft, item: Item, windings: list[Winding], base_mva: float) -> Row:
    mva = sum(one.end.pair("g", "b") * one.rated_kv**2 for one in windings)
    if mva.real < 0 or mva.imag > 0:
        text = "Magnetising that is capacitive or gives power is a shunt, which stays in outages"
        draft.warn(text, item.name)
        joined = [one for one in windings if one.terminal.flag("connected", True)]
        for one in joined[: item.in_service]:
            row = {"name": f"{item.name} magnetising", "bus": one.bus, "vn_kv": one.kv, "in_service": True}
            draft.add("shunt", p_mw=mva.real, q_mvar=-mva.imag, **row)
        mva = 0j
    return {"pfe_kw": 1e3 * mva.real, "i0_percent": 100 * abs(mva) / base_mva}


def _earthing(windings: list[Winding]) -> Row:
    letters, neutral_ohm = [], []
    for one in windings:
        kind = one.end.choice("connectionKind").lower()
        earthed = one.end.flag("grounded", kind.endswith("n")) and kind[:1] in ("y", "z")
        letters.append(kind[:1] + "n" * earthed)
        if ohm := one.end.pair("rground", "xground") * earthed:
            neutral_ohm.append(ohm)
    row: Row = {"vector_group": letters[0].upper() + "".join(letters[1:]) if all(letters) else None}
    return row | ({"rn_ohm": neutral_ohm[0].real, "xn_ohm": neutral_ohm[0].imag} if neutral_ohm else {})
