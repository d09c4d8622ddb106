"""A network saved by `pandapower.to_json`."""

import json
from pathlib import Path

import pandas as pd
from pandapower import __format_version__
from pandapower.auxiliary import pandapowerNet
from pandapower.convert_format import convert_format
from pandapower.file_io import from_json_string

from fcpflow.errors import InputError, Note
from fcpflow.network.empty import empty_network
from fcpflow.readers.screening import screen
from fcpflow.readers.text import read_text

_NET = "pandapowerNet"


def read_pandapower_json(path: Path) -> tuple[pandapowerNet, list[Note]]:
    text = read_text(path)
    try:
        return parse_pandapower_json(text), []
    except InputError as error:
        raise error.within(path) from None


def parse_pandapower_json(text: str) -> pandapowerNet:
    screen(text)
    try:
        net = _loaded(text)
        if isinstance(net, pandapowerNet):
            convert_format(net)
            return net
    except Exception as error:  # pandapower lets out whatever a damaged table happens to raise
        raise InputError(f"pandapower cannot load it: {type(error).__name__}: {error}") from error
    raise InputError("is JSON, but not a pandapower network")


def _loaded(text: str) -> object:
    """Most of the time would go on empty tables, so those that an empty network has too are not read."""
    whole = json.loads(text)
    # A network within the network would be read into the same object.
    is_alone = isinstance(whole, dict) and whole.get("_class") == _NET and text.count(_NET) == 1
    parts = whole.get("_object") if is_alone else None
    if not isinstance(parts, dict) or parts.get("format_version") != __format_version__:
        return from_json_string(text)
    net = empty_network()
    whole["_object"] = {name: part for name, part in parts.items() if not _is_as_new(part, net.get(name))}
    return from_json_string(json.dumps(whole), empty_dict_like_object=net)


def _is_as_new(part: object, new: object) -> bool:
    if not (isinstance(part, dict) and isinstance(new, pd.DataFrame) and part.get("orient") == "split"):
        return False
    return bool(
        str(part.get("_object")).endswith('"index":[],"data":[]}')
        and part.get("dtype") == {name: str(kind) for name, kind in new.dtypes.items()}
    )
