"""The series of works with the least present cost."""

from fcpflow.planning.reinforcement.least_cost.plan import Plan, least_cost_plan

__all__ = ["Plan", "least_cost_plan"]
