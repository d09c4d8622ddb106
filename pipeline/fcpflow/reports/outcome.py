"""All that the tables need to know of one group."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcpflow.network.model import Group
    from fcpflow.planning.results import GroupResult, Scheme


@dataclass(frozen=True)
class Outcome:
    """A group's study: either its result or the cause of its failure."""

    group: Group
    p2_class: str
    growth_pct: float  # a year
    result: GroupResult | None = None
    failure: str | None = None
    reinforced_json: str | None = None
    seconds: float = 0.0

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


@dataclass(frozen=True)
class DatedScheme:
    scheme: Scheme
    years: float  # infinite if demand never reaches the trigger
    in_horizon: bool
    charge_gbp_per_kva_year: float


@dataclass(frozen=True)
class Charge:
    """A group's demand charge in £/kVA/year. None where it is not known."""

    method: str
    own: float | None
    with_upstream: float | None
    flags: tuple[str, ...]
    schemes: tuple[DatedScheme, ...]
