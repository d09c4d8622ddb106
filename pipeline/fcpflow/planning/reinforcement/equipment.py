"""Match the plant in a model with the catalogue, and cost it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from math import dist, log, sqrt
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from fcpflow.network.derived import per_grid
from fcpflow.network.grid.branches import branch_row
from fcpflow.network.model import Grid
from fcpflow.planning.findings import AssetClass, CostItem
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue
from fcpflow.settings.catalogue import Capacitor, Conductor, ProjectCost, Switchgear, Transformer

T = TypeVar("T", Capacitor, Conductor, ProjectCost, Switchgear)
W = TypeVar("W")
P = ParamSpec("P")

# Cables are near 0.1 ohm/km and overhead lines near 0.4. Far above that, the length is not a real one.
OVERHEAD_FROM_OHM_PER_KM = 0.25
LUMPED_FROM_OHM_PER_KM = 1.0
_SHORTEST_KM = 0.01


@dataclass(frozen=True)
class Stores:
    """The catalogue, as it applies to one grid. A voltage that it lacks takes the nearest that it has."""

    grid: Grid
    catalogue: Catalogue
    transmission_above_kv: float
    known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)  # see `drawn_up_once`

    def row(self, branch: int) -> dict[str, Any]:
        return branch_row(self.grid, branch)

    def kv(self, branch: int) -> list[float]:
        """The voltages of a branch's ends, highest first."""
        return _branch_kv(self.grid)[branch]

    def is_transformer(self, branch: int) -> bool:
        high, low, *_ = self.kv(branch)
        table = self.grid.branches.table[branch]
        return bool(table.startswith("trafo") or (table == "impedance" and low < 0.999 * high))

    def conductors(self, branch: int) -> list[Conductor]:
        """Those of the branch's own construction, if there are any."""
        kv = self.kv(branch)[0]
        sizes = _at_voltage(self.catalogue.conductors, kv)
        construction = self._construction(branch)
        return [one for one in sizes if one.construction == construction] or sizes

    def cables(self, kv: float) -> list[Conductor]:
        cables = [one for one in self.catalogue.conductors if one.construction == "cable"]
        return _at_voltage(cables, kv)

    def transformers(self, branch: int) -> list[Transformer]:
        high, low, *_ = self.kv(branch)
        units = self.catalogue.transformers
        return [units[k] for k in _nearest(tuple([(one.hv_kv, one.lv_kv) for one in units]), (high, low))]

    def capacitors(self, kv: float) -> list[Capacitor]:
        """None where the catalogue has nothing near: a bank for 11 kV is no answer at 400 V."""
        near = [one for one in self.catalogue.capacitors if abs(log(one.kv / kv)) < 1]
        return _at_voltage(near, kv)

    def switchgear(self, kv: float) -> list[Switchgear]:
        return _at_voltage(self.catalogue.switchgear, kv)

    def project_gbp(self, costs: Sequence[CostItem]) -> float:
        """The fixed cost of a project with these parts."""
        kv = max(item.top_kv or item.kv for item in costs)
        return max(
            (one.cost_gbp for one in _at_voltage(self.catalogue.projects, kv)),
            default=0.0,
        )

    def length_km(self, branch: int, conductor: Conductor) -> float:
        """The model's length, or else the length that would give the branch's reactance."""
        row, kv = self.row(branch), self.kv(branch)[0]
        if "length_km" not in row:
            x_ohm = row["z_ohm"] if "z_ohm" in row else row["xft_pu"] * kv**2 / row["sn_mva"]
        elif abs(row["x_ohm_per_km"]) > LUMPED_FROM_OHM_PER_KM:
            x_ohm = row["x_ohm_per_km"] * row["length_km"]
        else:
            return float(row["length_km"])
        return max(abs(float(x_ohm)) / conductor.x_ohm_per_km, _SHORTEST_KM)

    def item(self, asset_class: AssetClass, kv: Sequence[float], cost_gbp: float) -> CostItem:
        """`kv` holds the voltage of each winding, highest first."""
        return CostItem(
            asset_class, kv[:2][-1], cost_gbp, priced=kv[0] <= self.transmission_above_kv, top_kv=kv[0]
        )

    def bay(self, kv: float, plant_kv: float) -> list[CostItem]:
        """The cheapest bay. It is the transmission owner's if the plant that it switches is."""
        costs_gbp = [one.cost_gbp for one in self.switchgear(kv)]
        return [self.item("switchgear", [plant_kv, kv], min(costs_gbp))] if costs_gbp else []

    def like_for_like(self, branch: int) -> CostItem | None:
        """The cost of a second such branch; None if the catalogue has nothing of the kind."""
        if branch not in self.known:
            self.known[branch] = self._like_for_like(branch)
        return cast(CostItem | None, self.known[branch])

    def _like_for_like(self, branch: int) -> CostItem | None:
        kv, rating_mva = (
            self.kv(branch),
            max(0.0, float(self.grid.branches.plate_mva[branch])),
        )  # or 0 for NaN
        if self.is_transformer(branch):
            sizes = [(one.sn_mva, one.cost_gbp) for one in self.transformers(branch)]
            return self.item("transformers", kv, _at_least(sizes, rating_mva)) if sizes else None
        sizes = [
            (sqrt(3) * kv[0] * one.max_i_ka, one.cost_gbp_per_km * self.length_km(branch, one))
            for one in self.conductors(branch)
        ]
        return self.item("circuits", kv, _at_least(sizes, rating_mva)) if sizes else None

    def _construction(self, branch: int) -> str:
        row = self.row(branch)
        if (kind := row.get("type")) in ("ol", "cs"):
            return "overhead" if kind == "ol" else "cable"
        return "cable" if row.get("x_ohm_per_km", np.inf) < OVERHEAD_FROM_OHM_PER_KM else "overhead"


def drawn_up_once(
    draw: Callable[Concatenate[Stores, P], Iterable[W]],
) -> Callable[Concatenate[Stores, P], list[W]]:
    """Many limits call for the same works. Callers share the list, so none may change it."""

    @wraps(draw)
    def known(stores: Stores, /, *arguments: P.args, **options: P.kwargs) -> list[W]:
        if (key := (draw, *arguments, *options.items())) not in stores.known:
            stores.known[key] = list(draw(stores, *arguments, **options))
        return cast(list[W], stores.known[key])

    return known


def stores_for(setup: Setup, catalogue: Catalogue) -> Stores:
    return Stores(setup.grid, catalogue, setup.study.reinforcement.transmission_above_kv)


@per_grid
def _branch_kv(grid: Grid) -> list[list[float]]:
    kv, ends = grid.buses.kv.tolist(), grid.branches.bus.tolist()
    return [sorted((kv[bus] for bus in buses if bus >= 0), reverse=True) for buses in ends]


def _at_voltage(choices: Sequence[T], kv: float) -> list[T]:
    return [choices[k] for k in _nearest(tuple([(one.kv,) for one in choices]), (kv,))]


@lru_cache(maxsize=256)
def _nearest(choices_kv: tuple[tuple[float, ...], ...], kv: tuple[float, ...]) -> list[int]:
    """Their positions. Voltages are compared by ratio."""
    apart = [dist(list(map(log, one)), list(map(log, kv))) for one in choices_kv]
    least = min(apart, default=0.0) + 1e-9
    return [position for position, distance in enumerate(apart) if distance <= least]


def _at_least(sizes: list[tuple[float, float]], rating: float) -> float:
    """The cheapest size that is large enough, or else the largest, scaled up."""
    largest, largest_gbp = max(sizes)
    enough = [cost_gbp for size, cost_gbp in sizes if size >= 0.999 * rating]
    return min(enough, default=largest_gbp * rating / largest)
