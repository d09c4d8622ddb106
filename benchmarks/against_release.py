"""Compiling, exhaustive sweeps and whole default studies, on one core beside the first release."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandapower as pp
import pandapower.networks

import harness
import release
from licence_area import WHOLE, licence_area

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
SETTINGS = {"security.n2": "all", "demand.exhaustive": True}
STUDIED = ("EHV3", "EHV6")
SWEEP_TIMES_FASTER, STUDY_TIMES_FASTER, MOST_COMPILING, MOST_MB = 2, 3, 1.25, 1000
MOST_FEEDERS_S = 30


def row(job, old, new, met, unit="s"):
    cells = {"Job": job, release.RELEASE: f"{old:.3g} {unit}", "Today": f"{new:.3g} {unit}"}
    return cells | {"Ratio": f"{old / new:.2f}", "Target": harness.verdict(met)}


def timed_row(job, versions, expression, repeats, times_faster):
    turns = [[one.number(expression) for one in versions] for _ in range(repeats)]
    old_s, new_s = map(min, zip(*turns, strict=True))
    return row(job, old_s, new_s, old_s >= times_faster * new_s)


def sweeps(versions, options):
    for name in NETWORKS:
        path = str(harness.ukgds_path(options.data_dir, name))
        for version in versions:
            version.run(f"inputs = load_inputs({path!r}, {SETTINGS})")
        expression = "timed(sweep_all, inputs)"
        yield timed_row(f"{name}, exhaustive", versions, expression, options.repeats, SWEEP_TIMES_FASTER)


def studies(versions, options):
    paths = {name: harness.ukgds_path(options.data_dir, name) for name in STUDIED}
    paths["Bicker Fen"] = options.data_dir.parent / "ltds" / "bicker-fen"
    for name, path in paths.items():
        if not path.exists():
            print(f"{name} is left out: {path} was not found.", file=sys.stderr)
            continue
        expression = f"timed(whole_study, {str(path)!r})"
        yield timed_row(f"{name}, whole study", versions, expression, options.repeats, STUDY_TIMES_FASTER)


def saved(folder, net):
    pp.to_json(net, path := str(Path(folder, "network.json")))
    return f"timed(whole_study, {path!r})"


def area(versions, _):
    with TemporaryDirectory() as folder:
        yield timed_row("128 groups, whole study", versions, saved(folder, licence_area(WHOLE)), 1, 1)


def feeders(versions, options):
    """This has a time of its own to meet."""
    with TemporaryDirectory() as folder:
        expression = saved(folder, pandapower.networks.mv_oberrhein())
        new_s = min(versions[1].number(expression) for _ in range(options.repeats))
    cells = {"Job": "mv_oberrhein, whole study", release.RELEASE: "", "Today": f"{new_s:.3g} s", "Ratio": ""}
    yield cells | {"Target": harness.verdict(new_s < MOST_FEEDERS_S)}


JOBS = {"sweeps": sweeps, "studies": studies, "feeders": feeders, "area": area}


def main() -> None:
    parser = harness.argument_parser(__doc__, repeats=3)
    parser.add_argument("--job", choices=JOBS, action="append", help="time just these")
    options = parser.parse_args()
    if message := harness.missing_data_message(options.data_dir, NETWORKS):
        sys.exit(message)
    harness.use_one_core()
    with release.started(release.RELEASE) as old, release.started("today") as new:
        old_s, new_s = (version.number("timed(warm_up)") for version in (old, new))
        rows = [row("Compiling", old_s, new_s, new_s <= MOST_COMPILING * old_s)]
        for job in options.job or JOBS:
            rows += JOBS[job]((old, new), options)
        old_mb, new_mb = (version.number("peak_mb()") for version in (old, new))
        rows.append(row("Most memory", old_mb, new_mb, new_mb < MOST_MB, "MB"))
    print(harness.hardware_line(["numba"]), harness.markdown_table(rows), sep="\n\n")


if __name__ == "__main__":
    main()
