"""How to read a row of groups.csv beside its limits, for the terminal, the page and comparisons."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[str, Any]


def is_clear(group: Row) -> bool:
    """Whether the sweep shows that nothing limits demand. A standing limit may still be broken."""
    return not group["limit_kind"] and is_judged(group)


def is_judged(group: Row) -> bool:
    is_studied = group["status"] in ("secure", "limited", "exceeded")
    return is_studied and "incomplete" not in group["caveats"].split()


def is_dated_apart(group: Row) -> bool:
    """Whether its date is that of a limit along the forecast, which is not the even sweep's first."""
    dated = group.get("dated_kind"), group.get("dated_element")
    return bool(dated[0]) and dated != (group["limit_kind"], group["limit_element"])


def standing(limits: Iterable[Row]) -> list[Row]:
    return [limit for limit in limits if "standing" in limit["flags"].split()]


def binding(limits: Iterable[Row]) -> Row | None:
    """The one of a group's limits that sets its headroom."""
    return next((limit for limit in limits if "standing" not in limit["flags"].split()), None)


def is_due_now(limits: Iterable[Row]) -> bool:
    """`exceeded` does not say so, since a standing limit gives that status too."""
    first = binding(limits)
    return first is not None and first["trigger_pct"] == 0


def no_limit(group: Row) -> str:
    """For a group that `is_clear`."""
    return f"{'none' if group['status'] == 'secure' else 'no demand limit'} to +{group['swept_to_pct']:g}%"
