"""Any readable network as a pandapower network. A new format is one more entry in `_READERS`."""

from collections.abc import Callable
from pathlib import Path

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note
from fcpflow.readers.pandapower_json import read_pandapower_json

Reader = Callable[[Path], tuple[pandapowerNet, list[Note]]]

_READERS: dict[str, Reader] = {".json": read_pandapower_json}


def read_network(path: Path) -> tuple[pandapowerNet, list[Note]]:
    """The network, and what had to be assumed to read it."""
    if not path.exists():
        raise InputError(f"{path}: no such file")
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: not a kind of network file that fcpflow reads ({', '.join(_READERS)})")
    return reader(path)
