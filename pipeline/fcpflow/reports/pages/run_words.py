"""A run's findings in plain words. All of it is text, which the templates escape."""

from collections.abc import Iterator
from typing import Any

from fcpflow.reports import verdicts
from fcpflow.reports.pages.shell import number
from fcpflow.results.caveats import meanings

Row = dict[str, Any]

# Each has a shape of its own, so that colour is never the only signal.
SIGNS = {"exceeded": "▲", "failed": "✖", "incomplete": "?", "limited": "◆", "secure": "✔"}
FLAGS = {
    "existing": "limit broken today",
    "unresolved": "unresolved: no scheme helps",
    "sense-check": "sense-check: unusually costly",
    "transmission": "partly the transmission owner's",
    "shared": "priced in another group that needs it no later",
    "upstream": "charged to the group above",
    "own": "the study's own scheme or cost",
    "committed": "committed: not charged",
    "understated": "understated: a limit has no scheme",
    "upstream-understated": "understated: a limit above has no scheme",
    "incomplete": "the study is incomplete",
    "upstream-unknown": "a charge above is not known",
    "beyond-sweep": "demand outruns the sweep",
    "benefit-unknown": "the offset demand charge is not known",
    "fault-not-assessed": "fault level not assessed",
    "adds-to-overstress": "adds a little to switchgear that is already over its rating",
    "default-rating": "default switchgear rating",
    "no-test-size": "no test size",
    "unpriced": "some cost is not charged",
    "standing": "standing: broken whatever the demand",
    "assumed": "assumed: transfer capacity is not known",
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
NO_DEFERRAL = {
    "not-due": "the scheme is not due",
    "fault-level": "less demand is no remedy for fault level",
    "beyond-reduction": "no reduction is enough",
    "none-needed": "no reduction is needed",
}
_MOST_CAVEATS = 3
UNITS = {"thermal": "%", "voltage": "pu", "supply": "MW", "collapse": "pu", "fault": "kA"}


def flags(text: str) -> list[str]:
    """Illustrative costs are declared once, at the head of the page."""
    return [FLAGS.get(flag, flag) for flag in text.split() if flag != "illustrative"]


def limit(kind: str, element: str) -> str:
    return _BRIEF.get(kind, "{}").format(element)


def outage(name: str) -> str:
    return f"with {name} out" if name else "with the network intact"


def first_limit(group: Row) -> str:
    if verdicts.is_dated_apart(group):
        return f"{limit(group['dated_kind'], group['dated_element_name'])}, along the forecast"
    if group["limit_kind"]:
        return limit(group["limit_kind"], group["limit_element_name"])
    return verdicts.no_limit(group) if verdicts.is_clear(group) else "not known"


def standing(group: Row) -> list[str]:
    return list(
        dict.fromkeys(limit(one["kind"], one["element_name"]) for one in verdicts.standing(group["limits"]))
    )


def sentence(group: Row) -> str:
    if group["state"] == "failed":
        return f"This group could not be studied, so it is not known to be secure ({group['status']})."
    broken = standing(group)
    return _demand_sentence(group) + (f" Broken whatever the demand: {'; '.join(broken)}." if broken else "")


def _demand_sentence(group: Row) -> str:
    if verdicts.is_dated_apart(group) and not verdicts.is_due_now(group["limits"]):
        reached = _AHEAD[group["dated_kind"]].format(group["dated_element_name"])
        return f"{reached} along the forecast {outage(group['dated_outage_name'])}; {_when(group)}."
    if group["state"] == "secure":
        return f"No limit is reached in this group up to {group['swept_to_pct']:g}% growth."
    if verdicts.is_clear(group):
        return f"There is {verdicts.no_limit(group)}."
    first = verdicts.binding(group["limits"])
    if first is None:
        return "The study is incomplete, so this is not a pass: some cases could not be judged."
    case = outage(first["outage_name"]) + (
        " in the maintenance season" if first["scenario"] != "peak" else ""
    )
    if first["trigger_pct"] == 0:
        what, when = (
            f"{_TODAY[first['kind']].format(first['element_name'])} {case}, at today's demand",
            "due now",
        )
    else:
        reached = _AHEAD[first["kind"]].format(first["element_name"])
        what, when = f"{reached} at {number(first['exact_pct'])}% growth {case}", _when(group)
    if "assumed" not in first["flags"].split():
        return f"{what}; {when}."
    cure = (
        f" {number(first['shortfall_mw'])} MW of it would clear the limit." if first["shortfall_mw"] else ""
    )
    return f"{what}. No scheme is planned, as the transfer capacity is not known.{cure}"


def _when(group: Row) -> str:
    years, year = group["limit_years"], group.get("limit_year")
    when = "not due at the growth assumed" if years is None else f"due in {number(years)} years"
    return f"{when}, in {year:.0f}" if year else when


def cautions(group: Row) -> Iterator[str]:
    """What a reader must know before relying on the group's status."""
    yield from meanings([group["caveats"]]).values()
    if count := sum("unresolved" in row["flags"].split() for row in group["reinforcements"]):
        yield _counted(count, "unresolved limit", "unresolved limits")
    if any("sense-check" in row["flags"].split() for row in group["reinforcements"]):
        yield "cost needs a sense check"
    if count := sum(row["status"] == "exceeded" for row in group["fault_levels"]):
        yield f"fault level exceeded at {_counted(count, 'busbar', 'busbars')}"
    if (headroom := group["headroom_with_upstream_mva"]) is not None and group["upstream_group"]:
        own = group["headroom_mva"]
        if own is None or headroom < own:
            yield f"{group['upstream_group']}, above, leaves headroom of {number(headroom)} MVA"


def folded_caveats(group: Row) -> list[str]:
    """A long list would bury the overview's figures. Nothing that qualifies a pass is folded away."""
    caveats = list(meanings([group["caveats"]]).values())
    return caveats if len(caveats) > _MOST_CAVEATS and group["state"] == "exceeded" else []


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
