"""pandapower takes a third of a second to make a network's empty tables, which tests need by the thousand."""

import copy
from functools import cache, wraps

import pandapower as pp
from pandapower.auxiliary import pandapowerNet

_make_tables = pandapowerNet.create_dataframes
_tables = {}


def copied_tables(structure):
    """As `pandapowerNet.create_dataframes`, but each kind of table is made once and then copied."""
    for name, columns in structure.items():
        if isinstance(columns, dict):
            if (key := tuple(columns.items())) not in _tables:
                _tables[key] = _make_tables({name: columns})[name]
            structure[name] = _tables[key].copy()
    return structure


def built_once(build):
    """Each caller gets its own copy of the network."""
    kept = cache(build)
    return wraps(build)(lambda *given, **named: copy.deepcopy(kept(*given, **named)))


empty_network = built_once(pp.create_empty_network)
