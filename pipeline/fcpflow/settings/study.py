"""The keys of a study file, with their defaults."""

from math import acos, tan
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from fcpflow.settings.fault_level import FaultLevel
from fcpflow.settings.ltds import Ltds
from fcpflow.settings.own_works import OwnWork
from fcpflow.settings.periods import DEFAULT_PERIODS, Period
from fcpflow.settings.section import Section

STUDY_FORMAT_VERSION = 1

Share = Annotated[float, Field(ge=0, le=1)]
RatePct = Annotated[float, Field(gt=-100, le=100)]
TargetPu = Annotated[float, Field(ge=0.8, le=1.2)]
DiscountPct = Annotated[float, Field(ge=0, le=100)]
Years = Annotated[float, Field(gt=0, le=100)]
Method = Literal["fcp", "fcp-periods", "sp-marginal", "lric", "aic", "mic"]
LimitKind = Literal["thermal", "voltage", "supply", "collapse", "fault"]
SchemeKind = Literal[
    "larger conductor",
    "parallel circuit",
    "larger transformers",
    "another transformer",
    "capacitor bank",
    "second supply",
    "new switchgear",
]


class Demand(Section):
    step_pct: float = Field(1.0, ge=0.01, le=100)
    max_growth_pct: float = Field(40.0, ge=0, le=1000)
    maintenance_share: float = Field(2 / 3, gt=0, le=1)
    exhaustive: bool = False
    coincident: bool = False


class Grouping(Section):
    """Groups are named by their principal busbar until renamed or merged."""

    primaries: bool = False
    above_kv: PositiveFloat = 20.0
    rename: dict[str, str] = {}
    merge: dict[str, list[str]] = {}


class Security(Section):
    n2: Literal["p2", "all", "off"] = "p2"
    single_outage_loss_mw: NonNegativeFloat = 12.0
    second_outage_above_mw: NonNegativeFloat = 100.0
    class_limits_mw: tuple[float, float, float, float, float] = (1.0, 12.0, 60.0, 300.0, 1500.0)
    transfer_mw: dict[str, NonNegativeFloat] = {}
    add_outages: list[Annotated[list[str], Field(min_length=1)]] = []
    exclude_outages: list[str] = []
    restoration: bool = True
    max_switchings: PositiveInt = 24


class Limits(Section):
    thermal_pct: PositiveFloat = 100.0
    voltage_band_pct: PositiveFloat = 6.0
    wide_band_pct: PositiveFloat = 10.0
    wide_band_from_kv: PositiveFloat = 100.0
    use_max_loading: bool = False
    use_bus_voltages: bool = False
    collapse_pu: float = Field(0.8, gt=0, lt=1)


class Taps(Section):
    mode: Literal["continuous", "rounded", "locked"] = "continuous"
    default_target_pu: TargetPu = 1.0
    target_pu: dict[str, TargetPu] = {}
    raise_assumed_pu: float = Field(0.05, ge=0, le=0.1)


class Override(Section):
    """A planner's own scheme or cost for the limits of one element."""

    element: str
    scheme: SchemeKind | None = None
    equipment: str | None = None
    cost_gbp: NonNegativeFloat | None = None


class Reinforcement(Section):
    enabled: bool = True
    search: Literal["least-cost", "stepwise"] = "least-cost"
    kinds: list[LimitKind] = list(get_args(LimitKind))
    schemes: list[SchemeKind] = list(get_args(SchemeKind))
    catalogue: Path | None = None
    price_existing: bool = True
    transmission_above_kv: PositiveFloat = 200.0
    sense_check_gbp: PositiveFloat = 15e6
    max_schemes: PositiveInt = 300
    overrides: list[Override] = []
    works: list[OwnWork] = []


class Generation(Section):
    enabled: bool = True
    f_factors: dict[str, Share] = {}
    minimum_demand_share: Share = 0.3
    test_kind: Literal["synchronous", "inverter"] = "synchronous"
    test_size_mva: dict[str, PositiveFloat] = {}
    exclude_outages: list[str] = []


class StepChange(Section):
    """A customer's new or lost demand, which the forecast leaves out."""

    name: str
    group: str | None = None
    after_years: NonNegativeInt | None = None
    mw: float
    site: str | None = None
    year: int | None = Field(None, ge=1900, le=2200)
    power_factor: float | None = Field(None, ge=0.1, le=1)

    @model_validator(mode="after")
    def _has_a_place_and_a_date(self) -> Self:
        if self.site is None and self.group is None:
            raise ValueError("needs a site or a group")
        if (self.year is None) == (self.after_years is None):
            raise ValueError("needs year or after_years, but not both")
        return self


class Growth(Section):
    rate_pct: RatePct | None = None
    by_group: dict[str, RatePct] = {}
    forecast: Path | None = None
    embedded_mw: dict[str, NonNegativeFloat] = {}
    steps: list[StepChange] = []
    paths: Path | list[Path] | None = None
    scenario: str | None = None
    by_load: bool = False
    base_year: int | None = Field(None, ge=1900, le=2200)

    @field_validator("paths", mode="before")
    @classmethod
    def _are_paths(cls, given: object) -> object:
        each = given if isinstance(given, list | tuple) else [] if given is None else [given]
        if not all(isinstance(one, str | Path) for one in each):
            raise ValueError("should be a path, or a list of paths")
        return given


class Headroom(Section):
    power_factor: float = Field(0.95, ge=0.1, le=1)

    @property
    def mva_per_mw(self) -> complex:
        return complex(1, tan(acos(self.power_factor)))


class Quantity(Section):
    """What each MW of growth needs built."""

    name: str
    quantity: NonNegativeFloat
    unit_cost_gbp: NonNegativeFloat


class Pricing(Section):
    method: Method = "fcp"
    discount_pct: DiscountPct = 6.9
    horizon_years: Years = 10.0
    cost_scale: NonNegativeFloat = 1.0
    life_years: Years = 40.0
    periods: list[Period] = Field(DEFAULT_PERIODS, min_length=1)
    maxima: Path | None = None
    least_headroom_pct: float = Field(5.0, gt=0, le=100)
    recent_spend_gbp: dict[str, NonNegativeFloat] = {}
    f_factor: Share = 0.3
    generation_life_years: Years = 15.0
    credit_all_levels: bool = False
    allow_credits: bool = False
    increment_kva: PositiveFloat = 100.0
    upkeep_pct: float = Field(1.0, ge=0, le=100)
    spend_lag_years: int = Field(0, ge=0, le=10)
    mic_technique: Literal[1, 2, 3] = 3
    per_mw: list[Quantity] = []
    inflation_pct: RatePct = 5.0
    edcm_export: bool = False


class Sensitivity(Section):
    rates_pct: list[RatePct] = [-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
    scenarios: dict[str, RatePct] = {}
    discounts_pct: list[DiscountPct] = [5.0, 9.0]
    horizons_years: list[Years] = [7.0, 13.0]
    cost_scales: list[NonNegativeFloat] = [0.75, 1.25]
    draws: int = Field(1000, ge=1, le=100_000)
    spread_pct: float = Field(0.75, ge=0, le=20)
    correlation: Share = 0.5
    seed: int = Field(1, ge=0)


class Study(Section):
    format_version: Literal[1] = 1
    title: str | None = None
    network: Path | None = None
    preset: Literal["edcm"] | None = None
    ltds: Ltds = Ltds()
    demand: Demand = Demand()
    grouping: Grouping = Grouping()
    security: Security = Security()
    limits: Limits = Limits()
    taps: Taps = Taps()
    reinforcement: Reinforcement = Reinforcement()
    generation: Generation = Generation()
    fault_level: FaultLevel = FaultLevel()
    growth: Growth = Growth()
    headroom: Headroom = Headroom()
    pricing: Pricing = Pricing()
    sensitivity: Sensitivity = Sensitivity()

    @property
    def skips_cases(self) -> bool:
        """Rounded taps make voltages jump, so that nothing can be told from neighbouring cases."""
        return not self.demand.exhaustive and self.taps.mode != "rounded"
