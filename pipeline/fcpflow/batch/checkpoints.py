"""Keep each task's result as it finishes, so that a later run redoes only what has changed."""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from fcpflow.batch.fingerprints import code_digest, digest, network_digest
from fcpflow.batch.task import Done, KeptTask, T, Task
from fcpflow.errors import InputError, Note, warning
from fcpflow.network.labels import labels_of
from fcpflow.quiet import quiet_pandapower
from fcpflow.reports.folder import write_file

FOLDER = ".fcpflow-groups"


class Checkpoints:
    """With no folder, nothing is kept."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and out / FOLDER
        self.notes: list[Note] = []
        self._areas: dict[int, str] = {}

    def load(self, task: Task[T]) -> Done[T] | None:
        if self._folder is None or not isinstance(task, KeptTask):
            return None
        try:
            head, body = (self._folder / _file_name(task.name)).read_bytes().split(b"\n", 1)
            key, labels, seconds = json.loads(head)
            if key != self._key(task):
                return None
            result = task.saved_form().validate_json(body)
            if labels != labels_of(task.area.grid.net):
                with quiet_pandapower():
                    result = task.relabelled(result)
            return Done(task.name, result, seconds=seconds, reused=True)
        except (OSError, TypeError, ValueError):
            return None

    def save(self, task: Task[T], done: Done[T]) -> None:
        """A failure is not kept, since its cause may be the machine's."""
        if self._folder is not None and done.result is not None and isinstance(task, KeptTask):
            head = json.dumps([self._key(task), labels_of(task.area.grid.net), done.seconds])
            body = task.saved_form().dump_json(done.result, warnings=False, fallback=lambda v: v.item())
            try:
                write_file(self._folder / _file_name(task.name), f"{head}\n{body.decode()}")
            except InputError as error:
                self.notes = [warning(f"Some groups were not saved, so a later run must redo them: {error}")]

    def keep_only(self, groups: Collection[str]) -> None:
        if self._folder is not None and not self._folder.is_symlink():
            wanted = {_file_name(group) for group in groups}
            for path in [*self._folder.glob("group-*.json"), *self._folder.glob(".group-*.partial")]:
                with suppress(OSError):
                    if path.name not in wanted:
                        path.unlink()

    def _key(self, task: KeptTask[T]) -> str:
        if id(task.area) not in self._areas:
            self._areas[id(task.area)] = network_digest(task.area.grid.net)
        return digest(json.dumps([code_digest(), self._areas[id(task.area)], task.fingerprint()]))


def _file_name(group: str) -> str:
    return f"group-{digest(group)[:24]}.json"
