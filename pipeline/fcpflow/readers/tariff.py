"""A tariff file, with any keys set over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fcpflow.errors import Note
from fcpflow.readers.overrides import flatten, overlay
from fcpflow.readers.study import anchor_paths
from fcpflow.readers.toml import read_toml
from fcpflow.readers.validation import validate
from fcpflow.settings.tariff import Tariff


def read_tariff(
    path: Path, settings: Mapping[str, Any] | None = None, notes: list[Note] | None = None
) -> Tariff:
    notes = [] if notes is None else notes
    data = anchor_paths(
        read_toml(path, format_version=1, notes=notes), path, [("run",), ("local", "network")]
    )
    for key, value in flatten(settings or {}).items():
        data = overlay(data, key, value)
    return validate(Tariff, data, lambda _: path, notes)
