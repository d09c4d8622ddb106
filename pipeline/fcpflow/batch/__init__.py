"""Spread independent tasks over workers or a cluster, and save each so that a run can resume."""
