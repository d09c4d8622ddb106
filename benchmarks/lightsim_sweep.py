"""The N-1 sweep in lightsim2grid's contingency analysis, with every advantage that we could find for it.

It has no tap control, so each step starts from the solved intact taps and voltages. Converting the
network is not timed, and nor are the cases on which it diverges.
"""

import copy
import warnings
from typing import NamedTuple

import numpy as np
from lightsim2grid.lightsim2grid_cpp import AlgorithmType, ContingencyAnalysisCPP, LSGrid, RefactorPolicyType
from lightsim2grid.network import init_from_pandapower
from pandapower.auxiliary import pandapowerNet
from pandapower.toolbox import create_continuous_bus_index, fuse_buses

from fcpflow.network.model import Complexes

TOLERANCE_PU = 1e-8  # the same as ours
MAX_ITERATIONS = 60  # a reused Jacobian takes many cheap iterations
POLICIES = {
    "new Jacobian each iteration": RefactorPolicyType.AlwaysRefactor,
    "new Jacobian every 4th iteration": RefactorPolicyType.EveryN,
    "one Jacobian a case": RefactorPolicyType.Chord,
}
POLICY_PARAMETER = 1  # its place in AlgoConfig.int_params


class Step(NamedTuple):
    model: LSGrid
    start_pu: Complexes
    outages: list[list[int]]  # lines, then transformers


def without_switches(net: pandapowerNet) -> pandapowerNet:
    """lightsim2grid has no switches. Those of the UKGDS models are all closed, and between buses."""
    net = copy.deepcopy(net)
    if not (net.switch.closed & (net.switch.et == "b")).all():
        raise SystemExit("This benchmark handles only closed bus-to-bus switches.")
    while len(net.switch):
        switch = net.switch.iloc[0]
        fuse_buses(net, switch.bus, [switch.element])
    create_continuous_bus_index(net)
    return net


def convert(solved: pandapowerNet) -> Step:
    net = without_switches(solved)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it remarks on each blank optional column
        model = init_from_pandapower(net, pp_orig_file="pandapower_v3")
    start_pu = (net.bus.start_vm_pu * np.exp(1j * np.radians(net.bus.start_va_degree))).to_numpy()
    return Step(model, start_pu, [[branch] for branch in range(len(net.line) + len(net.trafo))])


def intact_gap_pu(step: Step) -> float:
    """How far its intact solution is from ours, which shows that both solve the same network."""
    voltage_pu = step.model.ac_pf(step.start_pu.copy(), MAX_ITERATIONS, TOLERANCE_PU)
    return float(np.abs(voltage_pu - step.start_pu).max()) if len(voltage_pu) else float("inf")


def analyse(step: Step, policy: RefactorPolicyType) -> ContingencyAnalysisCPP:
    analysis = ContingencyAnalysisCPP(step.model)
    analysis.change_algorithm(AlgorithmType.NRSing_KLU)
    config = analysis.get_algo_config()
    parameters = config.int_params
    parameters[POLICY_PARAMETER] = int(policy)
    config.int_params = parameters
    analysis.set_algo_config(config)
    analysis.handle_disconnected_grid = True  # or it skips each outage that cuts off a bus
    for outage in step.outages:
        analysis.add_nk(outage)
    analysis.compute(step.start_pu, MAX_ITERATIONS, TOLERANCE_PU)
    analysis.compute_flows()
    return analysis


def keep_converging(step: Step, policy: RefactorPolicyType) -> Step:
    analysis = analyse(step, policy)
    tried = zip(analysis.my_defaults(), analysis.converged_mask(), strict=True)  # it keeps its own order
    return step._replace(outages=[list(outage) for outage, converged in tried if converged])


def sweep(steps: list[Step], policy: RefactorPolicyType) -> int:
    """Returns the number of cases that converged."""
    return sum(sum(analyse(step, policy).converged_mask()) for step in steps)
