"""A network as pandapower JSON."""

import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.file_io import to_json


def network_json(net: pandapowerNet) -> str:
    """Most of the time would go on the many empty tables, which pandapower puts back on loading."""
    kept = {key: item for key, item in net.items() if not (isinstance(item, pd.DataFrame) and item.empty)}
    return str(to_json(pandapowerNet({key: kept[key] for key in sorted(kept) if not key.startswith("_")})))
