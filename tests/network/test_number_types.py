"""Tables that have been through pandas' `convert_dtypes`."""

import copy

import numpy as np
import pandas as pd

import fcpflow
from by_hand import double_circuit


def test_pandas_own_number_types_give_the_same_programme():
    plain = double_circuit(7.0).net
    plain.line["max_i_ka_emergency"] = [0.41, np.nan]
    marked = copy.deepcopy(plain)
    for table in ("bus", "line", "load"):
        marked[table] = marked[table].convert_dtypes()
    expected, found = (fcpflow.run(net, jobs=1).reinforcements for net in (plain, marked))
    assert len(found)
    pd.testing.assert_frame_equal(found, expected)
