"""Lines, and switching devices between buses."""

from math import isnan, pi, sqrt

from fcpflow.network.model import BASE_MVA, NEGLIGIBLE_PU
from fcpflow.readers.psse.draft import Bus, Draft, Ratings, rating_columns
from fcpflow.readers.psse.fields import Record, RecordError

TYPICAL_X_OHM_PER_KM = 0.35
SHORTEST_KM = 0.01
# Before version 34, a breaker or switch is a branch whose circuit identifier starts with one of these.
SWITCH_MARKS = ("@", "*")
_NOT_A_SWITCH = "Switches with the impedance or charging of a circuit are read, and outaged, as one"


def add_branch(draft: Draft, record: Record) -> None:
    fields = record.head
    ends, name = draft.ends(fields, "IJ")
    z_pu = complex(fields.number("R"), fields.number("X", None))
    y_pu = [
        complex(fields.number(f"G{end}"), fields.number(f"B{end}") + fields.number("B") / 2) for end in "IJ"
    ]
    ratings, live = draft.ratings_mva(fields, name), fields.in_service()
    if fields.text("CKT").startswith(SWITCH_MARKS):
        if ends[0].kv == ends[1].kv and not any(y_pu) and _is_negligible(draft, z_pu):
            draft.assume("Branches whose identifier starts with @ or * are switches, with no impedance", name)
            _add_switch(draft, ends, name, ratings, live)
            return
        draft.warn(_NOT_A_SWITCH, name)
    if ends[0].kv == ends[1].kv and y_pu[0] == y_pu[1]:
        length_km = _length_km(
            draft, name, fields.amount("LEN"), z_pu.imag * ends[0].kv ** 2 / draft.base_mva
        )
        _add_line(draft, ends, name, z_pu, 2 * y_pu[0], length_km, ratings, live)
        return
    # Only an impedance element lets unequal shunts trip with their branch.
    draft.assume("Branches with unequal end shunts or base voltages are impedances, with no length", name)
    draft.add(
        "impedance",
        name=name,
        from_bus=ends[0].number,
        to_bus=ends[1].number,
        sn_mva=draft.base_mva,
        in_service=live,
        **{"rft_pu": z_pu.real, "xft_pu": z_pu.imag, "rtf_pu": z_pu.real, "xtf_pu": z_pu.imag},
        **{"gf_pu": y_pu[0].real, "bf_pu": y_pu[0].imag, "gt_pu": y_pu[1].real, "bt_pu": y_pu[1].imag},
        **rating_columns("rating_mva", ratings),
    )


def _length_km(draft: Draft, name: str, given: float, x_ohm: float) -> float:
    if given:
        draft.assume("Line lengths, which have no unit in a RAW file, are in km")
        return given
    draft.assume(
        f"Lines with no length are given one at {TYPICAL_X_OHM_PER_KM} ohm of reactance per km", name
    )
    return max(abs(x_ohm) / TYPICAL_X_OHM_PER_KM, SHORTEST_KM)


def _add_line(
    draft: Draft,
    ends: list[Bus],
    name: str,
    z_pu: complex,
    y_pu: complex,
    km: float,
    mva: Ratings,
    live: bool,
) -> None:
    base_ohm = ends[0].kv ** 2 / draft.base_mva
    draft.add(
        "line",
        name=name,
        from_bus=ends[0].number,
        to_bus=ends[1].number,
        length_km=km,
        r_ohm_per_km=z_pu.real * base_ohm / km,
        x_ohm_per_km=z_pu.imag * base_ohm / km,
        g_us_per_km=1e6 * y_pu.real / base_ohm / km,
        c_nf_per_km=1e9 * y_pu.imag / base_ohm / km / (2 * pi * draft.case.f_hz),
        unrated=isnan(mva[0]),
        in_service=live,
        **rating_columns("max_i_ka", mva, 1 / (sqrt(3) * ends[0].kv)),
    )


def add_switching_device(draft: Draft, record: Record) -> None:
    fields = record.head
    ends, name = draft.ends(fields, "IJ")
    if ends[0].kv != ends[1].kv:
        raise RecordError("it joins buses of different voltage")
    x_pu, ratings = fields.number("X"), draft.ratings_mva(fields, name)
    closed = fields.whole("STAT", 1, 0, 2) != 0  # 2 is stuck closed
    if bool(fields.number("NSTAT", closed)) != closed:
        draft.warn("Switching devices are as STAT has them, which is not their normal state, NSTAT", name)
    if closed and not _is_negligible(draft, x_pu):
        draft.warn(_NOT_A_SWITCH, name)
        _add_line(draft, ends, name, 1j * x_pu, 0j, SHORTEST_KM, ratings, True)
    else:
        if not _is_negligible(draft, x_pu):
            draft.warn("Open switching devices have no reactance once closed", name)
        _add_switch(draft, ends, name, ratings, closed)


def _is_negligible(draft: Draft, z_pu: complex) -> bool:
    return abs(z_pu) * BASE_MVA / draft.base_mva <= NEGLIGIBLE_PU


def _add_switch(draft: Draft, ends: list[Bus], name: str, mva: Ratings, closed: bool) -> None:
    rated = rating_columns("in_ka", mva, 1 / (sqrt(3) * ends[0].kv))
    first, second = (end.number for end in ends)
    draft.add("switch", name=name, bus=first, element=second, et="b", closed=closed, z_ohm=0, **rated)


def note_sections(draft: Draft, record: Record) -> None:
    name = " - ".join(draft.bus(record.head, end).name for end in "IJ")
    draft.warn("Multi-section groupings are not read; the sections are ordinary branches", name)
