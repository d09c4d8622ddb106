"""Named sets of ordinary keys. Whatever a study sets itself comes first."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.settings.study import Study


class Preset(NamedTuple):
    keys: dict[tuple[str, str], Any]
    caution: str


PRESETS = {
    "edcm": Preset(
        {
            ("grouping", "primaries"): True,
            ("demand", "coincident"): True,
            ("demand", "max_growth_pct"): 0.0,  # the horizon then sets the sweep
            ("growth", "by_load"): True,
            ("reinforcement", "search"): "stepwise",
            ("reinforcement", "kinds"): ["thermal"],
            ("reinforcement", "schemes"): ["parallel circuit", "another transformer"],
            ("generation", "enabled"): False,
            ("fault_level", "enabled"): False,  # or a scheme would carry the cost of switchgear
            ("pricing", "method"): "fcp",
            ("pricing", "horizon_years"): 10.0,
            ("pricing", "edcm_export"): True,
        },
        "It is a reconstruction, made without the text of DCUSA Schedule 17. "
        "Check pricing.discount_pct, now {study.pricing.discount_pct:g}, against the price control.",
    )
}


def with_preset(study: Study) -> Study:
    for (name, key), value in PRESETS[study.preset].keys.items() if study.preset else ():
        section = getattr(study, name)
        if key not in section.model_fields_set:
            study = study.model_copy(update={name: section.model_copy(update={key: value}, deep=True)})
    return study


def preset_notes(study: Study) -> Iterator[Note]:
    if study.preset is None:
        return
    preset = PRESETS[study.preset]
    kept: list[str] = []
    changed: list[str] = []
    for (name, key), value in preset.keys.items():
        in_force = getattr(getattr(study, name), key)
        (kept if in_force == value else changed).append(f"{name}.{key} = {json.dumps(in_force)}")
    yield warning(f"The {study.preset} preset is in use. {preset.caution.format(study=study)}")
    if kept:
        yield assumption(f"The {study.preset} preset sets {listing(kept, len(kept))}.")
    if changed:
        yield assumption(f"The study overrides the {study.preset} preset: {listing(changed, len(changed))}.")
