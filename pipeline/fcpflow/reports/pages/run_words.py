"""A run's findings in plain words. All of it is text, which the templates escape."""

from collections.abc import Iterator, Sequence
from typing import Any

from fcpflow.reports.pages.shell import number

Row = dict[str, Any]

# Each has a shape of its own, so that colour is never the only signal.
SIGNS = {"exceeded": "▲", "failed": "✖", "incomplete": "?", "limited": "◆", "secure": "✔"}
FLAGS = {
    "existing": "limit broken today",
    "unresolved": "unresolved: no scheme helps",
    "sense-check": "sense-check: unusually costly",
    "transmission": "partly the transmission owner's",
    "upstream": "charged to the group above",
    "own": "the study's own scheme or cost",
    "understated": "understated: a limit has no scheme",
    "upstream-understated": "understated: a limit above has no scheme",
    "incomplete": "the study is incomplete",
    "upstream-unknown": "a charge above is not known",
    "beyond-sweep": "demand outruns the sweep",
    "benefit-unknown": "the offset demand charge is not known",
    "fault-not-assessed": "fault level not assessed",
    "default-rating": "default switchgear rating",
    "no-test-size": "no test size",
    "unpriced": "some cost is not charged",
}
_BRIEF = {
    "thermal": "{} overloads",
    "voltage": "voltage at {}",
    "supply": "supply lost at {}",
    "collapse": "voltage collapse ({})",
    "fault": "fault level at {}",
    "reverse": "reverse flow in {}",
}
_AHEAD = {
    "thermal": "{} reaches its rating",
    "voltage": "The voltage at {} reaches its limit",
    "supply": "The demand cut off at {} reaches the most allowed",
    "collapse": "The voltage collapses",
    "fault": "The fault level at {} reaches the switchgear's rating",
}
_TODAY = {
    "thermal": "{} is over its rating",
    "voltage": "The voltage at {} is outside its limits",
    "supply": "More demand is cut off at {} than is allowed",
    "collapse": "The voltage collapses",
    "fault": "The fault level at {} is over the switchgear's rating",
}
UNITS = {"thermal": "%", "voltage": "pu", "supply": "MW", "collapse": "pu", "fault": "kA"}


def flags(text: str) -> list[str]:
    """Illustrative costs are declared once, at the head of the page."""
    return [FLAGS.get(flag, flag) for flag in text.split() if flag != "illustrative"]


def limit(kind: str, element: str) -> str:
    return _BRIEF.get(kind, "{}").format(element)


def outage(names: Sequence[str]) -> str:
    if not names:
        return "with the network intact"
    if len(names) > 2:
        return f"with {names[0]} and {len(names) - 1} other branches out"
    return f"with {' and '.join(names)} out"


def sentence(group: Row) -> str:
    if group["state"] == "failed":
        return f"This group could not be studied, so it is not known to be secure ({group['status']})."
    if group["state"] == "incomplete":
        return "The study is incomplete, so this is not a pass: some cases could not be judged."
    if group["state"] == "secure":
        return f"No limit is reached in this group up to {group['swept_to_pct']:g}% growth."
    first = group["first_limit"]
    if first is None:
        return f"The first limit: {limit(group['limit_kind'], group['limit_element'])}."
    case = outage(first["outage"]) + (" in the maintenance season" if first["scenario"] != "peak" else "")
    if group["state"] == "exceeded":
        return f"{_TODAY[first['kind']].format(first['element'])} {case}, at today's demand; due now."
    years = group["limit_years"]
    when = "not due at the growth assumed" if years is None else f"due in {number(years)} years"
    what = _AHEAD[first["kind"]].format(first["element"])
    return f"{what} at {number(first['exact_pct'])}% growth {case}; {when}."


def cautions(group: Row) -> Iterator[str]:
    """What a reader must know before relying on the group's status."""
    if count := sum("unresolved" in row["flags"].split() for row in group["reinforcements"]):
        yield _counted(count, "unresolved limit", "unresolved limits")
    if any("sense-check" in row["flags"].split() for row in group["reinforcements"]):
        yield "cost needs a sense check"
    if count := group["unsolved_cases"]:
        yield _counted(count, "outage stops solving", "outages stop solving")
    if count := group["unwatched_branches"]:
        yield _counted(count, "branch has no rating", "branches have no rating")
    statuses = [row["status"] for row in group["fault_levels"]]
    if count := statuses.count("exceeded"):
        yield f"fault level exceeded at {_counted(count, 'busbar', 'busbars')}"
    if "not assessed" in statuses or "no rating" in statuses:
        yield ("some fault levels" if "within rating" in statuses else "fault levels") + " not assessed"
    if (headroom := group["headroom_with_upstream_mva"]) is not None and group["upstream_group"]:
        own = group["headroom_mva"]
        if own is None or headroom < own:
            yield f"{group['upstream_group']}, above, leaves headroom of {number(headroom)} MVA"


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
