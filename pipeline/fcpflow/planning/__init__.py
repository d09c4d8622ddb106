"""Security rules, the sweep, limits and reinforcement."""

from fcpflow.planning.group import solved_case, study_group
from fcpflow.planning.security import p2_class

__all__ = ["p2_class", "solved_case", "study_group"]
