"""Branch and bound over the series of works for one part of the network."""

import heapq
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId
from fcpflow.planning.reinforcement.least_cost.outlook import FEW_NEEDS, Estimate, Outlook, due_in_order
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy, are_conductors
from fcpflow.planning.reinforcement.least_cost.series import Series, Step
from fcpflow.planning.reinforcement.least_cost.sizes import with_least_sizes, with_stronger_copies
from fcpflow.planning.reinforcement.projects import TOGETHER_PCT
from fcpflow.planning.reinforcement.timeline import Timeline

Asking = Generator[tuple[Remedy, ...], list[Need], None]
"""Yields works to build in the model, and is sent the needs that are left with them."""

SPARE_SURVEYS = 12  # after the first whole series is found
_SPARE_OUTLOOKS = 4000  # counted by their needs
_FAR_OVER_PCT = 50.0  # of its rating, by the end of the sweep
_CONDUCTOR_NODES = 2000  # summed over the surveys of the second search, since each solves the whole area
_CONDUCTOR_OUTLOOKS = 40_000
_WORTH_SEEKING = 0.005  # of the best present cost
_MOST_REPEATS = 10
_SOONER_PCT = 0.5
_UNKNOWN = Estimate(0.0, 0.0)
_EASED = 0.02  # of the excess


class _Branch(NamedTuple):
    unmet: int
    likely_gbp: float
    order: int
    least_gbp: float
    series: Series
    before: Series | None = None  # if its last work has yet to be seen to help
    outlook: Outlook | None = None  # once its needs are known


class Search:
    """It follows the most promising work at each need to the end, and then returns to the other branches."""

    def __init__(
        self, start: Series, needs: list[Need], remedies: Remedies, timeline: Timeline, most_schemes: int
    ) -> None:
        self._remedies, self._timeline, self._start = remedies, timeline, start
        self._needs: dict[tuple[object, ...], list[Need]] = {(): needs}
        self._most_solved = min(4 + 3 * len(needs), most_schemes)
        self._order, self._waiting = count(), list[_Branch]()
        self._surveys_left, self._outlooks_left = SPARE_SURVEYS + 3 * most_schemes, _SPARE_OUTLOOKS
        self.best: Series | None = None

    def run(self) -> Asking:
        yield from self._follow(self._branch(_UNKNOWN, self._start))
        self._surveys_left, self._outlooks_left = SPARE_SURVEYS, _SPARE_OUTLOOKS
        yield from self._do_without_each()
        yield from self._follow_the_rest()
        yield from self._size_to_need()

    def run_with_conductors_solved(self) -> Asking:
        """A line far past its rating has high losses, so its size moves flows that `run` takes as fixed."""
        needs = self._needs[()]
        thermal = [one for one in needs if one.id.key.kind == "thermal"]
        only_lines = all(are_conductors(self._remedies.sizes(one)) for one in thermal)
        # Such lines often collapse later on, which adds no choice of works.
        are_few = sum(one.id.key.kind != "collapse" for one in needs) <= FEW_NEEDS
        if are_few and only_lines and any(one.most > _FAR_OVER_PCT for one in thermal):
            nodes = len(needs[0].state.grid.nodes.held_pu)
            self._surveys_left = max(_CONDUCTOR_NODES // nodes, SPARE_SURVEYS)
            self._outlooks_left = _CONDUCTOR_OUTLOOKS
            yield from self._search_again()

    def _search_again(self) -> Asking:
        start = replace(self._start, solves_conductors=True)
        yield from self._date_best(start)
        first, self._waiting = self.best, [self._branch(_UNKNOWN, start)]
        yield from self._follow_the_rest()
        if self.best is not first:
            yield from self._size_to_need()

    def _date_best(self, series: Series) -> Asking:
        """Solve its works in turn, so that other series compete with its true dates and what it leaves."""
        if self.best is None:
            return
        series, all_help = replace(series, unmet=self.best.unmet), True
        for step in with_stronger_copies(self.best, self._remedies):
            if not (due := due_in_order(series, self.needs_after(series))):
                break
            earliest, level = due[0]
            need = next((one for one, _ in due if one.id == step.need.id), earliest)
            solved = step.remedy._replace(uprating=1.0)
            dated = series.best_timed(Step(need, level, solved), self._timeline)
            before, series = series, series.then(dated, self._timeline)
            yield from self._solve(series)
            all_help &= self._helps(before, series)
        outlook = Outlook(series, self.needs_after(series), self._remedies, self._timeline)
        is_whole = outlook.is_secure and all_help
        self.best = series if is_whole else replace(self.best, present_gbp=outlook.estimate.likely_gbp)

    def correct_best(self, resized: Series) -> None:
        """Sizes were only estimated. Other series must compete with its true cost."""
        self.best = replace(self._of(list(resized.steps)), unmet=resized.unmet)

    def _follow_the_rest(self) -> Asking:
        while self._waiting and self._outlooks_left > 0:
            yield from self._follow(heapq.heappop(self._waiting))

    def needs_after(self, series: Series) -> list[Need]:
        return self._needs[series.state]

    def _follow(self, branch: _Branch, barred: object = None) -> Asking:
        """To the end, or until it costs too much. It builds no work whose identity is `barred`."""
        choices = [branch]
        while choices:
            if not self._is_promising(branch := heapq.heappop(choices)):
                continue
            series, outlook = branch.series, branch.outlook
            if outlook is None:
                yield from self._survey(branch)
                if series.state in self._needs and (
                    branch.before is None or self._helps(branch.before, series)
                ):
                    heapq.heappush(choices, self._with_outlook(branch))
                continue
            for other in choices:
                heapq.heappush(self._waiting, other)
            if outlook.is_secure:
                self.best = self._trimmed(series)
                return
            branches = (
                self._branch(estimate, one, series)
                for estimate, one in outlook.next_series(self._ceiling(series))
            )
            allowed = [
                one for one in branches if not (one.before and one.series.solved[-1].work.identity == barred)
            ]
            choices = sorted(self._without_stopgaps(allowed, len(series.steps)))

    def _without_stopgaps(self, branches: list[_Branch], done: int) -> Iterator[_Branch]:
        """They wait their turn, since an estimate trusts that some later work will relieve them all."""
        for one in branches:
            if any(step.stopgap for step in one.series.steps[done:]):
                heapq.heappush(self._waiting, one)
            else:
                yield one

    def _survey(self, branch: _Branch) -> Asking:
        series = branch.series
        if len(series.solved) <= self._most_solved and self._surveys_left > self._surveys_to_keep(branch):
            yield from self._solve(series)

    def _solve(self, series: Series) -> Asking:
        if series.state not in self._needs:
            self._surveys_left -= 1
            self._needs[series.state] = yield series.solved

    def _surveys_to_keep(self, branch: _Branch) -> int:
        """Each further work takes a survey. Among many needs, it will have about as many as the best."""
        if self.best is None or len(self._needs[()]) <= FEW_NEEDS:
            return 0
        return max(len(self.best.solved) - len(branch.series.solved) - 1, 0)

    def _with_outlook(self, branch: _Branch) -> _Branch:
        series = branch.series
        outlook = Outlook(series, self.needs_after(series), self._remedies, self._timeline)
        self._outlooks_left -= 1 + len(self.needs_after(series))
        least_gbp, likely_gbp = outlook.estimate
        likely_gbp += self._repeats_gbp(series) if branch.before else 0.0
        return branch._replace(least_gbp=least_gbp, likely_gbp=likely_gbp, outlook=outlook)

    def _do_without_each(self) -> Asking:
        """Works that are due at once are chosen in turn, so a later one may spoil the case for an earlier."""
        tried: set[object] = set()
        while self.best:
            level = self._start.level + TOGETHER_PCT
            at_once = [step for step in self.best.steps if step.is_solved and step.level <= level]
            if not (untried := [step for step in at_once if step.remedy.work.identity not in tried]):
                return
            dropped = max(untried, key=lambda step: step.remedy.cost_gbp)
            tried.add(work := dropped.remedy.work.identity)
            self._surveys_left += 1
            yield from self._follow(
                self._branch(_UNKNOWN, self._of([one for one in at_once if one is not dropped])), work
            )

    def _size_to_need(self) -> Asking:
        """A new transformer need not match the old. Take smaller ones while no limit comes sooner."""
        if (best := self.best) is None:
            return
        steps = list(best.steps)
        for number, step in enumerate(best.steps):
            by_then = sum(one.level <= step.level + TOGETHER_PCT for one in steps)
            with_like = self._needs.get(self._of(list(best.steps[:by_then])).state)
            for smaller in (
                self._remedies.smaller(step.remedy) if step.is_solved and with_like is not None else ()
            ):
                tried = [*steps[:number], step._replace(remedy=smaller), *steps[number + 1 :]]
                if not _as_good(best, (yield self._of(tried[:by_then]).solved), with_like or []):
                    break
                steps = tried
                self._remedies.eased[smaller.work.identity] |= self.met_by(step)
        self.best = replace(self._of(steps), unmet=best.unmet)

    def _trimmed(self, series: Series) -> Series:
        steps = with_least_sizes(series.steps, self._needs, self._remedies)
        return replace(self._of(steps), unmet=series.unmet)

    def _of(self, steps: list[Step]) -> Series:
        series = self._start
        for step in steps:
            series = series.then(step, self._timeline)
        return series

    def _branch(self, estimate: Estimate, series: Series, before: Series | None = None) -> _Branch:
        before = before if before and len(series.solved) > len(before.solved) else None
        return _Branch(
            len(series.unmet), estimate.likely_gbp, next(self._order), estimate.least_gbp, series, before
        )

    def _ceiling(self, series: Series) -> float:
        """The present cost from which a series that leaves as much unmet is of no interest."""
        if self.best is None or len(series.unmet) < len(self.best.unmet):
            return np.inf
        return (
            self.best.present_gbp * (1 - _WORTH_SEEKING)
            if len(series.unmet) == len(self.best.unmet)
            else -np.inf
        )

    def _is_promising(self, branch: _Branch) -> bool:
        return branch.least_gbp < self._ceiling(branch.series)

    def _helps(self, before: Series, series: Series) -> bool:
        """Also records what else that work meets. A capacitor must not lift any customer above the band."""
        step, eased = series.steps[-1], self._eased(before, series)
        self._remedies.learn(step.remedy, (need.id for need in self.needs_after(before)), eased)
        high = {need.id for need in self.needs_after(series) if need.is_too_high}
        high -= {need.id for need in self.needs_after(before) if need.is_too_high}
        return step.need.id in eased and not (high and step.remedy.work.capacitor)

    def _repeats_gbp(self, series: Series) -> float:
        """A cheap work that goes a third of the way would be needed twice more. The estimate has it once."""
        step = series.steps[-1]
        left = next((need for need in self.needs_after(series) if need.id == step.need.id), None)
        if left is None or (level := max(left.crossing(), step.level)) == np.inf:
            return 0.0
        before, after = step.need.most, left.most
        repeats = min(after / (before - after), _MOST_REPEATS) if after < before < np.inf else 1.0
        cost_gbp = step.remedy.cost_gbp + step.remedy.fixed_gbp
        return float(max(repeats - 1, 0) * cost_gbp * self._timeline.discount((level + left.levels[-1]) / 2))

    def met_by(self, step: Step) -> set[NeedId]:
        return self._remedies.eased[step.remedy.work.identity]

    def _eased(self, before: Series, after: Series) -> set[NeedId]:
        """The needs that the works added since `before` clear, put off or lessen."""
        left = {need.id: need for need in self.needs_after(after)}
        return {
            need.id
            for need in self.needs_after(before)
            if need.id not in left or _is_eased(need, left[need.id])
        }


def _as_good(series: Series, needs: list[Need], others: list[Need]) -> bool:
    """Whether nothing fails sooner than among the others, before its branch is replaced or after."""
    known = {need.id: need for need in others}
    return all(
        need.id in known and need.crossing(uprating) >= known[need.id].crossing(uprating) - _SOONER_PCT
        for need in needs
        for uprating in (1.0, series.uprating(need))
    )


def _is_eased(before: Need, after: Need) -> bool:
    """Where several outages break one limit, a work may ease just the worst."""
    failing = [
        (old, new) for old, new in zip(before.excess.tolist(), after.excess.tolist(), strict=True) if old > 0
    ]
    if not all(new > old * (1 - _EASED) for old, new in failing):
        return all(old < np.inf for old, _ in failing) or not all(new > 0 for _, new in failing)
    is_other_outage = before.outage != after.outage and not set(before.outage) & set(after.outage)
    return is_other_outage and not after.most > before.most * (1 + _EASED)
