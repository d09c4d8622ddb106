"""Load flow by pandapower: the check on every reported result, and a slow second engine."""

from fcpflow.loadflow.reference.check import Replay, replay, verify

__all__ = ["Replay", "replay", "verify"]
