"""The nodes that have switchgear, its fault ratings, and the duties that are published for it."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.circuits import bare_nodes, branch_ends
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import Table, numbers
from fcpflow.settings.fault_level import FaultLevel

DUTIES = ("make", "break", "single_phase_make", "single_phase_break")
RATING_COLUMNS = tuple(f"{duty}_rating_ka" for duty in DUTIES)
PUBLISHED_COLUMNS = tuple(f"published_{duty}_ka" for duty in DUTIES)

_ABOVE_KV = 1.0
_SAME_VOLTAGE = 0.1


class Busbars(NamedTuple):
    """Figures are [busbar, duty], in the order of `DUTIES`, and NaN where there is none."""

    bus: Ints  # the one that names it
    rating_ka: Floats  # of the weakest switch that has no published duty
    published_ka: Floats  # of the switch with least margin, among those that have one
    published_rating_ka: Floats  # that switch's
    highest_published_ka: Floats
    guessed: Flags  # whether the model gives no rating
    bays: Ints


def busbars(grid: Grid, settings: FaultLevel) -> Busbars:
    """Every node above 1 kV but the bare joints of circuits."""
    count, node = len(grid.nodes.held_pu), grid.buses.node
    given, published = (
        figures_ka(grid.tables["bus"], names) for names in (RATING_COLUMNS, PUBLISHED_COLUMNS)
    )
    rated = ~np.isnan(given[:, :2]).all(axis=1)
    guessed = np.bincount(node, rated, minlength=count) == 0
    ends = np.bincount(branch_ends(grid)[1], minlength=count)
    by_preference = np.lexsort((~grid.buses.occupied, ~rated))
    bus = np.sort(by_preference[np.unique(node[by_preference], return_index=True)[1]])
    bus = bus[(grid.buses.kv[bus] > _ABOVE_KV) & (~guessed | ~bare_nodes(grid) | (ends > 2))[node[bus]]]
    bays = ends + np.bincount(node[grid.buses.occupied], minlength=count)
    given = _with_defaults(grid, given, published, guessed[node], settings)
    figures = (
        _unpublished_ratings(node, given, published, settings.make_per_break),
        *_least_margin(node, _for_both_faults(given), published, settings.duty_pct),
        -_least(node, -published),
    )
    rating_ka, published_ka, its_rating_ka, highest_ka = (ka[node[bus]] for ka in figures)
    return Busbars(
        bus, rating_ka, published_ka, its_rating_ka, highest_ka, guessed[node[bus]], bays[node[bus]]
    )


@per_grid
def has_fault_ratings(grid: Grid) -> bool:
    """If not, every busbar's is guessed."""
    return not np.isnan(figures_ka(grid.tables["bus"], RATING_COLUMNS[:2])).all()


def figures_ka(bus: Table, columns: tuple[str, ...]) -> Floats:
    """[bus, duty]. Tables write 0 for a figure that they lack."""
    ka = np.column_stack([numbers(bus, column) for column in columns])
    return np.where(ka > 0, ka, np.nan)


def _with_defaults(
    grid: Grid, given: Floats, published: Floats, guessed: Flags, settings: FaultLevel
) -> Floats:
    """A default is held against a node's published duties if it has any, and else against the model."""
    node, given = grid.buses.node, given.copy()
    has_duty = ~np.isnan(published).all(axis=1)
    wanting = guessed & (has_duty | ~np.isin(node, node[has_duty]))
    for kv, break_ka in settings.default_break_ka.items():
        here = wanting & np.isclose(grid.buses.kv, float(kv), rtol=_SAME_VOLTAGE)
        given[here, :2] = break_ka * settings.make_per_break, break_ka
        wanting &= ~here
    return given


def _for_both_faults(rating_ka: Floats) -> Floats:
    """A three-phase rating serves for single-phase faults, unless they have their own."""
    return np.where(np.isnan(rating_ka), np.tile(rating_ka[:, :2], 2), rating_ka)


def _least(node: Ints, ka: Floats) -> Floats:
    least_ka = np.full((node.max() + 1, ka.shape[1]), np.nan)
    np.fmin.at(least_ka, node, ka)
    return least_ka


def _unpublished_ratings(node: Ints, given: Floats, published: Floats, make_per_break: float) -> Floats:
    """Make and break imply one another, but not for a published switch: a disconnector breaks no fault."""
    rating_ka = _least(node, _for_both_faults(np.where(np.isnan(published), given, np.nan)))
    plain_ka = _least(node, np.where(np.isnan(published).all(axis=1, keepdims=True), given, np.nan))
    implied_ka = plain_ka[:, [1, 0]] * [make_per_break, 1 / make_per_break]
    rating_ka[:, :2] = np.where(np.isnan(_least(node, given[:, :2])), implied_ka, rating_ka[:, :2])
    return _for_both_faults(rating_ka)


def _least_margin(node: Ints, rating_ka: Floats, published: Floats, duty_pct: float) -> tuple[Floats, Floats]:
    """A duty and its rating. Any change adds the same kA to every switch, so this one fails first."""
    margin_ka = rating_ka * duty_pct / 100 - published
    duty_ka, its_rating_ka = np.full((2, node.max() + 1, len(DUTIES)), np.nan)
    for duty in range(len(DUTIES)):
        order = np.lexsort((-published[:, duty], margin_ka[:, duty]))  # NaN sorts last
        order = order[~np.isnan(published[order, duty])]
        nodes, first = np.unique(node[order], return_index=True)
        duty_ka[nodes, duty] = published[order[first], duty]
        its_rating_ka[nodes, duty] = rating_ka[order[first], duty]
    return duty_ka, its_rating_ka
