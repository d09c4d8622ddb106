"""Set one programme of schemes against another."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import zip_longest
from typing import Generic, NamedTuple, TypeVar

from fcpflow.pricing.annuity import discount_factor

T = TypeVar("T")
_SAME_YEARS = 0.02


class Due(NamedTuple, Generic[T]):
    work: Hashable  # the same for the same works
    years: float
    cost_gbp: float
    scheme: T


class Change(NamedTuple, Generic[T]):
    before: Due[T] | None
    after: Due[T] | None

    @property
    def latest(self) -> Due[T]:
        found = self.after or self.before
        assert found is not None
        return found

    @property
    def word(self) -> str:
        if self.before is None or self.after is None:
            return "dropped" if self.before else "new"
        moved_years = self.after.years - self.before.years
        return "same" if abs(moved_years) < _SAME_YEARS else "sooner" if moved_years < 0 else "later"

    def added_gbp(self, discount_pct: float) -> float:
        before_gbp, after_gbp = (present_cost_gbp([one] if one else [], discount_pct) for one in self)
        return after_gbp - before_gbp


def present_cost_gbp(schemes: Sequence[Due[T]], discount_pct: float) -> float:
    return sum(one.cost_gbp * discount_factor(discount_pct, one.years) for one in schemes)


def changes(before: Sequence[Due[T]], after: Sequence[Due[T]]) -> list[Change[T]]:
    """In order of date. Where the same works are built twice, first is matched with first."""
    return sorted(_matched(before, after), key=lambda change: change.latest.years)


def _matched(before: Sequence[Due[T]], after: Sequence[Due[T]]) -> Iterator[Change[T]]:
    for work in dict.fromkeys(one.work for one in (*after, *before)):
        sides = (
            sorted((one for one in side if one.work == work), key=lambda one: one.years)
            for side in (before, after)
        )
        yield from (Change(*pair) for pair in zip_longest(*sides))
