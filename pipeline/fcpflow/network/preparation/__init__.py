"""A checked copy of a user's network, in the one form that every later stage relies on."""

import copy

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note
from fcpflow.network.checks import RULES, check_network
from fcpflow.network.grid import build_grid
from fcpflow.network.preparation import (
    branches,
    conflicts,
    generation,
    names,
    stored_options,
    switches,
    taps,
    unused,
    voltage_labels,
)
from fcpflow.network.tables import BUS_COLUMNS, shallow_copy
from fcpflow.settings import Study

_KEPT_TABLES = (*RULES, "controller", "trafo_characteristic_table")
_WHOLE_NUMBERS = {"element", "parallel", *(end for ends in BUS_COLUMNS.values() for end in ends)}
_KEPT_VALUES = ("std_types", "version", "format_version", "name", "f_hz", "sn_mva")


def prepare(source: pandapowerNet, study: Study) -> tuple[pandapowerNet, list[Note]]:
    """Return the prepared copy and every assumption made. Preparing it again changes nothing."""
    check_network(source)
    net = _working_copy(source)
    _switch_off_elements_at_dead_buses(net)
    notes = names.make_unique(net)
    notes += stored_options.apply(net, source.get("user_pf_options") or {})
    notes += taps.complete_tap_data(net)
    taps.read_controllers(net)
    notes += unused.notes(net, study.limits)
    branches.separate_open_ends(net)
    notes += voltage_labels.unify(net)
    notes += branches.merge_zero_impedance(net)
    notes += branches.mend_star_impedances(net)
    notes += generation.set_f_factors(net, study.generation)
    notes += taps.set_targets(net, study.taps)
    notes += branches.split_parallel_rows(net)
    notes += switches.watch_rated(net)
    grid = build_grid(net)
    if faults := conflicts.find(grid):
        raise InputError(faults)
    return net, notes + conflicts.warnings(grid)


def _working_copy(source: pandapowerNet) -> pandapowerNet:
    """Results, measurements and profiles are left behind: they would be stale, and can be large."""
    net = shallow_copy(source)
    for key, value in source.items():
        if isinstance(value, pd.DataFrame):
            # Sorted, so that a tie goes to the lowest label whatever the order of the rows.
            net[key] = (
                value.sort_index()
                if key in _KEPT_TABLES
                else (value.iloc[:0] if len(value) else value).copy()
            )
        elif key in _KEPT_VALUES or key == "_pd2ppc_lookups":
            net[key] = copy.deepcopy(value)
        elif key.startswith("_"):
            net[key] = None
        else:
            del net[key]
    net.update(user_pf_options={}, converged=False, OPF_converged=False)
    for table, rules in RULES.items():
        net[table] = _with_plain_numbers(net[table])
        kinds = dict(zip(net[table].columns, net[table].dtypes, strict=True))
        for column in " ".join(rules).split():
            if kinds.get(column, float) == np.dtype(object):
                net[table][column] = pd.to_numeric(net[table][column], errors="coerce").astype(float)
        state = "closed" if table == "switch" else "in_service"
        if kinds[state] != np.dtype(bool):
            net[table][state] = net[table][state].astype(bool)
    return net


def _with_plain_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """pandas' own number types mark a blank in a way that numpy cannot compute with.

    pandapower wants that type for its links to other tables, which nothing computes with.
    """
    plain = {
        name: np.float64 if table[name].hasnans or name not in _WHOLE_NUMBERS else np.int64
        for name, kind in table.dtypes.items()
        if not isinstance(kind, np.dtype) and kind.kind in "fiu" and not str(name).startswith("id_")
    }
    return table.astype(plain) if plain else table


def _switch_off_elements_at_dead_buses(net: pandapowerNet) -> None:
    dead = net.bus.index[~net.bus["in_service"]]
    if len(dead) == 0:
        return
    branches.open_ends_at(net, dead)
    for table, columns in BUS_COLUMNS.items():
        net[table]["in_service"] &= ~net[table][list(columns)].isin(list(dead)).any(axis=1)
