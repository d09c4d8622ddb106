"""PSS/E RAW cases, versions 30 to 35, as pandapower networks."""

from pathlib import Path

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note
from fcpflow.readers.psse import branches, buses, injections, transformers
from fcpflow.readers.psse.draft import Draft
from fcpflow.readers.psse.sections import read_case
from fcpflow.readers.text import read_text

__all__ = ["read_raw"]

# Buses come first, as every other record refers to them.
_CONVERTERS = {
    "bus": buses.add_bus,
    "area": buses.note_interchange,
    "load": injections.add_load,
    "fixed shunt": injections.add_fixed_shunt,
    "switched shunt": injections.add_switched_shunt,
    "generator": injections.add_generator,
    "branch": branches.add_branch,
    "switching device": branches.add_switching_device,
    "multi-section line": branches.note_sections,
    "transformer": transformers.add_transformer,
}


def read_raw(path: Path) -> tuple[pandapowerNet, list[Note]]:
    """The network, and what had to be assumed to read it."""
    text = read_text(path, legacy=True)
    try:
        case = read_case(text)
        draft = Draft(case)
        for section, convert in _CONVERTERS.items():
            for record in case.records[section]:
                draft.convert(convert, record)
        buses.add_sources(draft)
        return draft.finish(path.stem)
    except InputError as error:
        raise error.within(path) from None
