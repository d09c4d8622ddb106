"""Wall time and peak memory of `fcpflow run`, beside those of `import pandapower`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import psutil

import harness

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
MEMORY_TARGET_MB = 1000
POLL_S = 0.04
# Listing the processes takes a twentieth of a core at that rate, and would slow runs that use every core.
POLLS_PER_LISTING = 25
IMPORT = ("import pandapower", "")
# An installed package has its bytecode, so a checkout should keep its own too.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


class Usage(NamedTuple):
    wall_s: float
    main_mb: float
    worker_mb: float | None  # the largest child process


def peak_mb(process: psutil.Process) -> float:
    """The system's own high-water mark where it keeps one, so that a peak between polls still counts."""
    if psutil.LINUX:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), 0.0)
    memory = process.memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 1e6


def record_peaks(main: psutil.Process, peaks_mb: dict[int, float], with_workers: bool) -> None:
    # A process may end at any moment; its last reading stands.
    with suppress(psutil.Error, OSError):
        for process in [main, *(main.children(recursive=True) if with_workers else ())]:
            peaks_mb[process.pid] = max(peaks_mb.get(process.pid, 0.0), peak_mb(process))


def measure(arguments: Sequence[str]) -> Usage:
    """Run Python with these arguments. A run that fails has no time worth reporting."""
    peaks_mb: dict[int, float] = {}
    with tempfile.TemporaryFile() as log:
        start_s = time.perf_counter()
        main = psutil.Popen(
            [sys.executable, *arguments], stdout=log, stderr=subprocess.STDOUT, env=ENVIRONMENT
        )
        polls = count()
        while main.poll() is None:
            record_peaks(main, peaks_mb, with_workers=next(polls) % POLLS_PER_LISTING == 0)
            time.sleep(POLL_S)
        wall_s = time.perf_counter() - start_s
        if main.returncode:
            log.seek(0)
            output = log.read().decode(errors="replace")
            raise SystemExit(f"{output}\npython {' '.join(arguments)} ended with status {main.returncode}.")
    return Usage(wall_s, peaks_mb.pop(main.pid), max(peaks_mb.values(), default=None))


def measure_run(inputs: Sequence[str], jobs: int, command: str = "run") -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return measure(["-m", "fcpflow", command, *inputs, "--out", f"{folder}/results", "--jobs", str(jobs)])


def summarise(usages: Sequence[Usage]) -> Usage:
    """The least time, and the most memory."""
    return Usage(
        min(usage.wall_s for usage in usages),
        max(usage.main_mb for usage in usages),
        max((usage.worker_mb for usage in usages if usage.worker_mb), default=None),
    )


def in_turn(runs: Mapping[tuple, Callable[[], Usage]], repeats: int) -> dict[tuple, Usage]:
    """Runs take turns, so that a busy spell on the machine slows them all alike."""
    usages: dict[tuple, list[Usage]] = {job: [] for job in runs}
    for _ in range(repeats):
        for job, run in runs.items():
            usages[job].append(run())
            print(*job, f"{usages[job][-1].wall_s:.2f} s", file=sys.stderr)
    return {job: summarise(found) for job, found in usages.items()}


def table_row(job: str, jobs: int | str, usage: Usage, baseline: Usage) -> dict[str, object]:
    return {
        "Job": job,
        "--jobs": jobs,
        "Wall, s": f"{usage.wall_s:.2f}",
        "Times the import": f"{usage.wall_s / baseline.wall_s:.2f}",
        "Main process, MB": f"{usage.main_mb:.0f}",
        "Largest worker, MB": f"{usage.worker_mb:.0f}" if usage.worker_mb else "",
        f"Under {MEMORY_TARGET_MB} MB": harness.verdict(
            max(usage.main_mb, usage.worker_mb or 0) < MEMORY_TARGET_MB
        ),
    }


def find_inputs(data_dir: Path, names: Sequence[str]) -> dict[str, list[str]]:
    """The example, and those of the UKGDS models that are at hand."""
    if message := harness.missing_data_message(data_dir, names):
        print(f"Skipping: {message}", file=sys.stderr)
    paths = {name: harness.ukgds_path(data_dir, name) for name in names}
    return {"Example": [], **{name: [str(path)] for name, path in paths.items() if path.is_file()}}


def main() -> None:
    parser = harness.argument_parser(__doc__, repeats=3)
    parser.add_argument("--jobs", type=harness.positive_int, nargs="+", default=[1, 2])
    parser.add_argument(
        "--networks", nargs="*", choices=NETWORKS, default=NETWORKS, help="beside the example"
    )
    options = parser.parse_args()
    inputs = find_inputs(options.data_dir, options.networks)

    measure_run([], jobs=1)  # compiles the kernel if need be, and warms the file cache
    runs = {IMPORT: partial(measure, ["-c", "import pandapower"])}
    runs |= {
        (name, jobs): partial(measure_run, inputs[name], jobs) for name in inputs for jobs in options.jobs
    }
    usages = in_turn(runs, options.repeats)
    rows = [table_row(*job, usage, usages[IMPORT]) for job, usage in usages.items()]

    print(harness.hardware_line(["fcpflow", "pandapower", "numba"]), end="\n\n")
    print(f"Default settings, kernel already compiled, best of {options.repeats}.", end="\n\n")
    print(harness.markdown_table(rows))


if __name__ == "__main__":
    main()
