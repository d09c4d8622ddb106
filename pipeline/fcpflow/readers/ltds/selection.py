"""Keep the live rows of the chosen GSP and season, with one spelling of each GSP and node."""

import re
from collections import defaultdict

import pandas as pd

from fcpflow.errors import InputError, listing
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import Words
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import is_one_of, site_key
from fcpflow.readers.tables import header_key
from fcpflow.settings.ltds import Ltds

_BRANCH_KINDS = ("circuits", "two_winding", "three_winding")


def select(tables: Tables, settings: Ltds, findings: Findings) -> Tables:
    """Removed demand stays, marked `removed`, until it is known whether something replaces it."""
    rows = _of_gsp(tables, settings.gsp, findings)
    dropped = 0
    for kind, frame in rows.items():
        removed = is_one_of(frame["status"], tables.layout.words.removed)
        dropped += int(removed.sum())
        rows[kind] = frame.assign(removed=removed) if kind == "demand" else frame[~removed]
        if tables.layout.words.live:
            strange = ~removed & ~is_one_of(frame["status"], ["", *tables.layout.words.live])
            findings.warn(
                "Rows with these unknown statuses are taken to be in service", frame["status"][strange]
            )
    if dropped:
        findings.assume(f"Status is a change flag: {dropped} rows marked as removed are dropped")
    rows["demand"] = _of_season(_restored(rows["demand"], settings, findings), settings.season, findings)
    return Tables(tables.layout, _with_node_codes(rows, tables.layout.words, findings))


def _of_gsp(tables: Tables, wanted: str | None, findings: Findings) -> dict[str, pd.DataFrame]:
    known = sorted({name for kind in _BRANCH_KINDS for name in tables.rows[kind]["gsp"].unique() if name})
    written = {name for frame in tables.rows.values() for name in frame["gsp"].unique()}
    usual = _usual_spellings(known, written | {wanted or ""}, tables.layout.words)
    rows = {
        kind: frame.assign(gsp=frame["gsp"].map(usual).astype(object)) for kind, frame in tables.rows.items()
    }
    if wanted is None:
        return _without_bare_gsps(rows, findings)
    chosen_gsp(known, wanted, tables.layout.words)
    strays = sorted(name or "(blank)" for name in written if usual[name] not in known)
    findings.warn("Rows are left out whose GSP has no circuits or transformers", strays)
    findings.assume(f"Only the rows of {usual[wanted]} are read; other GSPs neither feed it nor draw on it")
    return {kind: frame[frame["gsp"] == usual[wanted]] for kind, frame in rows.items()}


def chosen_gsp(known: list[str], wanted: str, words: Words) -> str:
    gsp = _usual_spellings(known, {wanted}, words)[wanted]
    if gsp not in known:
        raise InputError(f"ltds.gsp: '{wanted}' is not one of the GSPs in the tables: {listing(known, 200)}")
    return gsp


def _without_bare_gsps(rows: dict[str, pd.DataFrame], findings: Findings) -> dict[str, pd.DataFrame]:
    """The transformer tables may cover more of the country than the others."""
    covered = {"", *rows["circuits"]["gsp"], *rows["demand"]["gsp"]}
    if (rows["circuits"]["gsp"] == "").any():
        return rows
    used = {code.upper() for end in ("from_node", "to_node") for code in rows["circuits"][end]}
    areas = set(rows["circuits"]["licence"].str.upper())
    units = [rows[kind] for kind in _BRANCH_KINDS[1:]]
    for frame in units:  # a misspelt GSP must not lose a transformer
        here = (frame["licence"] == "") | frame["licence"].str.upper().isin(areas) | (areas == {""})
        covered.update(frame["gsp"][here & frame["lv_node"].str.upper().isin(used)])
    bare = sorted({name for frame in units for name in frame["gsp"]} - covered)
    findings.warn("GSPs with transformers, but no circuits or demand, are left out", bare)
    return {kind: frame[~frame["gsp"].isin(bare)] for kind, frame in rows.items()}


def _usual_spellings(known: list[str], written: set[str], words: Words) -> dict[str, str]:
    exact = {header_key(name): name for name in reversed(known)}
    loose = defaultdict(list)
    for name in exact.values():
        loose[site_key(name, words)].append(name)
    alone = {key: names[0] for key, names in loose.items() if len(names) == 1}
    return {name: exact.get(header_key(name)) or alone.get(site_key(name, words), name) for name in written}


def _restored(demand: pd.DataFrame, settings: Ltds, findings: Findings) -> pd.DataFrame:
    name = demand["substation"].where(demand["substation"] != "", demand["bsp"])
    for wanted in settings.keep_removed_demand:
        if not is_one_of(name[demand["removed"]], [wanted]).any():
            findings.faults.append(f"ltds.keep_removed_demand: no removed row is named '{wanted}'")
    kept = demand["removed"] & is_one_of(name, settings.keep_removed_demand)
    findings.assume("Demand marked as removed is kept", name[kept])
    return demand.assign(name=name.where(name != "", demand["nodes"]), removed=demand["removed"] & ~kept)


def _of_season(demand: pd.DataFrame, season: str, findings: Findings) -> pd.DataFrame:
    if (demand["season"] == "").all():
        return demand
    site = demand["gsp"] + "\n" + demand["name"].str.casefold()
    chosen = is_one_of(demand["season"], [season, ""])
    chosen &= demand["mw"].notna() | ~site.isin(site[demand["mw"].notna()])
    highest = demand["mw"].groupby(site).transform("max")
    stand_in = ~site.isin(site[chosen]) & ~(demand["mw"] < highest)
    stand_in &= ~site.where(stand_in).duplicated()
    findings.assume(f"Demand is that of {season} (ltds.season)")
    findings.assume(f"With no {season} figure, the highest is taken", demand["name"][stand_in])
    findings.warn("Demand is higher in another season", demand["name"][chosen & (demand["mw"] < highest)])
    return demand[chosen | stand_in]


def _with_node_codes(
    rows: dict[str, pd.DataFrame], words: Words, findings: Findings
) -> dict[str, pd.DataFrame]:
    """Codes are upper case. One that is used in two licence areas becomes `AREA:CODE`."""
    same = {written.upper(): usual.upper() for written, usual in words.same.items()}
    licence = {
        gsp: same.get(area.upper(), area.upper())
        for kind in reversed(_BRANCH_KINDS)
        for gsp, area in rows[kind][["gsp", "licence"]].drop_duplicates().to_numpy()
        if area
    }
    areas = defaultdict(set)
    if len(set(licence.values())) > 1:
        for frame in (rows[kind] for kind in _BRANCH_KINDS):
            for column in _node_columns(frame):
                for gsp, code in zip(frame["gsp"], frame[column], strict=True):
                    areas[code.upper()].add(licence.get(gsp, ""))
    shared = {code for code, found in areas.items() if code and len(found - {""}) > 1}
    findings.assume("Node codes used in several licence areas are prefixed with the area", sorted(shared))

    def full(gsp: str, code: str) -> str:
        return f"{licence.get(gsp, '')}:{code.upper()}" if code.upper() in shared else code.upper()

    result = {kind: frame.reset_index(drop=True) for kind, frame in rows.items()}
    for frame in result.values():
        for column in _node_columns(frame):
            frame[column] = pd.Series(list(map(full, frame["gsp"], frame[column])), dtype=object)
    demand = result["demand"]
    lists = [
        [full(gsp, code.strip()) for code in re.split("[,;]", cell) if code.strip()]
        for gsp, cell in zip(demand["gsp"], demand["nodes"], strict=True)
    ]
    demand["nodes"] = pd.Series(lists, dtype=object)
    return result


def _node_columns(frame: pd.DataFrame) -> list[str]:
    return [column for column in frame.columns if column.endswith("node")]
