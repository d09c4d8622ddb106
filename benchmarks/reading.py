"""Time and memory to read invented LTDS tables of growing size, beside pandas.read_csv on the same files."""

import argparse
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from harness import best_seconds, hardware_line, markdown_table, positive_int, use_one_core, verdict

SIZES = (25_000, 80_000, 250_000)
PRIMARIES_PER_GSP = 40
ROWS_PER_GSP = 2 + 12 * PRIMARIES_PER_GSP
MOST_GROWTH_PER_ROW = 1.5
HEADERS = {
    "circuits": "Licence,GSP Group,BSP Group,Node 1,Node 2,Circuit Status,Operating Voltage (kV),R1,X1,B1,"
    "Winter,Summer,Circuit Length (km),Equipment",
    "transformers": "GSP Group,Node 1,Operating Voltage 1,Node 2,Operating Voltage 2,Vector Group,R1,X1,"
    "Min Tap,Max Tap,Nominal Rating,Emergency Rating",
    "demand": "GSP Group,BSP Group,Primary Substation,Node,Current Year Max Demand,Current Year Power Factor,"
    "Forecast Year 1,Forecast Year 2",
    "faults": "GSP Group,Node A,3ph RMS Break,3ph RMS Break Rating",
    "generation": "GSP Group,Primary Substation,Connection Voltage,Agreed Export Capacity,Fuel Type",
}


def add_primary(rows: dict[str, list[str]], gsp: str, site: str, km: float) -> None:
    start, breaker = f"EAST,{gsp},{gsp}", "-,-,-,-,-,-,Circuit Breaker"
    for n in (1, 2):
        rows["circuits"] += [
            f"{start},{gsp}_33,{site}_F{n},New,33,{breaker}",
            f"{start},{site}_F{n},{site}_H{n},New,33,{km:.4f},{2 * km:.4f},0.02,450,400,{km:.3f},Circuit",
            f"{start},{site}_T{n},{site}_11,New,11,{breaker}",
        ]
        rows["transformers"].append(f"{gsp},{site}_H{n},33,{site}_T{n},11,Dyn11,5.4,84.2,-12,4,12,24")
    rows["circuits"].append(f"{start},{site}_11,{site}_SPARE,New,11,{breaker}")
    rows["demand"].append(f"{gsp},{gsp},{site},{site}_11,1.5,0.96,1.6,1.7")
    rows["faults"].append(f"{gsp},{site}_11,6.5,13.1")
    rows["generation"].append(f"{gsp},{site} 33 11 kV S Stn,11,1.2,Photovoltaic")


def write_tables(folder: Path, size: int) -> int:
    """Returns the number of rows written."""
    rows: dict[str, list[str]] = {name: [] for name in HEADERS}
    for gsp in (f"G{number}" for number in range(-(-size // ROWS_PER_GSP))):
        rows["transformers"].append(f"{gsp},{gsp}_132,132,{gsp}_33,33,YNd1,0.4,15,-12,6,90,120")
        rows["demand"].append(f"{gsp},{gsp} (GT1),-,{gsp}_33,55,0.98,56,57")
        for number in range(PRIMARIES_PER_GSP):
            add_primary(rows, gsp, f"{gsp}P{number}", 1 + number / 7)
    for name, header in HEADERS.items():
        (folder / f"{name}.csv").write_text("\n".join([header, *rows[name]]), encoding="utf-8")
    return sum(map(len, rows.values()))


def peak_mb(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(folder: Path, repeats: int) -> tuple[dict[str, float], dict[str, float]]:
    import pandas as pd

    from fcpflow.readers.ltds import read_ltds
    from fcpflow.settings.ltds import Ltds

    jobs: dict[str, Callable[[], object]] = {
        "fcpflow": lambda: read_ltds(folder, Ltds()),
        "read_csv": lambda: [pd.read_csv(path, low_memory=False) for path in folder.iterdir()],
    }
    return best_seconds(jobs, repeats), {name: peak_mb(job) for name, job in jobs.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=positive_int, default=3, help="the fastest is reported")
    repeats = parser.parse_args().repeats
    use_one_core()
    table, per_row = [], []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            rows = write_tables(Path(folder), size)
            seconds, mb = measure(Path(folder), repeats)
        per_row.append((seconds["fcpflow"] / rows, mb["fcpflow"] / rows))
        table.append(
            {"Rows": f"{rows:,}"}
            | {f"{name}, s": f"{value:.2f}" for name, value in seconds.items()}
            | {f"{name}, MB": f"{value:.0f}" for name, value in mb.items()}
        )
    print(hardware_line(["pandas"]), markdown_table(table), sep="\n\n", end="\n\n")
    growth = [last / first for first, last in zip(per_row[0], per_row[-1], strict=True)]
    met = max(growth) <= MOST_GROWTH_PER_ROW
    print(f"Per row, largest over smallest: time {growth[0]:.2f}, memory {growth[1]:.2f}: {verdict(met)}.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
