"""What a study may say about LTDS tables, which leave these things out."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from fcpflow.settings.section import Section


class Ltds(Section):
    layout: Path | None = None
    gsp: str | None = None
    season: Literal["winter", "summer"] = "winter"
    demand_year: str | None = None
    sources: dict[str, Annotated[float, Field(ge=0.8, le=1.2)]] = {}
    open_points: list[str] = []
    open_likely: bool | None = None
    tap_limits: Literal["steps", "percent"] | None = None
    tap_step_pct: float = Field(1.25, gt=0, le=10)
    scale_to_bsp: bool = False
    keep_removed_demand: list[str] = []

    @property
    def opens_likely(self) -> bool:
        """A study that lists its own open points knows better than the guess, unless it asks for both."""
        return not self.open_points if self.open_likely is None else self.open_likely
