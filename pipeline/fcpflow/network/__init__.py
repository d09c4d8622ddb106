"""Checks, groups, circuits and the array form of a supply area."""

from fcpflow.network.areas import supply_areas
from fcpflow.network.grid import build_grid, rebuild_grid
from fcpflow.network.preparation import prepare

__all__ = ["build_grid", "prepare", "rebuild_grid", "supply_areas"]
