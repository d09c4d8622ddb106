"""Load flow by pandapower: the check on every reported result, and a slow second engine."""

from fcpflow.loadflow.reference.check import Replay, cut_off, replay, verify
from fcpflow.loadflow.reference.engine import PandapowerEngine
from fcpflow.loadflow.reference.together import Solved, verify_together

__all__ = ["PandapowerEngine", "Replay", "Solved", "cut_off", "replay", "verify", "verify_together"]
