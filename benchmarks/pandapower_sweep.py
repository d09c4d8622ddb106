"""A sample of the N-1 sweep in pandapower's `runpp`, from the solved intact taps and voltages."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandapower as pp
from pandapower.auxiliary import pandapowerNet

SAMPLE_SIZE = 48


class Case(NamedTuple):
    net: pandapowerNet
    table: str
    label: int


def sample(steps: list[pandapowerNet]) -> list[Case]:
    outages = [(table, label) for table in ("line", "trafo") for label in steps[0][table].index]
    cases = [Case(net, *outage) for net, outage in product(steps, outages)]
    chosen = np.random.default_rng(seed=0).choice(len(cases), SAMPLE_SIZE, replace=False)
    return [cases[position] for position in chosen]


def converges(case: Case) -> bool:
    net = case.net
    net[case.table].at[case.label, "in_service"] = False
    try:
        pp.runpp(
            net,
            numba=True,
            lightsim2grid=False,
            init_vm_pu=net.bus.start_vm_pu,
            init_va_degree=net.bus.start_va_degree,
        )
    except pp.LoadflowNotConverged:
        return False
    finally:
        net[case.table].at[case.label, "in_service"] = True
    return True


def sweep(cases: list[Case]) -> int:
    """Returns the number of cases that converged."""
    return sum(map(converges, cases))
