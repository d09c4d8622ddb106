"""The networks that come with pandapower and SimBench, built without the slow parts that no test reads."""

import sys
from functools import partial
from unittest.mock import patch

import pandapower as pp
import pandapower.networks
import pandas as pd
import simbench

from empty import built_once

NAMES = ["example_multivoltage", "mv_oberrhein", "case118", "1-HV-mixed--0-sw"]


@built_once
def public_network(name):
    if build := getattr(pandapower.networks, name, None):
        # Some end with a load flow, for which pandapower would compile its solver.
        with patch.object(
            sys.modules[build.__module__], "runpp", partial(pp.runpp, numba=False), create=True
        ):
            return build()
    with patch.object(pd, "read_csv", partial(_without_a_year_of_readings, pd.read_csv)):
        return simbench.get_simbench_net(name)


def _without_a_year_of_readings(read_csv, path, **options):
    return read_csv(path, **options | ({"nrows": 2} if str(path).endswith("Profile.csv") else {}))
