"""Headroom at every substation: on Bicker Fen beside bisection in pandapower, and as areas are added."""

import argparse
import csv
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

import harness
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.loadflow import reference
from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.cases import one_case
from fcpflow.network.circuits import circuits
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.substations import substations
from licence_area import licence_area
from whole_job import MEMORY_TARGET_MB, in_turn, measure_run

BICKER_FEN = harness.REPOSITORY.parent / "shared" / "data" / "ltds" / "bicker-fen"
YEARS = [*range(2025, 2041), 2045, 2050]
# The mean growth a year of each invented scenario. The fastest about doubles demand by 2050.
RATES_PCT = {"slow": 0.8, "steady": 1.5, "fast": 2.2, "fastest": 2.9}
HALVINGS, TOP_MW = 12, 40.96  # to 0.01 MW


def write_scenarios(net, path):
    """Each site grows at a seeded multiple of its scenario's rate."""
    sites = net.load.groupby(net.bus.name[net.load.bus].to_numpy()).p_mw.sum()
    paces = np.random.default_rng(0).uniform(0.5, 1.5, len(sites))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["scenario", "substation", *YEARS])
        for scenario, rate_pct in RATES_PCT.items():
            for (name, mw), pace in zip(sites.items(), paces, strict=True):
                grown = mw * (1 + pace * rate_pct / 100) ** (np.array(YEARS) - YEARS[0])
                writer.writerow([scenario, name, *grown.round(4)])


def job(source, net, folder, jobs):
    table = Path(folder, f"{len(net.bus)}.csv")
    write_scenarios(net, table)
    years = [part for year in YEARS for part in ("--year", str(year))]
    settings = ["--set", f"growth.paths={table.as_posix()}", "--set", "generation.enabled=false"]
    return partial(measure_run, [str(source), *years, *settings], jobs, "headroom")


def bisection_seconds(area, count):
    """For one figure, from single outages alone, with the taps held where they are in the intact network."""
    grid, peak = area.grid, Conditions(EvenGrowth(area.nodes_within(0)))
    net = reference.verify(grid, one_case(), peak, 0.0, NativeEngine(grid).solve(one_case(), peak, [0.0])).net
    outages = [[(grid.branches.table[b], grid.branches.label[b]) for b in one] for one in circuits(grid)]
    start = {"init_vm_pu": net.res_bus.vm_pu.fillna(1), "init_va_degree": net.res_bus.va_degree.fillna(0)}
    before = [overloads(net, outage, start) for outage in outages]
    primaries = [site for site in substations(area) if grid.buses.kv[site.bus] < 20]
    started_s = time.perf_counter()
    for index in np.random.default_rng(0).choice(len(primaries), count, replace=False):
        load = pp.create_load(net, grid.buses.label[primaries[index].bus], 0.0)
        low_mw, high_mw = 0.0, TOP_MW
        for _ in range(HALVINGS):
            mw = (low_mw + high_mw) / 2
            net.load.loc[load, ["p_mw", "q_mvar"]] = mw, 0.329 * mw
            fits = all(
                overloads(net, one, start) <= known for one, known in zip(outages, before, strict=True)
            )
            low_mw, high_mw = (mw, high_mw) if fits else (low_mw, mw)
        net.load = net.load.drop(load)
    return (time.perf_counter() - started_s) / count


def overloads(net, outage, start):
    """How many branches are over their emergency rating."""
    switch(net, outage, False)
    try:
        pp.runpp(net, lightsim2grid=False, **start)
    except pp.LoadflowNotConverged:
        return np.inf
    finally:
        switch(net, outage, True)
    ratings = (("line", "max_i_ka"), ("trafo", "sn_mva"))
    return sum(
        (net[f"res_{table}"].loading_percent > 100 * emergency_share(net[table], column)).sum()
        for table, column in ratings
    )


def emergency_share(table, column):
    return (table.get(f"{column}_emergency", pd.Series(np.nan, table.index)) / table[column]).fillna(1)


def switch(net, outage, on):
    for table, label in outage:
        net[table].at[label, "closed" if table == "switch" else "in_service"] = on


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ltds", nargs="?", type=Path, default=BICKER_FEN, help="Bicker Fen's LTDS tables")
    parser.add_argument("--repeats", type=harness.positive_int, default=1, help="the fastest is reported")
    parser.add_argument("--sample", type=harness.positive_int, default=3, help="figures for pandapower")
    arguments = parser.parse_args()
    [area] = load_inputs(arguments.ltds, {}).areas
    measure_run(["--year", "+0", "--set", "generation.enabled=false"], 1, "headroom")  # compiles if need be
    with tempfile.TemporaryDirectory() as folder:
        runs = {("Bicker Fen", len(substations(area))): job(arguments.ltds, area.grid.net, folder, 2)}
        for areas in (1, 10):
            net, path = licence_area((3,) * areas), Path(folder, f"{areas}.json")
            pp.to_json(net, str(path))
            runs[f"{areas} invented areas", len(net.load) + 4 * areas] = job(path, net, folder, 2)
        usages = in_turn(runs, arguments.repeats)
    report(usages, bisection_seconds(area, arguments.sample))


def report(usages, bisection_s):
    rows = [
        {"Network": name, "Substations": count, "Wall, s": round(usage.wall_s, 1)}
        | {"Largest process, MB": round(max(usage.main_mb, usage.worker_mb or 0))}
        for (name, count), usage in usages.items()
    ]
    print(
        harness.hardware_line(["fcpflow", "pandapower"]), harness.markdown_table(rows), sep="\n\n", end="\n\n"
    )
    real_s, small_s, large_s = (usage.wall_s for usage in usages.values())
    figures = rows[0]["Substations"] * len(RATES_PCT) * len(YEARS)
    ratio, growth = bisection_s * figures / real_s, large_s / small_s
    print(
        f"Bicker Fen's {figures} figures on two workers, in under a minute: {harness.verdict(real_s < 60)}."
    )
    print(
        f"Bisection takes {bisection_s:.1f} s a figure: {ratio:.0f} times as long, or {ratio / 2:.0f} a core."
    )
    print(f"Ten times the areas take {growth:.1f} times as long: {harness.verdict(growth <= 11)}.")
    print(f"Memory: {harness.verdict(max(row['Largest process, MB'] for row in rows) < MEMORY_TARGET_MB)}.")


if __name__ == "__main__":
    main()
