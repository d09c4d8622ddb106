"""An operator's layout: which header holds each field, and in what units."""

import re
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from fcpflow.errors import listing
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
        f"vector_group {_each('?_node ?_substation')}",
        f"tap_min tap_max {_each('?_kv ?_rating ?_emergency_rating ?_summer_rating')} "
        + _each("r_? x_?", WINDING_PAIRS),
    ),
    "two_winding": _fields(
        "hv_node lv_node hv_kv",
        "lv_kv x",
        "hv_node lv_node hv_substation lv_substation vector_group earthing",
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

    def per_mva(self, unit: str) -> float:
        """What turns a published impedance into per unit on 1 MVA."""
        return (0.01 if unit == "percent" else 1.0) / self.base_mva


class Words(Section):
    removed: list[str] = Field(default_factory=list)
    breakers: list[str] = Field(default_factory=list)
    switches: list[str] = Field(default_factory=list)
    planned: list[str] = Field(default_factory=list)
    ignored_in_names: list[str] = Field(default_factory=list)
    technologies: dict[str, str] = Field(default_factory=dict)


class Layout(Section):
    format_version: Literal[1] = 1
    name: str
    units: Units = Units()
    words: Words = Words()
    circuits: dict[str, str]
    two_winding: dict[str, str] = Field(default_factory=dict)
    three_winding: dict[str, str] = Field(default_factory=dict)
    demand: dict[str, str]
    fault_levels: dict[str, str] = Field(default_factory=dict)
    generation: dict[str, str] = Field(default_factory=dict)

    def headers(self, kind: str) -> dict[str, str]:
        headers: dict[str, str] = getattr(self, kind)
        return headers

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
        if faults:
            raise ValueError("; ".join(faults))
        return self


def read_layout(path: Path) -> Layout:
    return validate(Layout, read_toml(path, 1), lambda _: path)


def bundled_layouts() -> list[Layout]:
    return [read_layout(path) for path in sorted(BUNDLED_LAYOUTS.glob("*.toml"))]


def matching(pattern: str, headers: list[str]) -> list[str]:
    """The headers that fit, lowest number first."""
    form = re.compile(r"\d+".join(re.escape(header_key(part)) for part in re.split(r"\*+", pattern)))
    found = {key: header for header in headers if form.fullmatch(key := header_key(header))}
    return [found[key] for key in sorted(found, key=lambda key: (len(key), key))]
