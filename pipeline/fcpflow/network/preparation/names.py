"""Give every bus, branch and switch a name that means one thing."""

from collections import Counter
from collections.abc import Collection

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, assumption, listing
from fcpflow.network.tables import BRANCH_ENDS, flags, numbers, texts


def make_unique(net: pandapowerNet) -> list[Note]:
    """A blank or repeated name becomes `line:12`. The original is kept in `model_name`."""
    # A switch with impedance is a branch too, so it shares their names.
    repeated = _rename(net, ("bus",), set())
    switch_is_branch = flags(net.switch, "closed") & (numbers(net.switch, "z_ohm", 0.0) > 0)
    repeated += _rename(net, tuple(BRANCH_ENDS), set(texts(net.switch, "name")[switch_is_branch]))
    _rename(net, ("switch",), set())
    if not repeated:
        return []
    return [assumption(f"Repeated names are replaced by table and row, as in line:12: {listing(repeated)}.")]


def _rename(net: pandapowerNet, tables: tuple[str, ...], reserved: set[str]) -> list[str]:
    given = {table: texts(net[table], "name") for table in tables}
    fallback = {table: [f"{table}:{label}" for label in net[table].index] for table in tables}
    uses = Counter(name for names in given.values() for name in names)
    taken = reserved.union(*fallback.values())
    for table, names in given.items():
        unusable = np.array([not name.strip() or uses[name] > 1 or name in taken for name in names], bool)
        unique = np.where(unusable, np.array(fallback[table], dtype=object), names)
        if ((unique != names) & (names != "")).any():
            net[table]["model_name"] = names
        net[table]["name"] = unique
    return [name for name, count in uses.items() if count > 1 and name.strip()]


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, or `name#2`, `name#3`, ...: the first that is free."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}#{number}"
    return candidate


def branch_names(net: pandapowerNet) -> set[str]:
    return {name for table in (*BRANCH_ENDS, "switch") for name in net[table]["name"]}
