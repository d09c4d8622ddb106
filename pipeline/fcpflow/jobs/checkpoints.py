"""Keep each group's outcome as it finishes, so that a later run redoes only what has changed."""

import hashlib
import json
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from fcpflow.jobs.tasks import Task
from fcpflow.network.model import Group
from fcpflow.network.saving import network_json
from fcpflow.planning.results import GroupResult
from fcpflow.reports.folder import write_file
from fcpflow.reports.outcome import Outcome

FOLDER = ".fcpflow-groups"
# These act before or after a group's study, or only through figures that the task carries anyway.
_NO_EFFECT = {"network": True, "ltds": True, "growth": True, "pricing": True, "sensitivity": True}


@cache
def code_digest() -> str:
    """Of the source itself, since a checkout can change without a new version number."""
    digest = hashlib.sha256(" ".join(map(version, ("pandapower", "numba", "numpy", "scipy"))).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if "bundled" not in path.parts[-3:-1]:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _saved_form() -> TypeAdapter[tuple[str, Outcome]]:
    adapter = TypeAdapter(
        tuple[str, Outcome], config=ConfigDict(ser_json_inf_nan="constants", defer_build=True)
    )
    # Outcome names these for type checking alone, so that reports need not import the solvers.
    adapter.rebuild(_types_namespace={"Group": Group, "GroupResult": GroupResult})
    return adapter


class Checkpoints:
    """With no folder, nothing is kept."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and out / FOLDER
        self._areas: dict[int, str] = {}

    def load(self, task: Task) -> Outcome | None:
        if self._folder is None:
            return None
        try:
            key, outcome = _saved_form().validate_json(
                (self._folder / _file_name(task.group.name)).read_bytes()
            )
        except (OSError, ValidationError):
            return None
        return outcome if key == self._key(task) else None

    def save(self, task: Task, outcome: Outcome) -> None:
        """A failure is not kept, since its cause may be the machine's."""
        if self._folder is not None and outcome.result is not None:
            text = _saved_form().dump_json(
                (self._key(task), outcome), warnings=False, fallback=lambda v: v.item()
            )
            write_file(self._folder / _file_name(task.group.name), text.decode())

    def keep_only(self, groups: Collection[str]) -> None:
        if self._folder is not None and not self._folder.is_symlink():
            wanted = {_file_name(group) for group in groups}
            for path in [*self._folder.glob("group-*.json"), *self._folder.glob(".group-*.partial")]:
                with suppress(OSError):
                    if path.name not in wanted:
                        path.unlink()

    def _key(self, task: Task) -> str:
        if id(task.area) not in self._areas:
            self._areas[id(task.area)] = _digest(network_json(task.area.grid.net))
        parts = [
            code_digest(),
            self._areas[id(task.area)],
            task.study.model_dump_json(exclude={**_NO_EFFECT, "reinforcement": {"catalogue"}}),
            task.catalogue.model_dump_json(),
            [task.group.name, task.sweep_to_pct, task.engine, task.verify, task.reported, task.test_size_mva],
        ]
        return _digest(json.dumps(parts))


def _file_name(group: str) -> str:
    return f"group-{_digest(group)[:24]}.json"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()
