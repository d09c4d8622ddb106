"""An operator's layout: which header holds each field, and in what units."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import pandas as pd
from pydantic import Field, model_validator

from fcpflow.errors import Note, listing
from fcpflow.readers.tables import header_key
from fcpflow.readers.toml import read_toml
from fcpflow.readers.validation import validate
from fcpflow.settings.section import Section

BUNDLED_LAYOUTS = Path(__file__).parent / "layouts"
WINDINGS = ("hv", "mv", "lv")
WINDING_PAIRS = ("hv_mv", "mv_lv", "hv_lv")


class Fields(NamedTuple):
    """What one kind of table can hold."""

    marks: list[str]  # a sheet with these columns is this table
    needed: list[str]
    texts: list[str]
    numbers: list[str]


def _fields(marks: str, needed: str, texts: str, numbers: str) -> Fields:
    return Fields(marks.split(), f"{marks} {needed}".split(), f"gsp status {texts}".split(), numbers.split())


def _each(pattern: str, parts: tuple[str, ...] = WINDINGS) -> str:
    return " ".join(pattern.replace("?", part) for part in parts)


# In order of recognition: a three-winding table has all the marks of a two-winding one.
FIELDS = {
    "three_winding": _fields(
        _each("?_node"),
        f"{_each('?_kv')} {_each('x_?', WINDING_PAIRS)}",
        f"licence vector_group {_each('?_node ?_substation')}",
        f"tap_min tap_max {_each('?_kv ?_rating ?_emergency_rating ?_summer_rating')} "
        f"{_each('r_? x_?', WINDING_PAIRS)} r rating emergency_rating summer_rating",
    ),
    "two_winding": _fields(
        "hv_node lv_node hv_kv",
        "lv_kv x",
        "licence hv_node lv_node hv_substation lv_substation vector_group earthing",
        "hv_kv lv_kv r x r0 x0 tap_min tap_max rating emergency_rating summer_rating reverse_rating",
    ),
    "circuits": _fields(
        "from_node to_node kv",
        "x",
        "licence bsp from_node to_node from_substation to_substation equipment",
        "kv r x b r0 x0 rating emergency_rating summer_rating length_km",
    ),
    "demand": _fields(
        "mw", "", "bsp substation nodes season", "mw power_factor firm_capacity minimum_pct forecast_mw"
    ),
    "fault_levels": _fields(
        "node break_ka",
        "",
        "substation node",
        "r x make_ka break_ka single_phase_make_ka single_phase_break_ka make_rating_ka break_rating_ka "
        "single_phase_make_rating_ka single_phase_break_rating_ka",
    ),
    "generation": _fields("export_mw", "", "bsp substation node technology connection", "kv export_mw"),
}


class Units(Section):
    impedance: Literal["percent", "per_unit"] = "percent"
    fault_impedance: Literal["percent", "per_unit"] = "percent"
    base_mva: float = Field(100.0, ge=0.001, le=1e6)
    circuit_rating: Literal["amps", "mva"] = "amps"
    tap_limits: Literal["steps", "percent", "percent_of_nominal"] = "percent"
    firm_capacity: Literal["mva", "mw"] = "mva"
    nominal_kv: list[Annotated[float, Field(ge=0.1, le=1000)]] = Field(default_factory=list)

    def nominal(self, kv: "pd.Series[float]") -> "pd.Series[float]":
        """The nearest listed voltage, if it is within about 10%."""
        near = {}
        for value in kv.dropna().unique() if self.nominal_kv else ():
            gap, level = min((abs(value / level - 1), level) for level in self.nominal_kv)
            near[value] = level if gap < 0.105 else value
        return kv.map(near).astype(float) if near else kv

    def per_mva(self, unit: str) -> float:
        """What turns a published impedance into per unit on 1 MVA."""
        return (0.01 if unit == "percent" else 1.0) / self.base_mva


class Words(Section):
    removed: list[str] = Field(default_factory=list)
    live: list[str] = Field(default_factory=list)
    blank: list[str] = Field(default_factory=list)
    busbars: list[str] = Field(default_factory=list)
    breakers: list[str] = Field(default_factory=list)
    switches: list[str] = Field(default_factory=list)
    planned: list[str] = Field(default_factory=list)
    ignored_in_names: list[str] = Field(default_factory=list)
    technologies: dict[str, str] = Field(default_factory=dict)
    same: dict[str, str] = Field(default_factory=dict)


# Each field's header, or its several spellings.
Headers = dict[str, str | Annotated[list[str], Field(min_length=1)]]


class Layout(Section):
    format_version: Literal[1] = 1
    name: str
    nodes: Literal["codes", "names"] = "codes"
    units: Units = Units()
    words: Words = Words()
    circuits: Headers
    two_winding: Headers = Field(default_factory=dict)
    three_winding: Headers = Field(default_factory=dict)
    demand: Headers
    fault_levels: Headers = Field(default_factory=dict)
    generation: Headers = Field(default_factory=dict)

    def headers(self, kind: str) -> dict[str, str]:
        """The first spelling of each."""
        return {field: self._spellings(kind, field)[0] for field in getattr(self, kind)}

    def found(self, kind: str, field: str, cells: list[str]) -> list[str]:
        """The cells that head this field."""
        return next(filter(None, (_matching(one, cells) for one in self._spellings(kind, field))), [])

    def _spellings(self, kind: str, field: str) -> list[str]:
        given = getattr(self, kind).get(field, [])
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_known_fields(self) -> Self:
        faults = []
        for kind, fields in FIELDS.items():
            given, known = self.headers(kind), [*fields.texts, *fields.numbers]
            if unknown := [field for field in given if field not in known]:
                faults.append(f"[{kind}] has no field {listing(unknown)}; it has {', '.join(known)}")
            if given and (missing := [field for field in fields.needed if field not in given]):
                faults.append(f"[{kind}] needs {listing(missing)}")
        if not {"nodes", "substation"} & set(self.demand):
            faults.append("[demand] needs nodes or substation")
        if self.nodes == "names" and (self.three_winding or "substation" not in self.demand):
            faults.append('nodes = "names" needs a substation in [demand], and cannot join [three_winding]')
        if faults:
            raise ValueError("; ".join(faults))
        return self


def read_layout(path: Path, notes: list[Note] | None = None) -> Layout:
    return validate(Layout, read_toml(path, 1, notes), lambda _: path, notes)


def bundled_layouts() -> list[Layout]:
    return [read_layout(path) for path in sorted(BUNDLED_LAYOUTS.glob("*.toml"))]


def _matching(pattern: str, headers: list[str]) -> list[str]:
    """The headers that fit, lowest number first."""
    found = {key: header for header in headers if _form(pattern).fullmatch(key := _key(header))}
    return [found[key] for key in sorted(found, key=lambda key: (len(key), key))]


_key = lru_cache(maxsize=4096)(header_key)


@lru_cache(maxsize=1024)
def _form(pattern: str) -> re.Pattern[str]:
    return re.compile(r"\d{1,8}".join(re.escape(header_key(part)) for part in re.split(r"\*+", pattern)))
