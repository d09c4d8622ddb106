"""A group's diagram, with what each of its limits and schemes picks out in it."""

import re
from collections.abc import Collection

from fcpflow.reports.pages import run_words
from fcpflow.reports.pages.drawing.parts import Area, Row
from fcpflow.reports.pages.drawing.sheet import sheet

_BUILT = re.compile(r"( new(#\d+)?)+$")  # a scheme's copy is shown at its original
_COPIES = ("parallel circuit", "another transformer", "second supply")
_PLANT = ("element", "outage", "switching", "built")


def diagram(area: Area, group: Row) -> Row | None:
    limits = [_limit(row, area) for row in group["limits"]]
    schemes = [_scheme(row, area) for row in group["reinforcements"]]
    wanted = {name for one in limits + schemes for key in _PLANT for name in one.get(key, ())}
    first = next((i for i, row in enumerate(group["limits"]) if "standing" not in row["flags"].split()), 0)
    if (drawn := sheet(area, group["group"], wanted)) is None:
        return None
    shown = {name for part in drawn["parts"] for name in part.get("branches", ())}
    loaded = {
        index: edge.name
        for index, edge in enumerate(area.edges)
        if edge.name in shown and edge.kind != "open"
    }
    solved = {tuple(one["limit"]): one["loading_pct"] for one in group.get("limit_loadings", ())}
    for row, limit in zip(group["limits"], limits, strict=True):
        if loading_pct := solved.get((row["scenario"], row["kind"], row["element"])):
            limit["loadings"] = [loading_pct[index] for index in loaded]
    drawn["loaded"] = list(loaded.values())
    return drawn | {"limits": limits, "schemes": schemes, "first": first, "complete": area.is_complete}


def _limit(row: Row, area: Area) -> Row:
    title = run_words.limit(row["kind"], row["element_name"])
    words = f"Limit: {title}, with {row['outage_name'] or 'nothing'} out"
    if row["switching_name"]:
        words += f", after closing {row['switching_name']}"
    words += f". Season: {row['scenario']}. Growth: {row['trigger_pct']:g}%."
    if row["value"] is not None:
        unit = run_words.UNITS[row["kind"]]
        digits, unit = 3 if unit == "pu" else 1, unit if unit == "%" else f" {unit}"
        words += (
            f" It is at {row['value']:.{digits}f}{unit}, against {row['limit']:.{digits}f}{unit} allowed."
        )
    plant = {key: plant_in(row[key], area.codes) for key in ("element", "outage", "switching")}
    return plant | {"title": f"{title} ({row['scenario']})", "words": words}


def _scheme(row: Row, area: Area) -> Row:
    title = f"{row['order']}. {row['scheme']}"
    words = f"Scheme {title}" + (f" ({row['equipment']})" if row["equipment"] else "")
    is_built = "unresolved" not in row["flags"].split()
    return {
        "title": f"{title}: {row['elements_name'] or row['limit_element_name']}",
        "words": f"{words}: {row['elements_name']}." if is_built else f"{words}. Nothing is built.",
        "element": plant_in(row["limit_element"], area.codes),
        "built": plant_in(row["elements"], area.codes) if is_built else [],
        "beside": row["scheme"] in _COPIES,
    }


def plant_in(cell: str | None, codes: Collection[str]) -> list[str]:
    """The names that a table's cell joins with `+`. A name may itself hold a `+`."""
    pieces, found = (cell or "").split("+"), []
    while pieces:
        runs = ((count, "+".join(pieces[:count])) for count in range(len(pieces), 0, -1))
        known = ((count, name) for count, run in runs for name in (run, _BUILT.sub("", run)) if name in codes)
        count, name = next(known, (1, ""))
        found += [name] if name else []
        del pieces[:count]
    return found
