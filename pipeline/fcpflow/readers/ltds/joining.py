"""Join tables that share no node codes, and keep what one GSP supplies."""

import re
from dataclasses import replace

import pandas as pd

from fcpflow.errors import InputError, listing
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.free_names import NodeIndex, Speller
from fcpflow.readers.ltds.join_notes import report_demand, report_plant
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.named_demand import PRIMARY_BELOW_KV, direct_links, locate, own_demand
from fcpflow.readers.ltds.phases import out_of_phase
from fcpflow.readers.ltds.selection import chosen_gsp
from fcpflow.readers.ltds.spelling import is_one_of, without_voltage
from fcpflow.readers.ltds.supply import Supply, trace_supply
from fcpflow.settings.ltds import Ltds

_MOST_LISTED = 200


def join_by_name(tables: Tables, settings: Ltds, findings: Findings) -> Tables:
    """The chosen GSP's rows, with a code for each node. Whatever does not join is listed."""
    gsp = _gsp(tables, settings)
    spell, words = Speller(tables.layout.words), tables.layout.words
    live = {kind: rows[~is_one_of(rows["status"], words.removed)] for kind, rows in tables.rows.items()}
    circuits = _coded_circuits(live["circuits"], spell)
    units = _coded_transformers(live["two_winding"], circuits, tables, spell)
    supply = trace_supply(circuits, units, gsp)
    own = circuits[supply.ends_of(circuits) == 2]
    opened = own[out_of_phase(own, units[supply.ends_of(units) == 2], supply)]
    findings.warn(
        "These circuits are taken to be open, as the vector groups put their ends out of phase. "
        "The real open point may lie elsewhere on the loop",
        opened["from_node"] + " to " + opened["to_node"],
        _MOST_LISTED,
    )
    circuits = circuits.drop(opened.index)
    demand = locate(tables.rows["demand"], circuits, units, supply, spell)
    report_plant(circuits, units, supply, findings)
    report_demand(demand, circuits, units, supply, findings)
    own = _with_substations(circuits[supply.ends_of(circuits) == 2], units, supply)
    links = direct_links(demand, circuits, supply)
    kept = {
        "circuits": pd.concat([own, links], ignore_index=True) if len(links) else own,
        "two_winding": units[supply.ends_of(units) == 2],
        "demand": own_demand(demand, supply),
    }
    rows = {
        kind: kept[kind][frame.columns].assign(gsp=gsp) if kind in kept else frame
        for kind, frame in tables.rows.items()
    }
    return replace(tables, rows=rows)


def _gsp(tables: Tables, settings: Ltds) -> str:
    known: list[str] = sorted(set(tables.rows["circuits"]["gsp"]) - {""})
    if settings.gsp is not None:
        return chosen_gsp(known, settings.gsp, tables.layout.words)
    if len(known) != 1:
        raise InputError(
            f"{tables.layout.name}'s tables mark no open points, so they are studied one GSP at a time. "
            f'Add --set "ltds.gsp=NAME" to the command, or gsp = "NAME" under [ltds] in the study file. '
            f"The GSPs are: {listing(known, _MOST_LISTED) or 'not named in the circuit table'}"
        )
    return known[0]


def _coded_circuits(rows: pd.DataFrame, spell: Speller) -> pd.DataFrame:
    rows = rows.copy()
    for end in ("from", "to"):
        written = rows[f"{end}_node"]
        names = [spell(text) for text in written]
        rows[f"{end}_name"] = pd.Series(names, index=rows.index, dtype=object)
        rows[f"{end}_substation"] = written.map(without_voltage)
        rows[f"{end}_node"] = [name.code(kv) for name, kv in zip(names, rows["kv"], strict=True)]
    return rows


def _coded_transformers(
    rows: pd.DataFrame, circuits: pd.DataFrame, tables: Tables, spell: Speller
) -> pd.DataFrame:
    """A secondary that no circuit reaches is the busbar of the row's substation. An unfound HV node is ''."""
    index = NodeIndex(
        node for end in ("from", "to") for node in zip(circuits[f"{end}_name"], circuits["kv"], strict=True)
    )
    high_kv, low_kv = (tables.layout.units.nominal(rows[column]) for column in ("hv_kv", "lv_kv"))
    # A site's 66/11 kV and 33/11 kV units feed separate boards.
    levels = high_kv.groupby([rows["lv_substation"], low_kv]).transform("nunique")
    apart = (levels > 1) & (low_kv < PRIMARY_BELOW_KV) & (rows["lv_substation"] != "")
    ratio = [f" {a:g}/{b:g}kV" * both for a, b, both in zip(high_kv, low_kv, apart, strict=True)]
    sites = rows["lv_substation"] + pd.Series(ratio, index=rows.index, dtype=object)
    found = []
    for high, low, stated, hv_kv, lv_kv in zip(
        rows["hv_node"], rows["lv_node"], sites, high_kv, low_kv, strict=True
    ):
        name = spell(high)
        site = stated or low or name.site.title()
        board = spell(site)._replace(text=" ".join(re.findall(r"[^\W_]+", site.upper())))
        hv_node = index.find(name, hv_kv)
        lv_node = index.find(spell(low or high), lv_kv) or board.code(lv_kv)
        found.append((hv_node, lv_node, site, hv_node != name.code(hv_kv), hv_kv, lv_kv))
    columns = ["hv_node", "lv_node", "lv_substation", "guessed", "high_kv", "low_kv"]
    coded = pd.DataFrame(found, index=rows.index, columns=columns).astype({"guessed": bool})
    label = [f"{name} ({a:g}/{b:g} kV)" for name, a, b in zip(rows["hv_node"], high_kv, low_kv, strict=True)]
    return rows.assign(label=pd.Series(label, index=rows.index, dtype=object), **coded)


def _with_substations(circuits: pd.DataFrame, units: pd.DataFrame, supply: Supply) -> pd.DataFrame:
    """Couplers are later added between the nodes of one substation, and between those of the GSP."""
    known = dict(zip(units["lv_node"], units["lv_substation"], strict=True))
    known |= dict.fromkeys(supply.sources, supply.gsp)
    columns = {
        f"{end}_substation": circuits[f"{end}_node"].map(known).fillna(circuits[f"{end}_substation"])
        for end in ("from", "to")
    }
    return circuits.assign(**columns)
