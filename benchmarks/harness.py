"""What the benchmarks share. Importing this loads no numerical library, so `use_one_core` can come first."""

import argparse
import os
import platform
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import psutil

REPOSITORY = Path(__file__).resolve().parents[1]
DEFAULT_DATA_DIR = REPOSITORY.parent / "shared" / "data" / "ukgds"
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def use_one_core() -> None:
    """Call before importing numpy or numba, which size their thread pools on import."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):  # not on macOS
        process.cpu_affinity(process.cpu_affinity()[-1:])


def argument_parser(description: str | None, repeats: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data_dir", nargs="?", type=Path, default=DEFAULT_DATA_DIR, help="folder of UKGDS models as ehvN.json"
    )
    parser.add_argument("--repeats", type=positive_int, default=repeats, help="the fastest is reported")
    return parser


def positive_int(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def ukgds_path(data_dir: Path, name: str) -> Path:
    return data_dir / f"{name.lower()}.json"


def missing_data_message(data_dir: Path, names: Iterable[str]) -> str | None:
    missing = [ukgds_path(data_dir, name).name for name in names if not ukgds_path(data_dir, name).is_file()]
    if not missing:
        return None
    return (
        f"{', '.join(missing)} not found in {data_dir}. The UKGDS models are not bundled: "
        "give the folder that holds them, as pandapower JSON, as the first argument."
    )


def processor_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def hardware_line(packages: Iterable[str]) -> str:
    memory_gb = psutil.virtual_memory().total / 1e9
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return (
        f"{processor_name()}, {psutil.cpu_count()} logical cores, {memory_gb:.0f} GB; {platform.system()}; "
        f"Python {platform.python_version()}, {versions}."
    )


def best_seconds(jobs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Each job's fastest time. Jobs take turns, so that a busy spell on the machine slows them all alike."""
    best_s = dict.fromkeys(jobs, float("inf"))
    for _ in range(repeats):
        for name, job in jobs.items():
            start_s = time.perf_counter()
            job()
            best_s[name] = min(best_s[name], time.perf_counter() - start_s)
    return best_s


def markdown_table(rows: Sequence[Mapping[str, object]]) -> str:
    """The first row's keys are the headings."""
    cells = [list(rows[0]), *([str(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
