"""Detect a limit, choose a scheme, build it, and go on."""

from fcpflow.planning.reinforcement.programme import plan_reinforcement

__all__ = ["plan_reinforcement"]
