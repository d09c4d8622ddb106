"""The questions that a planner should settle, and the study file that answers them."""
