"""How much generation a group's busbar can take, and what a typical generator would need built."""

from fcpflow.planning.generation.study import generation_case, study_generation

__all__ = ["generation_case", "study_generation"]
