"""The keys of a tariff file. Money is in pounds a year, and rates in pounds per kVA a year."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from fcpflow.settings.section import Section

Share = Annotated[float, Field(ge=0, le=1)]
Percent = Annotated[float, Field(ge=0, le=100)]
Side = Literal["demand", "generation"]


class PastSpend(Section):
    year: int
    spend_gbp: NonNegativeFloat
    rpi: PositiveFloat


class Level(Section):
    meav_gbp: NonNegativeFloat = 0.0
    loss_pct: Percent = 0.0  # what a flow gains on its way up to the next level
    peaking: dict[str, Share] = {}  # by period; all in the first if empty
    past_spend: list[PastSpend] = []
    upkeep_gbp: NonNegativeFloat = 0.0
    refurbishment_gbp: NonNegativeFloat = 0.0


class Costs(Section):
    transmission_exit_gbp: NonNegativeFloat = 0.0
    licence_gbp: NonNegativeFloat = 0.0
    billing_gbp: NonNegativeFloat = 0.0
    service_gbp: NonNegativeFloat = 0.0

    @property
    def by_number_gbp(self) -> float:
        """The costs that are shared out by customer numbers."""
        return self.licence_gbp + self.billing_gbp + self.service_gbp


class Customers(Section):
    """Demand gives `mwh` and `kva_per_mwh` by period; generation gives `capacity_kva` and `f_factor`."""

    name: str
    level: str
    side: Side = "demand"
    count: int = Field(1, ge=0)
    mwh: dict[str, NonNegativeFloat] = {}
    kva_per_mwh: dict[str, NonNegativeFloat] = {}
    capacity_kva: NonNegativeFloat = 0.0
    f_factor: Share = 0.0


class Site(Section):
    """An EHV customer. Its rates come from its group in the run, unless given here."""

    name: str
    group: str
    capacity_kva: PositiveFloat
    side: Side = "demand"
    sole_use_gbp: NonNegativeFloat = 0.0
    funded_gbp: NonNegativeFloat = 0.0
    age_years: NonNegativeFloat = 0.0
    reactive_kvarh: NonNegativeFloat = 0.0
    f_factor: Share = 0.0
    marginal_gbp_per_kva: NonNegativeFloat | None = None
    offset_gbp_per_kva: NonNegativeFloat | None = None


class SiteRules(Section):
    upkeep_pct: Percent = 1.0
    return_pct: Percent = 6.9
    life_years: PositiveFloat = 40.0
    administration_gbp: NonNegativeFloat = 1000.0
    generator_upkeep: bool = True
    cap_at_hv: bool = False
    reactive_plant_gbp: NonNegativeFloat = 10_000.0
    reactive_plant_kvar: PositiveFloat = 50.0
    reactive_life_years: PositiveFloat = 10.0


class GenerationRules(Section):
    hv_cost_gbp_per_kva: NonNegativeFloat = 0.0
    last_adder_gbp_per_kva: float = 0.0
    most_rise_gbp_per_kva: NonNegativeFloat | None = None
    allow_negative: bool = False


class LocalGenerator(Section):
    bus: str
    capacity_kw: NonNegativeFloat = 0.0
    substation_gbp: NonNegativeFloat = 0.0
    average_station_mva: PositiveFloat | None = None
    switchgear_mva: PositiveFloat | None = None


class Local(Section):
    """Transmission local charges."""

    network: Path
    generators: list[LocalGenerator] = Field(min_length=1)
    main_system: list[str] = []
    expansion_constant: NonNegativeFloat = 10.27
    expansion_factor: NonNegativeFloat = 6.0
    hub_factor: NonNegativeFloat = 1.46
    security_factor: NonNegativeFloat = 1.0


class Tariff(Section):
    format_version: Literal[1] = 1
    run: Path
    allowed_demand_revenue_gbp: NonNegativeFloat
    allowed_generation_revenue_gbp: NonNegativeFloat | None = None
    illustrative: bool = False
    periods: list[str] = Field(["peak"], min_length=1)  # the first holds the system peak
    levels: dict[str, Level] = {}
    costs: Costs = Costs()
    customers: list[Customers] = []
    sites: list[Site] = []
    site_rules: SiteRules = SiteRules()
    generation: GenerationRules = GenerationRules()
    local: Local | None = None
