"""The rows of each result table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from fcpflow.pricing.deferral import deferral_saving_gbp
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.plan import Plan
from fcpflow.reports.charges import group_cells, scheme_cells
from fcpflow.reports.outcome import Outcome
from fcpflow.results.run_tables import NAMED, TABLES
from fcpflow.settings.study import Pricing
from fcpflow.units import KVA_PER_MVA

if TYPE_CHECKING:
    from fcpflow.network.plant_names import PlantNames
    from fcpflow.planning import Connection, Findings, Limit, Scheme

Row = dict[str, Any]


def result_tables(
    outcomes: Sequence[Outcome],
    plans: Mapping[str, Plan],
    growths: Mapping[str, Growth],
    pricing: Pricing,
    network_files: Mapping[str, str],
    names: Mapping[str, PlantNames],
) -> dict[str, list[Row]]:
    """Groups keep the order given, and rows within a group the order in which they were found."""
    rows: dict[str, list[Row]] = {name: [] for name in TABLES}
    for outcome in outcomes:
        name = outcome.group.name
        dated = (plans[name], growths[name], pricing)
        group = _group_row(outcome) | _programme_cells(outcome, network_files.get(name)) | group_cells(*dated)
        for table, row in (
            ("groups", group),
            *_detail_rows(outcome, scheme_cells(*dated), pricing),
            *_committed_rows(outcome, pricing),
        ):
            rows[table].append(row | _name_cells(table, row, names[name]) | {"group": name})
    return rows


def _name_cells(table: str, row: Row, names: PlantNames) -> Row:
    """Each column that holds plant: by the model's names, and as people read them."""
    cells = {}
    for column in (column for column in NAMED.get(table, ()) if column in row):
        plant = (row[column],) if isinstance(row[column], str) else row[column]
        cells[column] = _joined(plant)
        if column.endswith("outage"):
            cells[f"{column}_name"] = names.outage(plant)
        else:
            cells[f"{column}_name"] = ", ".join(map(names.element, plant))
    return cells


def _detail_rows(outcome: Outcome, dates: Iterable[Row], pricing: Pricing) -> Iterator[tuple[str, Row]]:
    if outcome.result is None:
        return
    yield from _finding_rows(outcome.result.findings)
    yield from (("fault_levels", level._asdict()) for level in outcome.result.fault_levels)
    if outcome.result.connection:
        yield "generation", _generation_row(outcome.result.connection)
    schemes = outcome.result.programme.schemes if outcome.result.programme else ()
    for order, (scheme, date) in enumerate(zip(schemes, dates, strict=True), start=1):
        yield "reinforcements", {"order": order, **_scheme_row(scheme), **date}
        yield from (("options", {"order": order, **vars(option)}) for option in scheme.rejected)
        yield from (("scheme_costs", {"order": order, **row}) for row in _cost_rows(scheme))
        yield from (("deferral", {"order": order, **row}) for row in _deferral_rows(scheme, pricing))


def _deferral_rows(scheme: Scheme, pricing: Pricing) -> Iterator[Row]:
    if scheme.cost_gbp is None:
        return
    for one in scheme.deferrals:
        row = vars(one) | {
            "sites": tuple(site for site, _ in one.sites),
            "reduction_by_site": "; ".join(f"{site}: {mw:.4f}" for site, mw in one.sites),
        }
        if one.reduction_mw:
            saving_gbp = deferral_saving_gbp(scheme.cost_gbp, pricing.discount_pct, one.years_deferred)
            row["saving_gbp"] = saving_gbp
            row["ceiling_gbp_per_kw_year"] = saving_gbp / (KVA_PER_MVA * one.reduction_mw)
        yield row


def _committed_rows(outcome: Outcome, pricing: Pricing) -> Iterator[tuple[str, Row]]:
    """They follow the schemes. No limit calls for them, and they have no cost."""
    if outcome.result and (programme := outcome.result.programme):
        for order, one in enumerate(programme.committed, start=len(programme.schemes) + 1):
            row = {"order": order, "scheme": "own works", "equipment": one.name, "elements": one.elements}
            row |= {"years": one.years, "in_horizon": one.years <= pricing.horizon_years}
            yield "reinforcements", row | {"priced": False, "priced_cost_gbp": 0.0, "flags": "committed"}


def _group_row(outcome: Outcome) -> Row:
    group = outcome.group
    row = {
        "parent": group.parent,
        "kv": group.kv,
        "demand_mw": group.demand_mw,
        "demand_mva": group.demand_mva,
        "p2_class": outcome.p2_class,
        "status": outcome.status,
        "caveats": outcome.caveats,
    }
    if outcome.result is None:
        return row
    findings, dates = outcome.result.findings, outcome.result.dates
    if dates and dates.first:
        row |= _limit_cells("dated", dates.first)
    return row | _headroom_cells(outcome, findings) | _coverage_cells(findings)


def _headroom_cells(outcome: Outcome, findings: Findings) -> Row:
    demand_mva = outcome.group.demand_mva
    cells: Row = {}
    for limit in (limit for limit in findings.limits if limit.sets_headroom):
        cells.setdefault(f"{limit.kind}_headroom_mva", outcome.demand_at_mva(limit.exact_pct) - demand_mva)
    if own := findings.binding:
        capacity_mva = outcome.demand_at_mva(own.exact_pct)
        cells |= _limit_cells("limit", own)
        cells["capacity_mva"] = capacity_mva
        cells["headroom_mva"] = capacity_mva - demand_mva
    if findings.upstream:
        cells |= _limit_cells("upstream", findings.upstream)
        cells["upstream_group"] = findings.upstream.group
    if crossings_pct := [limit.exact_pct for limit in (own, findings.upstream) if limit]:
        cells["headroom_with_upstream_mva"] = outcome.demand_at_mva(min(crossings_pct)) - demand_mva
    return cells


def _coverage_cells(findings: Findings) -> Row:
    return {
        "swept_to_pct": findings.swept_to_pct,
        "unsolved_cases": len(findings.unsolved),
        "unwatched_branches": sum(asset.rating_mva is None for asset in findings.assets),
    }


def _programme_cells(outcome: Outcome, network_file: str | None) -> Row:
    if outcome.result is None or outcome.result.programme is None:
        return {}
    return {
        "secure_to_mva": outcome.secure_to_mva,
        "reinforced_network": network_file,
    }


def _limit_cells(prefix: str, limit: Limit) -> Row:
    return {
        f"{prefix}_scenario": limit.scenario,
        f"{prefix}_kind": limit.kind,
        f"{prefix}_element": limit.element,
        f"{prefix}_outage": limit.outage,
    }


def _finding_rows(findings: Findings) -> Iterator[tuple[str, Row]]:
    yield from (("limits", asdict(limit)) for limit in findings.limits)
    yield from (("assets", asdict(one) | {"watched": one.rating_mva is not None}) for one in findings.assets)
    yield from (("lost_supply", asdict(loss)) for loss in findings.lost_supply)
    yield from (("unsolved", asdict(case) | {"owners": _joined(case.owners)}) for case in findings.unsolved)


def _scheme_row(scheme: Scheme) -> Row:
    return _limit_cells("limit", scheme.trigger) | {
        "scheme": scheme.scheme,
        "equipment": scheme.equipment,
        "elements": scheme.elements,
        "trigger_mva": scheme.trigger_mva,
        "added_headroom_mva": scheme.added_headroom_mva,
        "cost_gbp": scheme.cost_gbp,
        "priced": scheme.priced_cost_gbp > 0,
        "priced_cost_gbp": scheme.priced_cost_gbp,
        "counted_cost_gbp": scheme.counted_cost_gbp,
        "flags": " ".join(scheme.flags),
    }


def _cost_rows(scheme: Scheme) -> Iterable[Row]:
    """One for each class and voltage, whatever the element."""
    rows: dict[object, Row] = {}
    for item in scheme.costs:
        kind = item.asset_class, item.kv, item.top_kv, item.priced
        rows.setdefault(kind, vars(item) | {"cost_gbp": 0.0})["cost_gbp"] += item.cost_gbp
    return rows.values()


def _generation_row(connection: Connection) -> Row:
    known = connection.test_size_mva is not None and (
        connection.schemes or "unresolved" not in connection.flags
    )
    row: Row = {
        "busbar": connection.busbar,
        "test_size_mva": connection.test_size_mva,
        "cost_gbp": sum(item.cost_gbp for item in connection.costs) if known else None,
        "reinforced_headroom_mva": connection.reinforced_mva,
        "sought_to_mva": connection.sought_to_mva,
        "schemes": "; ".join(connection.schemes),
        "flags": connection.flags,
    }
    for prefix, barrier in (("", connection.synchronous), ("inverter_", connection.inverter)):
        if barrier:
            row |= _limit_cells(f"{prefix}limit", barrier.limit)
            row |= {f"{prefix}headroom_mva": barrier.size_mva, f"{prefix}limit_kind": barrier.kind}
    return row


def _joined(names: Iterable[str]) -> str:
    return "+".join(names)
