"""Transmission local charges, from the flows that a DC load flow gives."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcpflow.settings.tariff import Local, LocalGenerator
from fcpflow.units import KW_PER_MW

Floats = NDArray[np.float64]
_NO_FLOW = 1e-6


class Flows(NamedTuple):
    """By route: the circuits between one pair of nodes, taken together. Each change is for one more MW."""

    km: Floats
    today_mw: Floats
    to_main: dict[str, Floats]  # from each bus with a customer, to the main system
    to_source: dict[str, Floats]  # from each of them, to the network's own sources
    demand_mw: dict[str, float]
    generators: set[str]
    zone: dict[str, str]


def local_gbp_per_kw(km: float, factor: float, settings: Local) -> float:
    return km * factor * settings.security_factor * settings.expansion_constant / KW_PER_MW


def substation_gbp_per_kw(cost_gbp: float, mva: float) -> float:
    return cost_gbp / (mva * KW_PER_MW)


def local_rows(flows: Flows, settings: Local) -> Iterator[dict[str, Any]]:
    for generator in settings.generators:
        for method, km, gbp_per_kw in (
            *_circuit_charges(flows, generator.bus, settings),
            *_substation(generator),
        ):
            row = {"generator": generator.bus, "method": method, "km": km, "charge_gbp_per_kw": gbp_per_kw}
            flags = ("no-demand",) if gbp_per_kw is None else ("negative",) * (gbp_per_kw < -_NO_FLOW)
            yield row | {"revenue_gbp": gbp_per_kw and gbp_per_kw * generator.capacity_kw, "flags": flags}


def spur_km(flows: Flows, bus: str) -> float:
    """The routes that carry all of its output, and no one else's."""
    own = np.abs(flows.to_main[bus]) > 1 - _NO_FLOW
    for other, change in flows.to_main.items():
        own &= (np.abs(change) < _NO_FLOW) | (other == bus) | (change is flows.to_main[bus])
    return float(flows.km[own].sum())


def investment_km(flows: Flows, bus: str) -> float:
    """Every route that its output takes to the main system: the whole of a tee, or a shared spur."""
    return float(flows.km[np.abs(flows.to_main[bus]) > _NO_FLOW].sum())


def marginal_mwkm(flows: Flows, bus: str) -> float:
    return float(flows.km @ (np.abs(flows.today_mw + flows.to_source[bus]) - np.abs(flows.today_mw)))


def _circuit_charges(
    flows: Flows, bus: str, settings: Local
) -> Iterator[tuple[str, float | None, float | None]]:
    for method, km in (("spur", spur_km(flows, bus)), ("marginal investment", investment_km(flows, bus))):
        yield method, km, local_gbp_per_kw(km, settings.expansion_factor, settings)
    zone = {
        name: marginal_mwkm(flows, name) for name in flows.to_source if flows.zone[name] == flows.zone[bus]
    }
    hubs = {
        "generator hub": min(mwkm for name, mwkm in zone.items() if name in flows.generators),
        "demand hub": _weighted(zone, flows.demand_mw),
    }
    for method, hub in hubs.items():
        if hub is None:
            yield method, None, None
        else:
            yield method, zone[bus] - hub, local_gbp_per_kw(zone[bus] - hub, settings.hub_factor, settings)


def _weighted(values: Mapping[str, float], weights: Mapping[str, float]) -> float | None:
    total = sum(weights.get(name, 0.0) for name in values)
    return (
        sum(value * weights.get(name, 0.0) for name, value in values.items()) / total if total > 0 else None
    )


def _substation(generator: LocalGenerator) -> Iterator[tuple[str, None, float]]:
    sizes = {"station size": generator.average_station_mva, "switchgear rating": generator.switchgear_mva}
    for basis, mva in sizes.items():
        if mva:
            yield f"substation by {basis}", None, substation_gbp_per_kw(generator.substation_gbp, mva)
