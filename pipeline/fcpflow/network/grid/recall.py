"""A search builds the same plant again and again, so pandapower's model of each line and unit is kept."""

from collections.abc import Callable

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.network.rows import Rows, Tables
from fcpflow.network.tables import BRANCH_ENDS, bus_positions

_LABELS = ("name", "circuit")


def recalled(net: Tables, kv: Floats, table: str, rows: Rows, find: Callable[[], Floats]) -> Floats:
    """What `find` gives for each of a table's rows, from their figures and the voltages of their buses.

    It must not be asked which buses those are, since like branches anywhere share an answer.
    """
    columns = {name: values for name, values in rows.columns.items() if name not in _LABELS}
    columns |= {end: kv[bus_positions(net, rows[end])] for end in BRANCH_ENDS[table]}
    plain = [
        name for name, one in columns.items() if isinstance(one, np.ndarray) and one.dtype.kind in "fiub"
    ]
    figures = np.array([columns.pop(name) for name in plain], dtype=float).T.copy()
    words = zip(*(map(str, one.tolist()) for one in columns.values()), strict=True)
    keys = list(zip(map(np.ndarray.tobytes, figures), words if columns else [()] * len(rows), strict=True))
    known = net.recalled.setdefault((table, *plain, *columns), {})
    if not known.keys() >= set(keys):
        known.update((key, row.copy()) for key, row in zip(keys, find(), strict=True) if key not in known)
    return np.array([known[key] for key in keys])
