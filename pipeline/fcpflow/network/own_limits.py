"""The limits of loading and voltage that a model gives for its own elements. NaN where it gives none."""

import numpy as np
import pandas as pd

from fcpflow.network.model import Floats
from fcpflow.network.tables import numbers

# pandapower writes 0 for no lower limit of voltage, and this for no upper one.
_NO_LIMIT_PU = 2.0


def own_loading_pct(table: pd.DataFrame) -> Floats:
    pct = numbers(table, "max_loading_percent")
    return np.where((pct > 0) & np.isfinite(pct), pct, np.nan)


def own_voltages_pu(bus: pd.DataFrame) -> tuple[Floats, Floats]:
    """The lowest and the highest."""
    limits = np.array([numbers(bus, "min_vm_pu"), numbers(bus, "max_vm_pu")])
    low_pu, high_pu = np.where((limits > 0) & (limits < _NO_LIMIT_PU), limits, np.nan)
    return low_pu, high_pu
