"""Outages in power-grid-model as one batch, with taps fixed where they settle in the intact network."""

import numpy as np
from power_grid_model import PowerGridModel, initialize_array

from fcpflow.network.model import BASE_MVA

VOLTS = 10e3  # on 100 MVA this makes one ohm one per unit
WATTS = BASE_MVA * 1e6
BRANCH_ID = 100_000


def _table(kind, first_id, count, **columns):
    table = initialize_array("input", kind, count)
    table["id"] = first_id + np.arange(count)
    for name, values in columns.items():
        table[name] = values
    return table


def convert(grid, solution, load_factor):
    nodes, links, count = grid.nodes, grid.links, len(grid.nodes.held_pu)
    near, across, _, far = (links.admittance_pu * solution.tap_multiplier[:, None] ** [2, 1, 1, 0]).T
    ratio = np.sqrt(abs(far / near))
    series, drawn = -across * ratio, nodes.load_pu * load_factor + nodes.fixed_pu
    shunt, sources, every = 2 * (far - series), np.flatnonzero(nodes.source_pu), np.arange(count)
    ends = {"from_node": links.node[:, 0], "to_node": links.node[:, 1], "from_status": 1, "to_status": 1}
    pi = {"r1": (1 / series).real, "x1": (1 / series).imag, "g1": shunt.real, "b1": shunt.imag, "k": ratio}
    power = {"p_specified": drawn[:, 0].real * WATTS, "q_specified": drawn[:, 0].imag * WATTS}
    supply = {"node": sources, "status": 1, "u_ref": abs(nodes.source_pu[sources]), "sk": 1e20}
    tables = {
        "node": _table("node", 0, count, u_rated=VOLTS),
        "generic_branch": _table("generic_branch", BRANCH_ID, len(ratio), theta=0, sn=WATTS, **ends, **pi),
        "sym_load": _table("sym_load", 200_000, count, node=every, status=1, type=0, **power),
        "shunt": _table(
            "shunt", 300_000, count, node=every, status=1, g1=drawn[:, 2].real, b1=-drawn[:, 2].imag
        ),
        "source": _table("source", 400_000, len(sources), **supply),
    }
    return PowerGridModel(tables)


def intact_gap_pu(model, solution):
    return float(abs(model.calculate_power_flow()["node"]["u_pu"] - abs(solution.voltage_pu)).max())


def batch(outages):
    rows = initialize_array("update", "generic_branch", sum(map(len, outages)))
    rows["id"] = BRANCH_ID + np.concatenate(outages)
    rows["from_status"] = rows["to_status"] = 0
    return {"generic_branch": {"data": rows, "indptr": np.cumsum([0, *map(len, outages)])}}


def sweep(model, update):
    wanted = ["node", "generic_branch"]
    model.calculate_power_flow(
        update_data=update, output_component_types=wanted, continue_on_batch_error=True
    )
