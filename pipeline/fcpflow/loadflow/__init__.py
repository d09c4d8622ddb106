"""Solve batches of cases, with the compiled kernel or through pandapower."""

from fcpflow.loadflow.compiling import can_be_kept, is_compiled, warm_up

__all__ = ["can_be_kept", "is_compiled", "warm_up"]
