import numpy as np
import pytest

from fcpflow.network import build_grid, prepare, rebuild_grid
from fcpflow.network.tables import shallow_copy
from fcpflow.settings import Study
from random_networks import random_network


@pytest.mark.parametrize("seed", range(3))
def test_reading_only_the_replaced_tables_gives_the_same_grid(seed):
    old = build_grid(prepare(random_network(seed), Study())[0])
    for table, column in (("load", "p_mw"), ("line", "length_km"), ("trafo", "sn_mva"), ("bus", "vn_kv")):
        net = shallow_copy(old.net)
        net[table] = net[table].assign(**{column: net[table][column] * 1.01})
        found, expected = rebuild_grid(old, net), build_grid(net)
        for part in ("buses", "nodes", "branches", "links", "regulators", "ties"):
            np.testing.assert_equal(getattr(found, part), getattr(expected, part))


def test_changed_rows_give_the_grid_of_the_network_that_they_make():
    old = build_grid(prepare(random_network(0), Study())[0])
    line, trafo = old.tables["line"], old.tables["trafo"]
    longer = line.with_rows([line.row(line.index[0]) | {"name": "Copy"}])
    larger = trafo.with_numbers({trafo.index[0]: {"sn_mva": 77.0}})
    found = rebuild_grid(old, old.tables.with_rows({"line": longer}).with_rows({"trafo": larger}))
    assert (len(found.net.line), found.net.trafo.sn_mva.iloc[0]) == (len(old.net.line) + 1, 77.0)
    assert old.net.trafo.sn_mva.iloc[0] != 77.0
    for part in ("buses", "nodes", "branches", "links", "regulators", "ties"):
        np.testing.assert_equal(getattr(found, part), getattr(build_grid(found.net), part))
