"""Set a run's notes against its network, to ask what should be settled."""

from collections.abc import Iterator, Sequence

from fcpflow.commands.stages.inputs import Inputs
from fcpflow.errors import Note
from fcpflow.network.model import SupplyArea
from fcpflow.network.places import busbar_names
from fcpflow.network.plant_names import PlantNames
from fcpflow.network.tables import bus_positions, in_service, texts
from fcpflow.reports.questions.asking import Question, ask
from fcpflow.reports.questions.topics import Context
from fcpflow.results import Results


def questions(
    inputs: Inputs, notes: Sequence[Note], names: Sequence[PlantNames], results: Results | None = None
) -> list[Question]:
    """`names` are those of every supply area."""

    def name(code: str) -> str:
        return next((found for own in names if (found := own.element(code)) != code), code)

    groups = list(inputs.parents)
    group_of = dict(pair for area in inputs.areas for pair in _owners(area)) | {one: one for one in groups}
    illustrative = inputs.catalogue.illustrative and inputs.study.reinforcement.enabled
    busbar_of = dict(pair for area in inputs.areas for pair in _busbars(area))
    return ask(notes, Context(inputs.study, illustrative, groups, group_of, name, busbar_of), results)


def _busbars(area: SupplyArea) -> Iterator[tuple[str, str]]:
    buses, known_as = area.grid.buses, busbar_names(area.grid)
    return zip(buses.name, (known_as[node] for node in buses.node), strict=True)


def _owners(area: SupplyArea) -> Iterator[tuple[str, str]]:
    """The name of each generator, bus and branch, with that of its group."""
    grid = area.grid
    tables = [in_service(grid.net[kind]) for kind in ("sgen", "gen", "storage")]
    plant = [(texts(one, "name"), area.bus_group[bus_positions(grid.net, one["bus"])]) for one in tables]
    for names, owners in (*plant, (grid.buses.name, area.bus_group), (grid.branches.name, area.branch_group)):
        yield from ((name, area.groups[at].name) for name, at in zip(names, owners, strict=True) if at >= 0)
