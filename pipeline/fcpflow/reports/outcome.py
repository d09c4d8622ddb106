"""All that the tables need to know of one group."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcpflow.network.model import Group
    from fcpflow.planning import GroupResult, Scheme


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
        if limits := self.result.findings.limits:
            is_broken = any(limit.trigger_pct == 0 or not limit.sets_headroom for limit in limits)
            return "exceeded" if is_broken else "limited"
        if self.result.dates and self.result.dates.first:
            return "limited"
        return "incomplete" if self.is_incomplete else "secure"

    @property
    def is_incomplete(self) -> bool:
        """No limit sets the headroom, but the sweep does not show that there is none."""
        if self.result is None or (findings := self.result.findings).binding:
            return False
        is_watched = any(asset.rating_mva is not None for asset in findings.assets)
        in_time = self.result.dates and self.result.dates.incomplete
        return not is_watched or bool(findings.unsolved or findings.neighbour or in_time)

    @property
    def secure_to_mva(self) -> float | None:
        """How far the programme was seen to hold."""
        if self.result is None or self.result.programme is None:
            return None
        dates = self.result.dates
        return dates.known_to_mva if dates else self.demand_at_mva(self.result.programme.secure_to_pct)

    @property
    def caveats(self) -> tuple[str, ...]:
        """A standing limit makes the status `exceeded`, which must not hide an incomplete sweep."""
        hidden = self.is_incomplete and self.status != "incomplete"
        return (*(self.result.caveats if self.result else ()), *["incomplete"] * hidden)

    def with_schemes(self, schemes: tuple[Scheme, ...]) -> Outcome:
        if self.result is None or self.result.programme is None:
            return self
        programme = replace(self.result.programme, schemes=schemes)
        return replace(self, result=replace(self.result, programme=programme))

    def demand_at_mva(self, growth_pct: float) -> float:
        return self.group.demand_mva * (1 + growth_pct / 100)
