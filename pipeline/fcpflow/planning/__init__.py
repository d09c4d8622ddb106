"""Security rules, the sweep, limits, reinforcement and generation headroom."""

from fcpflow.planning.group import solved_case, solved_export, study_group
from fcpflow.planning.security import p2_class

__all__ = ["p2_class", "solved_case", "solved_export", "study_group"]
