"""Standard equipment and what it costs installed."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from fcpflow.settings.section import Section


class Conductor(Section):
    name: str
    kv: PositiveFloat
    construction: Literal["cable", "overhead"]
    max_i_ka: PositiveFloat
    r_ohm_per_km: NonNegativeFloat
    x_ohm_per_km: PositiveFloat
    c_nf_per_km: NonNegativeFloat = 0.0
    cost_gbp_per_km: PositiveFloat


class Transformer(Section):
    name: str
    hv_kv: PositiveFloat
    lv_kv: PositiveFloat
    sn_mva: PositiveFloat
    vk_percent: PositiveFloat
    vkr_percent: NonNegativeFloat
    cost_gbp: PositiveFloat

    @model_validator(mode="after")
    def _has_reactance(self) -> Self:
        if self.vkr_percent >= self.vk_percent:
            raise ValueError("vkr_percent must be below vk_percent")
        return self


class Capacitor(Section):
    name: str
    kv: PositiveFloat
    q_mvar: PositiveFloat
    cost_gbp: PositiveFloat


class Switchgear(Section):
    """One circuit-breaker bay. A new circuit needs one at each end."""

    name: str
    kv: PositiveFloat
    break_ka: PositiveFloat
    cost_gbp: PositiveFloat


class ProjectCost(Section):
    """What any project costs, however small: design, consents, outages and commissioning."""

    kv: PositiveFloat
    cost_gbp: NonNegativeFloat


class Catalogue(Section):
    format_version: Literal[1] = 1
    illustrative: bool = False
    conductors: list[Conductor] = []
    transformers: list[Transformer] = []
    capacitors: list[Capacitor] = []
    switchgear: list[Switchgear] = []
    projects: list[ProjectCost] = []
