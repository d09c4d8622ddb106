"""Percentages so small that they were probably typed as fractions: 0.069 for 6.9%."""

from collections.abc import Iterator, Mapping

from fcpflow.settings.section import Section

# Below these, a figure is far more likely a fraction than meant.
_USUAL_LEAST_PCT = 0.1
_LEAST_PCT = {
    **dict.fromkeys(["discount_pct", "discounts_pct", "return_pct", "least_headroom_pct"], 0.5),
    **dict.fromkeys(["voltage_band_pct", "wide_band_pct", "inflation_pct"], 0.5),
    **dict.fromkeys(["max_growth_pct", "vk_percent"], 1.0),
    **dict.fromkeys(["thermal_pct", "duty_pct"], 3.0),
    "vkr_percent": 0.05,
}
_RATES_BY_NAME = ("by_group", "scenarios")


def is_percentage(key: str) -> bool:
    return key.endswith(("_pct", "_percent")) or key in _RATES_BY_NAME


def looks_like_fraction(key: str, value: float) -> bool:
    return 0 < abs(value) < _LEAST_PCT.get(key, _USUAL_LEAST_PCT)


def advice(value: float) -> str:
    return f"is read as {value:g}%; if {100 * value:g}% is meant, write {100 * value:g}"


def fractions(
    value: object, place: tuple[str | int, ...] = (), key: str = ""
) -> Iterator[tuple[tuple[str | int, ...], float]]:
    """The place and value of each doubtful percentage in a block of settings."""
    if isinstance(value, Section):
        for name, inner in value:
            yield from fractions(inner, (*place, name), name)
    elif isinstance(value, Mapping | list):
        for part, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from fractions(inner, (*place, part), key)
    elif isinstance(value, float) and is_percentage(key) and looks_like_fraction(key, value):
        yield place, value
