"""Security rules, the search for limits, reinforcement and generation headroom."""

from fcpflow.planning.findings import (
    Barrier,
    Connection,
    CostItem,
    Findings,
    GroupResult,
    Limit,
    Planned,
    Room,
    Scheme,
    SiteResults,
    SiteYear,
)
from fcpflow.planning.generation.typical_size import typical_size_mva
from fcpflow.planning.group import study_group
from fcpflow.planning.security.p2 import p2_class
from fcpflow.planning.sites import study_generator, study_programme, study_substations
from fcpflow.planning.solved_cases import solved_case, solved_export
from fcpflow.planning.substations.firm_capacity import Firm, firm_capacities

__all__ = [
    "Barrier",
    "Connection",
    "CostItem",
    "Findings",
    "Firm",
    "GroupResult",
    "Limit",
    "Planned",
    "Room",
    "Scheme",
    "SiteResults",
    "SiteYear",
    "firm_capacities",
    "p2_class",
    "solved_case",
    "solved_export",
    "study_generator",
    "study_group",
    "study_programme",
    "study_substations",
    "typical_size_mva",
]
