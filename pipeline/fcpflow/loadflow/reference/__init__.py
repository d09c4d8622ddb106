"""Load flow by pandapower: the check on every reported result, and a slow second engine."""

from fcpflow.loadflow.reference.check import Replay, cut_off, replay, verify
from fcpflow.loadflow.reference.engine import PandapowerEngine

__all__ = ["PandapowerEngine", "Replay", "cut_off", "replay", "verify"]
