"""From what the user names to a study, a catalogue and checked supply areas."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pandapower.auxiliary import pandapowerNet

from fcpflow import network
from fcpflow.commands.stages.origins import Origins, origins_of
from fcpflow.commands.stages.own_works import (
    check_in_areas,
    with_todays_works,
    with_works,
    with_works_settled,
)
from fcpflow.errors import InputError, Note
from fcpflow.network.model import SupplyArea
from fcpflow.network.saving import network_json
from fcpflow.readers import bundled
from fcpflow.readers.catalogue import read_catalogue
from fcpflow.readers.network import read_network
from fcpflow.readers.overrides import Key, flatten
from fcpflow.readers.study import read_study
from fcpflow.settings import Catalogue, Study

Source: TypeAlias = str | os.PathLike[str] | pandapowerNet | None


@dataclass(frozen=True)
class Inputs:
    study: Study
    catalogue: Catalogue
    areas: list[SupplyArea]
    network_json: str  # as given, before any repair
    notes: list[Note]
    origins: Origins

    @property
    def parents(self) -> dict[str, str | None]:
        """Every group and its parent, in the order of the result tables."""
        return {group.name: group.parent for area in self.areas for group in area.groups}


class Read(NamedTuple):
    study: Study
    study_path: Path | None
    net: pandapowerNet
    network_path: Path | None
    notes: list[Note]


def read_source(source: Source, settings: Mapping[str, Any] | None) -> Read:
    study_path, given = _identify(source)
    notes: list[Note] = []
    study = read_study(study_path, settings, notes)
    net, network_path, read_notes = _network(given, study, study_path)
    return Read(study, study_path, net, network_path, notes + read_notes)


def load_inputs(
    source: Source, settings: Mapping[str, Any] | None, notes: list[Note] | None = None
) -> Inputs:
    """Notes are added to `notes` as they are made, so the caller has them even if a fault follows."""
    notes = [] if notes is None else notes
    study_path, given = _identify(source)
    study = read_study(study_path, settings, notes)
    catalogue_path = study.reinforcement.catalogue or bundled.DEFAULT_CATALOGUE
    faults: list[str] = []
    with _gathering(faults):
        catalogue = read_catalogue(catalogue_path, notes)
    with _gathering(faults):
        net, network_path, read_notes = _network(given, study, study_path)
        notes += read_notes
        if faults:  # with no catalogue, the works cannot be read
            study = with_works(study, [])
        else:
            study = with_works_settled(
                study, catalogue, study_path, lambda one: find_areas(net, one, network_path, study_path)[0]
            )
        areas, area_notes = find_areas(net, study, network_path, study_path)
        notes += area_notes
    if faults:
        raise InputError(faults)
    as_given = _as_given(net, network_path)
    paths = {"study": study_path, "network": network_path, "catalogue": catalogue_path}
    origins = origins_of(paths, study)
    origins.setdefault("network", {"path": None, "sha256": hashlib.sha256(as_given.encode()).hexdigest()})
    return Inputs(study, catalogue, areas, as_given, list(notes), origins)


def given_keys(source: Source, settings: Mapping[str, Any] | None) -> dict[Key, Any]:
    """The keys of a study file that stands for this input and these settings."""
    study_path, given = _identify(source)
    if isinstance(given, pandapowerNet):
        raise InputError("a study file must name its network; save this one with pandapower.to_json first")
    study = read_study(study_path, settings)
    keys = flatten(study.model_dump(exclude_unset=True, exclude_none=True))
    defaults = flatten(Study().model_dump())
    preset = flatten(read_study(None, {"preset": study.preset}).model_dump(exclude_unset=True))
    # An empty table would stop a later line from adding to it.
    implied = {key: {} for key, value in defaults.items() if value == {}} | preset | {("preset",): None}
    own = {key: value for key, value in keys.items() if value != implied.get(key)}
    return {("format_version",): study.format_version, ("network",): given} | own


def _as_given(net: pandapowerNet, path: Path | None) -> str:
    try:
        return network_json(net)
    except UnicodeEncodeError as error:
        fault = InputError(f"the text {error.object!a} has a character that is not valid Unicode")
        raise (fault.within(path) if path else fault) from None


@contextmanager
def _gathering(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults += error.faults


def find_areas(
    net: pandapowerNet, study: Study, network_path: Path | None = None, study_path: Path | None = None
) -> tuple[list[SupplyArea], list[Note]]:
    """The paths say which file to blame."""
    blamed = network_path
    try:
        prepared, notes = network.prepare(net, study)
        blamed = study_path or network_path
        prepared, work_notes = with_todays_works(prepared, study)
        areas, area_notes = network.supply_areas(prepared, study)
        check_in_areas(areas, study)
    except InputError as error:
        raise (error.within(blamed) if blamed else error) from None
    return areas, [*notes, *work_notes, *area_notes]


def _identify(source: Source) -> tuple[Path | None, Path | pandapowerNet | None]:
    """The study file or the network, whichever the source is."""
    if source is None:
        return bundled.EXAMPLE_STUDY, None
    if isinstance(source, pandapowerNet):
        return None, source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the input must be a path or a pandapower network, not a {type(source).__name__}")
    path = Path(source)
    return (path, None) if path.suffix.lower() == ".toml" else (None, path)


def _network(
    given: Path | pandapowerNet | None, study: Study, study_path: Path | None
) -> tuple[pandapowerNet, Path | None, list[Note]]:
    if given is not None and study.network is not None:
        raise InputError(f"the network is given twice: as the input, and as network = {study.network}")
    if isinstance(given, pandapowerNet):
        return given, None, []
    path = given or study.network
    if path is None:
        raise InputError(f'{study_path}: names no network; add a line such as network = "model.json"')
    net, notes = read_network(path, study)
    return net, path, notes
