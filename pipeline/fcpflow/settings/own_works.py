"""A planner's own works, as the study file describes them."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from fcpflow.settings.section import Section


class NewBus(Section):
    name: str = Field(min_length=1)
    kv: PositiveFloat


class Plant(Section):
    """Figures that are given here override those of the catalogue's `equipment`."""

    name: str = Field(min_length=1)
    equipment: str | None = None


class LineFigures(Plant):
    length_km: PositiveFloat | None = None
    max_i_ka: PositiveFloat | None = None
    r_ohm_per_km: NonNegativeFloat | None = None
    x_ohm_per_km: PositiveFloat | None = None
    c_nf_per_km: NonNegativeFloat | None = None


class TransformerFigures(Plant):
    sn_mva: PositiveFloat | None = None
    vk_percent: PositiveFloat | None = None
    vkr_percent: NonNegativeFloat | None = None


class NewLine(LineFigures):
    from_bus: str | None = None
    to_bus: str | None = None
    like: str | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        figures = () if self.equipment else ("max_i_ka", "r_ohm_per_km", "x_ohm_per_km")
        _require(self, "from_bus", "to_bus", "length_km", *figures)
        return self


class NewTransformer(TransformerFigures):
    hv_bus: str | None = None
    lv_bus: str | None = None
    like: str | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        _require(self, "hv_bus", "lv_bus", *(() if self.equipment else ("sn_mva", "vk_percent")))
        return self


def _require(new: NewLine | NewTransformer, *keys: str) -> None:
    if new.like is None and (missing := [key for key in keys if getattr(new, key) is None]):
        raise ValueError(f"needs {', '.join(missing)}, or else like, which names a branch to copy")


class Change(LineFigures, TransformerFigures):
    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.equipment or figures(self)):
            raise ValueError("needs equipment, or a new figure such as max_i_ka or sn_mva")
        return self


def figures(plant: Plant) -> dict[str, float]:
    """Those that are given, by pandapower's column."""
    return {key: value for key, value in plant if isinstance(value, float)}


class BranchEnd(Section):
    branch: str
    bus: str


class LoadMove(Section):
    from_bus: str
    to_bus: str
    share: float = Field(1.0, gt=0, le=1)


class OwnWork(Section):
    """Committed, or else an option that competes with the standard schemes."""

    name: str = Field(min_length=1)
    committed: bool = False
    year: int | None = Field(None, ge=1900, le=2200)
    after_years: int | None = Field(None, ge=0, le=100)
    cost_gbp: PositiveFloat | None = None
    buses: list[NewBus] = []
    lines: list[NewLine] = []
    transformers: list[NewTransformer] = []
    change: list[Change] = []
    remove: list[str] = []
    close: list[str] = []
    open: list[str] = []
    open_ends: list[BranchEnd] = []
    move_load: list[LoadMove] = []

    @model_validator(mode="after")
    def _is_committed_or_an_option(self) -> Self:
        if self.committed == (self.cost_gbp is not None):
            raise ValueError("needs committed = true, or cost_gbp to be an option, but not both")
        if self.year is not None and self.after_years is not None:
            raise ValueError("takes year or after_years, but not both")
        if not self.committed and (self.year, self.after_years) != (None, None):
            raise ValueError("is an option, which is built when it is needed, so it takes no date")
        if not any(value for _, value in self if isinstance(value, list)):
            raise ValueError("changes nothing")
        return self

    @property
    def from_today(self) -> bool:
        return self.committed and self.year is None and not self.after_years
