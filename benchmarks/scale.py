"""The whole job on an invented licence area: on one worker and two, and how its time grows with size."""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandapower as pp

import harness
from licence_area import WHOLE, licence_area
from whole_job import MEMORY_TARGET_MB, in_turn, measure_run

# The same kind of supply area, once and ten times over.
ONE, TEN = (6,), (6,) * 10
TWICE = ("the last, twice at once",)


def saved_run(folder, bsps, jobs):
    """The groups, buses and workers of a run, and the run."""
    net, path = licence_area(bsps), Path(folder, f"{len(bsps)}.json")
    pp.to_json(net, str(path))
    return (len(bsps) + sum(bsps), len(net.bus), jobs), partial(measure_run, [str(path)], jobs)


def twice_at_once(run):
    """Two runs that share nothing show the most that two workers could gain on this machine."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: run(), range(2)), key=lambda usage: usage.wall_s)


def table_row(groups, buses, jobs, usage):
    peak_mb = max(usage.main_mb, usage.worker_mb or 0)
    return {
        "Groups": groups,
        "Buses": buses,
        "--jobs": jobs,
        "Wall, s": round(usage.wall_s, 1),
        "Largest process, MB": f"{peak_mb:.0f}: {harness.verdict(peak_mb < MEMORY_TARGET_MB)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=harness.positive_int, default=3, help="the fastest is reported")
    repeats = parser.parse_args().repeats
    measure_run([], jobs=1)  # compiles the kernel if need be
    with tempfile.TemporaryDirectory() as folder:
        runs = dict(saved_run(folder, *job) for job in ((WHOLE, 1), (WHOLE, 2), (ONE, 1), (TEN, 1)))
        usages = in_turn(runs | {TWICE: partial(twice_at_once, [*runs.values()][-1])}, repeats)
    twice_s = usages.pop(TWICE).wall_s
    one_s, two_s, small_s, large_s = (usage.wall_s for usage in usages.values())
    rows = [table_row(*job, usage) for job, usage in usages.items()]
    print(harness.hardware_line(["fcpflow"]), harness.markdown_table(rows), sep="\n\n", end="\n\n")
    print(f"Two workers are {one_s / two_s:.2f} times faster: {harness.verdict(one_s >= 1.7 * two_s)}.")
    print(f"Two separate runs at once are {2 * large_s / twice_s:.2f} times faster than one after the other.")
    ratio = large_s / small_s
    print(f"Ten times the groups take {ratio:.1f} times as long: {harness.verdict(ratio <= 11)}.")


if __name__ == "__main__":
    main()
