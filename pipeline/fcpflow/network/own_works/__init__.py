"""Make a planner's own works in the model."""
