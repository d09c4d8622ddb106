"""Keep each group's outcome as it finishes, so that a later run redoes only what has changed."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from fcpflow.errors import InputError
from fcpflow.jobs.fingerprints import digest, network_digest, task_digest
from fcpflow.jobs.quiet import quiet_pandapower
from fcpflow.jobs.tasks import Task
from fcpflow.network.labels import labels_of, relabelled
from fcpflow.network.model import Group
from fcpflow.network.saving import network_json
from fcpflow.planning.results import GroupResult
from fcpflow.readers.pandapower_json import parse_pandapower_json
from fcpflow.reports.folder import write_file
from fcpflow.reports.outcome import Outcome

FOLDER = ".fcpflow-groups"
_Saved = tuple[str, dict[str, list[int]], Outcome]  # the task's digest, its area's row labels, its outcome


@cache
def _saved_form() -> TypeAdapter[_Saved]:
    adapter = TypeAdapter(_Saved, config=ConfigDict(ser_json_inf_nan="constants", defer_build=True))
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
            key, labels, outcome = _saved_form().validate_json(
                (self._folder / _file_name(task.group.name)).read_bytes()
            )
            if key != self._key(task):
                return None
            return outcome if labels == labels_of(task.area.grid.net) else _with_present_labels(outcome, task)
        except (OSError, ValidationError, InputError):
            return None

    def save(self, task: Task, outcome: Outcome) -> None:
        """A failure is not kept, since its cause may be the machine's."""
        if self._folder is not None and outcome.result is not None:
            text = _saved_form().dump_json(
                (self._key(task), labels_of(task.area.grid.net), outcome),
                warnings=False,
                fallback=lambda v: v.item(),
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
            self._areas[id(task.area)] = network_digest(task.area.grid.net)
        return task_digest(task, self._areas[id(task.area)])


def _with_present_labels(outcome: Outcome, task: Task) -> Outcome:
    text = outcome.reinforced_json
    if text is not None:
        with quiet_pandapower():
            text = network_json(relabelled(parse_pandapower_json(text), labels_of(task.area.grid.net)))
    return replace(outcome, group=task.group, reinforced_json=text)


def _file_name(group: str) -> str:
    return f"group-{digest(group)[:24]}.json"
