"""Try every series of schemes on a small seeded network, to check the least-cost search.

The tests take a few seeds. For more, run `python tests/every_series.py FAMILY FIRST_SEED LAST_SEED`.
"""

import sys
from itertools import count
from operator import itemgetter

import numpy as np

from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.reinforcement import schemes
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.candidates import candidates, partners
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.projects import Places, Stage, projects, with_fixed_cost
from fcpflow.planning.reinforcement.stages import Stages
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.search.confirmation import confirmed_limits
from fcpflow.planning.search.first_limit import next_limit
from fcpflow.planning.setup import even_growth
from sketch import Sketch

RATE = 1.02
MOST_STATES = 3000
TAPS = {
    "tap_side": "hv",
    "tap_neutral": 0,
    "tap_pos": 0,
    "tap_min": -10,
    "tap_max": 6,
    "tap_step_percent": 1.67,
}


def small_network(seed):
    """Two primaries on transformer feeders, or on a ring. Either may be overloaded today or soon."""
    rng, sketch = np.random.default_rng(seed), Sketch("Grid 33")
    is_ring = seed % 3 == 2
    for town in "AB":
        km, mva = rng.uniform(1, 9), rng.choice([10.0, 15.0, 24.0])
        for leg in "12":
            end = f"{town}{'' if is_ring else leg} 33"
            if leg == "1" or not is_ring:
                sketch.line(f"{town} line {leg}", "Grid 33", end, km, df=rng.choice([0.6, 1.0]))
            sketch.trafo(
                f"{town} T{leg}", end, f"{town} 11", mva, **TAPS, tap_changer_type="Ratio", target_vm_pu=1.0
            )
        sketch.load(f"{town} 11", (p_mw := min(mva, 15) * rng.uniform(0.55, 1.0)), 0.2 * p_mw)
    if is_ring:
        sketch.line("Link", "A 33", "B 33", rng.uniform(1, 5))
    return sketch.net


def thin_lines(seed, loading=(0.8, 1.5)):
    """A town on two thin lines of unlike length, or two towns on a ring. `loading` is of one rating."""
    rng, sketch = np.random.default_rng(seed), Sketch("Grid 33")
    towns = ["A 33", "B 33"] if seed % 2 else ["A 33"]
    sketch.line("West", "Grid 33", towns[0], rng.uniform(1, 8))
    sketch.line("East", "Grid 33", towns[-1], rng.uniform(1, 8))
    if len(towns) > 1:
        sketch.line("Link", *towns, rng.uniform(1, 5))
    sketch.net.line[["max_i_ka", "r_ohm_per_km", "x_ohm_per_km"]] = 0.2, 0.5, 0.39
    total_mw = 11.4 * rng.uniform(*loading)
    for town, share in zip(towns, rng.dirichlet([4] * len(towns)), strict=True):
        sketch.load(town, total_mw * share, 0.2 * total_mw * share)
    return sketch.net


def overloaded(seed):
    return thin_lines(seed, (1.5, 3.0))


def planned(net, position=0, **settings):
    inputs = load_inputs(net, {"fault_level.enabled": False, **settings})
    [area] = inputs.areas
    cases, findings = confirmed_limits(even_growth(area, area.groups[position], inputs.study, 40))
    timeline = Timeline.of_growth(RATE ** np.arange(101), 6.9)
    return cases[0].setup, inputs.catalogue, Stages(cases[0].setup, findings, inputs.catalogue, timeline)


def present_gbp(stages, start, catalogue):
    total = 0.0
    for project in projects(stages, Places(start.grid)):
        costs = tuple(item for stage in project for work in stage.works for item in work.costs)
        years = np.log1p(max(project[0].due_pct, 0) / 100) / np.log(RATE)
        total += (
            sum(item.cost_gbp for item in with_fixed_cost(stores_for(start, catalogue), costs)) / 1.069**years
        )
    return total


def with_each_conductor(stores, work):
    """A copy of one line, with each conductor that is larger than its original's."""
    if len(work.copies) == len(work.elements) == 1:
        line = list(stores.grid.branches.name).index(name := work.elements[0])
        for size in () if stores.is_transformer(line) else schemes.stronger_copies(stores, line):
            yield schemes.built_stronger(work, name, size)


def every_choice(state, catalogue, limit):
    """Each scheme with every size of new plant; and each size for the branch, alone or with a partner."""
    stores = stores_for(state, catalogue)
    for work in candidates(state, stores, limit):
        yield (work,)
        yield from ((smaller,) for smaller in schemes.with_smaller_units(stores, work) if not work.changes)
        yield from ((stronger,) for stronger in with_each_conductor(stores, work))
    if limit.kind == "thermal":
        own, *others = partners(stores, list(state.grid.branches.name).index(limit.element))
        larger = schemes.larger_transformers if stores.is_transformer(own) else schemes.larger_conductors
        for work in larger(stores, [own]):
            yield (work,)
            yield from ((work, more) for other in others for more in larger(stores, [other]))


def dates(done, limit):
    """When the limit is reached; or with the work before, which may save a fixed cost."""
    if not done or limit.exact_pct <= max(done[-1].due_pct, 0):
        return [max([limit.exact_pct, *(stage.due_pct for stage in done)])]
    return [limit.exact_pct, done[-1].due_pct]


class TooManySeriesError(Exception):
    pass


def cheapest_series(start, catalogue, below_gbp):
    """The least present cost of any secure series, and that series, if it is below a figure."""
    best, states = (below_gbp, None), count()

    def extend(state, datings):
        """`datings` are one series with its costs, for each way to bring works forward into one project."""
        nonlocal best
        if next(states) > MOST_STATES:
            raise TooManySeriesError
        if (limit := next_limit(state, 0.0, ())) is None:
            best = min(datings, key=itemgetter(0))
            return
        replaced = {name for stage in datings[0][1] for work in stage.works for name in work.replaced}
        choices = {tuple(w.identity for w in some): some for some in every_choice(state, catalogue, limit)}
        for works in choices.values():
            if all(replaced.isdisjoint(work.replaced) for work in works):
                dated = (
                    (*done, Stage(state, limit, due_pct, works))
                    for _, done in datings
                    for due_pct in dates(done, limit)
                )
                costed = ((present_gbp(one, start, catalogue), one) for one in dated)
                if cheap := [one for one in costed if one[0] < best[0]]:
                    extend(built(state, *works), cheap)

    extend(start, [(0.0, ())])
    return best


def described(stages):
    return "; ".join(
        f"{work.scheme} {'+'.join(work.elements)} ({work.equipment}) at {stage.due_pct:.1f}%"
        for stage in stages
        for work in stage.works
    )


def main(family, first_seed, last_seed):
    """Prints each seed for which some series is over 2% cheaper, or which has too many series to try."""
    network = {one.__name__: one for one in (small_network, thin_lines, overloaded)}[family]
    for seed in range(int(first_seed), int(last_seed) + 1):
        start, catalogue, stages = planned(network(seed))
        found_gbp = present_gbp(stages.done, start, catalogue)
        try:
            best_gbp, best = cheapest_series(start, catalogue, found_gbp / 1.02)
        except TooManySeriesError:
            print(f"{seed}: too many series", flush=True)
            continue
        if best:
            print(f"{seed}: {found_gbp / best_gbp - 1:.1%} dearer")
            print(f"  found {described(stages.done)}\n  best  {described(best)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
