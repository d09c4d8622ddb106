"""The whole job on an invented licence area: on one worker and two, and how its time grows with size."""

import tempfile
from pathlib import Path

import pandapower as pp

import harness
from licence_area import WHOLE, licence_area
from whole_job import MEMORY_TARGET_MB, measure_run

# The same kind of supply area, once and ten times over.
ONE, TEN = (6,), (6,) * 10


def measure(folder, bsps, jobs):
    net, path = licence_area(bsps), Path(folder, "area.json")
    pp.to_json(net, str(path))
    usage = measure_run([str(path)], jobs)
    peak_mb = max(usage.main_mb, usage.worker_mb or 0)
    row = {
        "Groups": len(bsps) + sum(bsps),
        "Buses": len(net.bus),
        "--jobs": jobs,
        "Wall, s": round(usage.wall_s, 1),
    }
    print(row, flush=True)
    return row | {"Largest process, MB": f"{peak_mb:.0f}: {harness.verdict(peak_mb < MEMORY_TARGET_MB)}"}


def main() -> None:
    measure_run([], jobs=1)  # compiles the kernel if need be
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(folder, *job) for job in ((WHOLE, 2), (WHOLE, 1), (ONE, 1), (TEN, 1))]
    two_s, one_s, small_s, large_s = (row["Wall, s"] for row in rows)
    print(harness.hardware_line(["fcpflow"]), harness.markdown_table(rows), sep="\n\n", end="\n\n")
    print(f"Two workers are {one_s / two_s:.2f} times faster: {harness.verdict(one_s >= 1.7 * two_s)}.")
    ratio = large_s / small_s
    print(f"Ten times the groups take {ratio:.1f} times as long: {harness.verdict(ratio <= 11)}.")


if __name__ == "__main__":
    main()
