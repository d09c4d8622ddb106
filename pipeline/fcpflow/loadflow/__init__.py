"""Solve batches of cases, with the compiled kernel or through pandapower."""

from fcpflow.loadflow.compiling import is_compiled, warm_up

__all__ = ["is_compiled", "warm_up"]
