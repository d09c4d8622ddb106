"""All that pricing needs to know of a group. It does not depend on growth, so it is kept with a run."""

from dataclasses import dataclass, field
from typing import Literal

from fcpflow.results.usage import Use
from fcpflow.units import PRIMARY_UP_TO_KV

ASSET_CLASSES = ("switchgear_132kv", "circuits_132kv", "transformers", "switchgear_33kv", "network_33kv")


@dataclass(frozen=True)
class Step:
    """A scheme, or with no cost and the flag `unresolved`, a limit that has none."""

    trigger_mva: float
    cost_gbp: float
    priced_gbp: float
    added_mva: float | None = None
    flags: tuple[str, ...] = ()
    label: str = ""
    priced_by_class: dict[str, float] = field(default_factory=dict)
    years: float | None = None  # its date, where that was found along a forecast
    reached_mva: float | None = None  # the demand at its limit, where a step change jumps past that
    counted_gbp: float | None = None  # less what another group counts; None if that is not known

    @property
    def spend_gbp(self) -> float:
        return self.cost_gbp if self.counted_gbp is None else self.counted_gbp


@dataclass(frozen=True)
class Export:
    """What generation at the group's busbar needs, and what it could offset."""

    cost_gbp: float
    headroom_mva: float
    added_mva: float
    reverse_mva: float
    minimum_demand_mva: float
    cost_by_class: dict[str, float] = field(default_factory=dict)
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Year:
    year: int
    demand_mw: float
    spend_gbp: float | None  # None where it is to be projected
    upgrade: bool


@dataclass(frozen=True)
class Figures:
    """One row of a forecast or a path, with a figure for every year from its first."""

    scenario: str | None  # None in growth.forecast
    first_year: int  # a calendar year, or a small number of years from today
    demand_mw: tuple[float, ...]
    embedded_mw: tuple[float, ...] = ()
    baseline_mw: float | None = None  # an undated figure that stands for today
    scope: Literal["site", "group", "all"] = "group"


@dataclass(frozen=True)
class Load:
    name: str
    bus: str
    substation: str  # the bus that its busbar is known by
    kv: float
    mw: float
    mvar: float
    forecast_mw: tuple[float, ...] = ()  # the network's own, yearly from today
    rows: tuple[Figures, ...] = ()


@dataclass(frozen=True)
class Forecasts:
    """Figures from outside the load flow."""

    demand_mw: tuple[float, ...] = ()  # yearly, from today
    embedded_mw: tuple[float, ...] = ()  # for the same years
    paths: dict[str, tuple[float, ...]] = field(default_factory=dict)  # by scenario
    maxima_mva: dict[str, float] = field(default_factory=dict)  # by period
    rate_pct: float | None = None  # typed beside the triggers
    blocks_mva: tuple[tuple[float, float], ...] = ()  # step changes in and below it, each after its years
    # What the first three are worked out from, with the rows of its loads.
    rows: tuple[Figures, ...] = ()
    network_mw: tuple[float, ...] | None = None  # the sum of its loads' own forecasts
    network_year: int | None = None  # that of its demand, if the network says


@dataclass(frozen=True)
class Dating:
    """The forecast along which a run dated a group's steps."""

    multiples: tuple[float, ...] = ()  # of today's demand, yearly; empty if it is the group's own growth
    known_to_years: float = 0.0
    limit_years: float | None = None


@dataclass(frozen=True)
class Plan:
    group: str
    parent: str | None
    demand_mva: float
    demand_mw: float
    demand_mvar: float = 0.0
    kv: float = 0.0
    steps: tuple[Step, ...] | None = ()  # None where they are not known
    known_to_mva: float | None = None  # how far the steps were sought; None if they are all there are
    capacity_mva: float | None = None
    meav_gbp: float = 0.0
    generation_mw: float = 0.0  # relied on at peak
    generation_mvar: float = 0.0
    forecasts: Forecasts = field(default_factory=Forecasts)
    export: Export | None = None
    uses: tuple[Use, ...] = ()
    years: tuple[Year, ...] = ()  # typed in, for the incremental methods
    flags: tuple[str, ...] = ()
    reported: bool = True  # False if it is here only for its part in the charges below it
    spread_over_mva: float | None = None  # in place of a capacity that an assumed limit sets, in charges
    location: str = ""  # a primary's substation
    sections: tuple[str, ...] = ()  # the groups at that substation, with this one
    busbar: str = ""  # the principal one
    loads: tuple[Load, ...] = ()  # its own, without those of the groups below
    base_year: int | None = None  # the calendar year of its demand
    dating: Dating | None = None

    @property
    def is_primary(self) -> bool:
        return self.parent is not None and 0 < self.kv <= PRIMARY_UP_TO_KV
