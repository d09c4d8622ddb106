"""A study file, with any keys set over it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fcpflow.errors import InputError, Note
from fcpflow.readers.overrides import Key, flatten, overlay
from fcpflow.readers.toml import read_toml
from fcpflow.readers.validation import Place, validate
from fcpflow.settings.presets import preset_notes, with_preset
from fcpflow.settings.study import STUDY_FORMAT_VERSION, Study

_PATH_KEYS: tuple[Key, ...] = (
    ("network",),
    ("ltds", "layout"),
    ("reinforcement", "catalogue"),
    ("growth", "forecast"),
    ("growth", "paths"),
    ("pricing", "maxima"),
)


def read_study(
    path: Path | None, settings: Mapping[str, Any] | None = None, notes: list[Note] | None = None
) -> Study:
    """Paths in the file are relative to it; those in `settings` are relative to the working folder."""
    notes = [] if notes is None else notes
    data = (
        {} if path is None else anchor_paths(read_toml(path, STUDY_FORMAT_VERSION, notes), path, _PATH_KEYS)
    )
    return set_over(data, settings, path, notes)


def set_over(
    data: Mapping[str, Any], settings: Mapping[str, Any] | None, path: object, notes: list[Note] | None = None
) -> Study:
    """`path` is where the data came from."""
    overrides = flatten(settings or {})
    # Whoever asks for a rate or a scenario means it to apply, whatever the file says of each group.
    if not overrides.keys().isdisjoint(
        [("growth", "rate_pct"), ("growth", "scenario"), ("growth", "forecast")]
    ):
        data = overlay(overlay(data, ("growth", "by_group"), {}), ("growth", "scenario"), None)
    if ("growth", "forecast") in overrides:
        data = overlay(data, ("growth", "rate_pct"), None)
    for key, value in overrides.items():
        data = overlay(data, key, value)

    def origin(place: Place) -> object:
        was_set = any(key[: len(place)] == place[: len(key)] for key in overrides)
        return "--set" if was_set else path

    study = with_preset(validate(Study, data, origin, notes))
    if notes is not None:
        notes += preset_notes(study)
    return study


def anchor_paths(data: dict[str, Any], path: Path, keys: Iterable[Key]) -> dict[str, Any]:
    for key in keys:
        given = _lookup(data, key)
        if isinstance(given, list):
            data = overlay(data, key, [_anchored(one, path, key) for one in given])
        elif given is not None:
            data = overlay(data, key, _anchored(given, path, key))
    return data


def _anchored(text: object, path: Path, key: Key) -> object:
    if not isinstance(text, str):
        return text
    if any(character < " " for character in text):
        raise InputError(
            f"{path}: {'.'.join(key)} = {text!r} holds a backslash escape; "
            "write a Windows path with forward slashes, or in 'single quotes'"
        )
    return path.parent / text.replace("\\", "/")


def _lookup(data: Any, key: Key) -> Any:
    for part in key:
        data = data.get(part) if isinstance(data, dict) else None
    return data
