"""A network saved by `pandapower.to_json`."""

from pathlib import Path

from pandapower.auxiliary import pandapowerNet
from pandapower.convert_format import convert_format
from pandapower.file_io import from_json_string

from fcpflow.errors import InputError, Note
from fcpflow.readers.screening import screen
from fcpflow.readers.text import read_text


def read_pandapower_json(path: Path) -> tuple[pandapowerNet, list[Note]]:
    text = read_text(path)
    try:
        return parse_pandapower_json(text), []
    except InputError as error:
        raise error.within(path) from None


def parse_pandapower_json(text: str) -> pandapowerNet:
    screen(text)
    try:
        net = from_json_string(text)
        if isinstance(net, pandapowerNet):
            convert_format(net)
            return net
    except Exception as error:  # pandapower lets out whatever a damaged table happens to raise
        raise InputError(f"pandapower cannot load it: {type(error).__name__}: {error}") from error
    raise InputError("is JSON, but not a pandapower network")
