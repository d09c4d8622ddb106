"""Pure functions from a run's charges to what customers pay."""
