"""The keys of a study file, with their defaults."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from fcpflow.settings.ltds import Ltds
from fcpflow.settings.section import Section

STUDY_FORMAT_VERSION = 1

Share = Annotated[float, Field(ge=0, le=1)]
RatePct = Annotated[float, Field(gt=-100, le=100)]
TargetPu = Annotated[float, Field(ge=0.8, le=1.2)]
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
    collapse_pu: float = Field(0.8, gt=0, lt=1)


class Taps(Section):
    mode: Literal["continuous", "rounded", "locked"] = "continuous"
    default_target_pu: TargetPu = 1.0
    target_pu: dict[str, TargetPu] = {}


class Override(Section):
    """A planner's own scheme or cost for the limits of one element."""

    element: str
    scheme: SchemeKind | None = None
    equipment: str | None = None
    cost_gbp: NonNegativeFloat | None = None


class Reinforcement(Section):
    enabled: bool = True
    catalogue: Path | None = None
    price_existing: bool = True
    transmission_above_kv: PositiveFloat = 200.0
    sense_check_gbp: PositiveFloat = 15e6
    max_schemes: PositiveInt = 300
    overrides: list[Override] = []


class Generation(Section):
    enabled: bool = True
    f_factors: dict[str, Share] = {}


class FaultLevel(Section):
    enabled: bool = True


class Growth(Section):
    rate_pct: RatePct | None = None
    by_group: dict[str, RatePct] = {}


class Pricing(Section):
    method: Literal["fcp"] = "fcp"
    discount_pct: float = Field(6.9, ge=0, le=100)
    horizon_years: float = Field(10.0, gt=0, le=100)


class Study(Section):
    format_version: Literal[1] = 1
    network: Path | None = None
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
    pricing: Pricing = Pricing()
