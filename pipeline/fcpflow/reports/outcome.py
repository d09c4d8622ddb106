"""All that the tables need to know of one group."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcpflow.network.model import Group
    from fcpflow.planning import GroupResult


@dataclass(frozen=True)
class Outcome:
    """A group's study: either its result or the cause of its failure."""

    group: Group
    p2_class: str
    result: GroupResult | None = None
    failure: str | None = None
    reinforced_json: str | None = None
    seconds: float = 0.0
    reused: bool = False  # from an earlier run into the same folder

    @property
    def status(self) -> str:
        if self.result is None:
            return f"failed: {self.failure}"
        findings = self.result.findings
        if findings.limits:
            return "exceeded" if any(limit.trigger_pct == 0 for limit in findings.limits) else "limited"
        is_watched = any(asset.rating_mva is not None for asset in findings.assets)
        return "secure" if is_watched and not (findings.unsolved or findings.neighbour) else "incomplete"

    def demand_at_mva(self, growth_pct: float) -> float:
        return self.group.demand_mva * (1 + growth_pct / 100)
