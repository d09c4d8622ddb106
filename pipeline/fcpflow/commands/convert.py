"""Any readable network as pandapower JSON."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandapower.auxiliary import pandapowerNet
from pandapower.file_io import to_json

from fcpflow.commands.stages.inputs import Source, read_source
from fcpflow.errors import InputError, Note, warning
from fcpflow.quiet import quiet_pandapower
from fcpflow.reports.folder import write_network


@dataclass(frozen=True, eq=False)
class Converted:
    net: pandapowerNet
    notes: tuple[Note, ...]  # what was assumed in reading it


def convert(
    source: Source, out: str | os.PathLike[str] | None = None, *, settings: Mapping[str, Any] | None = None
) -> Converted:
    """Read a network. It is not checked further, so one that `run` refuses can be converted and mended.

    Args:
        source: A study file, a network file, a folder of LTDS tables or a pandapower network.
        out: The JSON file to write. None writes nothing.
        settings: Study keys to set. Only those that guide reading, such as `ltds.gsp`, have any effect.
    """
    if out is not None and Path(out).suffix.lower() != ".json":
        raise InputError(f"{out}: the name must end in .json")
    with quiet_pandapower():
        read = read_source(source, settings)
        if out is not None:
            if read.network_path and Path(out).resolve() == read.network_path.resolve():
                raise InputError(f"{out}: is the input; choose another name")
            read.notes[:0] = map(warning, write_network(Path(out), to_json(read.net)))
    return Converted(read.net if read.network_path else copy.deepcopy(read.net), tuple(read.notes))
