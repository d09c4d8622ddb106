"""Which results rest on an assumption."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import pandas as pd

from fcpflow.errors import listing
from fcpflow.results import Results

_MOST_GROUPS = 4


class Stake(NamedTuple):
    words: str
    moves_results: bool = False


def with_caveat(results: Results | None, caveat: str) -> list[str]:
    rows = () if results is None else zip(results.groups["group"], results.groups["caveats"], strict=True)
    return [name for name, cell in rows if caveat in cell.split()]


def stake(groups: Iterable[str], results: Results | None, kinds: Collection[str] | None = None) -> Stake:
    """The headroom and spend of these groups. With `kinds`, only what limits of those kinds set."""
    names = list(dict.fromkeys(groups))
    if results is not None:
        reported = set(results.groups["group"])
        names = [name for name in names if name in reported]
    if not names:
        return Stake("")
    words = [f"Groups: {listing(names, _MOST_GROUPS)}."]
    if results is None:
        return Stake(words[0])
    limited = _of(results.groups, names, kinds).dropna(subset="headroom_mva")
    if len(limited):
        least = limited.sort_values("headroom_mva").iloc[0]
        what = "Least headroom" if kinds is None else "Least headroom that such a limit sets"
        words.append(f"{what}: {least['headroom_mva']:,.1f} MVA, in {least['group']}.")
    due = _of(results.reinforcements[results.reinforcements["in_horizon"]], names, kinds)
    if spend_gbp := float(due["counted_cost_gbp"].fillna(due["cost_gbp"]).sum()):
        what = "Schemes" if kinds is None else "Schemes for such limits"
        words.append(f"{what} within the horizon: £{spend_gbp / 1e6:,.2f}m.")
    return Stake(" ".join(words), bool(spend_gbp or len(limited)))


def _of(table: pd.DataFrame, groups: list[str], kinds: Collection[str] | None) -> pd.DataFrame:
    own = table[table["group"].isin(groups)]
    return own if kinds is None else own[own["limit_kind"].isin(kinds)]
