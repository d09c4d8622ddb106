"""The names that people use for branches, buses and outages."""

from collections.abc import Iterable

from fcpflow.network.model import Grid


class PlantNames:
    """Of one supply area. A name that the area does not have comes back as it is."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def element(self, name: str) -> str:
        """A branch, a bus or an open point."""
        return name

    def outage(self, branch_names: Iterable[str]) -> str:
        """One name for each circuit that is out, or part of one. Empty for the intact network."""
        return " and ".join(branch_names)
