"""The keys of the fault-level study, with their defaults."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from fcpflow.settings.section import Section

Kv = Annotated[str, Field(pattern=r"^\d+(\.\d+)?$")]  # TOML keys are text


class FaultLevel(Section):
    enabled: bool = True
    g74: bool = True
    duty_pct: PositiveFloat = 95.0
    tolerated_rise_pct: NonNegativeFloat = 1.0
    default_break_ka: dict[Kv, PositiveFloat] = {"132": 21.9, "33": 17.5, "11": 13.1}
    make_per_break: PositiveFloat = 2.5
    break_time_ms: NonNegativeFloat = 50.0
    lv_motor_infeed: NonNegativeFloat = 1.0
    hv_motor_infeed: NonNegativeFloat = 2.6
    hv_share: float = Field(0.0, ge=0, le=1)
    motor_xr: PositiveFloat = 2.76
    motor_decay_ms: PositiveFloat = 40.0
    source_rx: NonNegativeFloat = 0.1
    generator_xdss_pu: PositiveFloat = 0.2
    generator_rx: NonNegativeFloat = 0.07
    generator_power_factor: float = Field(0.9, gt=0, le=1)
    inverter_k: NonNegativeFloat = 1.2
