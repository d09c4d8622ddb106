"""A CIM model, CGMES 2.4.15 or 3.0, as a pandapower network."""

from pathlib import Path

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note
from fcpflow.readers.cim import branches, generators, injections, supplies, transformers, unread
from fcpflow.readers.cim.archives import documents, holds_cim
from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.cim.limits import gather_limits
from fcpflow.readers.cim.profiles import read_model
from fcpflow.readers.cim.solved import compare_with_solution
from fcpflow.readers.cim.topology import add_buses
from fcpflow.readers.converters import converting

__all__ = ["holds_cim", "read_cim"]

# Branches come first: what is a source, and which bus a control holds, depend on what they join.
_BRANCHES = {
    **dict.fromkeys(branches.SWITCHES, branches.add_switch),
    "ACLineSegment": branches.add_line,
    "SeriesCompensator": branches.add_impedance,
    "EquivalentBranch": branches.add_impedance,
    "PowerTransformer": transformers.add_transformer,
}
_MARKERS = dict.fromkeys(("BusbarSection", "Junction"), branches.note_busbar)
_PLANT = {
    **dict.fromkeys(injections.LOADS, injections.add_load),
    **dict.fromkeys(injections.SHUNTS, injections.add_shunt),
    "AsynchronousMachine": injections.add_induction_machine,
    "ExternalNetworkInjection": generators.add_equivalent,
    "EquivalentInjection": generators.add_equivalent,
    "EnergySource": generators.add_energy_source,
    "SynchronousMachine": generators.add_synchronous_machine,
    "PowerElectronicsConnection": generators.add_inverter,
    "StaticVarCompensator": generators.add_compensator,
}


def read_cim(path: Path) -> tuple[pandapowerNet, list[Note]]:
    """`path` is a zip archive, or a folder of XML files and archives."""
    with converting(path, "a CIM model"):
        model, notes = read_model(documents(path))
        unread.refuse_direct_current(model)
        draft = Draft(model)
        add_buses(draft, {*_BRANCHES, *_PLANT})
        gather_limits(draft)
        transformers.choose_phase_shifts(draft)
        draft.convert(_BRANCHES)
        supplies.choose_sources(draft)
        draft.convert(_PLANT | _MARKERS)
        unread.note_the_rest(draft, {*_BRANCHES, *_PLANT, *_MARKERS})
        net = draft.finish(path.stem)
        return net, [*notes, *draft.notes(), compare_with_solution(net, draft.solved_kv)]
