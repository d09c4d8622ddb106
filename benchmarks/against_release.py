"""Compiling, and every group's exhaustive N-1 and N-2 sweep, on one core beside the first release."""

import sys

import harness
import release

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
SETTINGS = {"security.n2": "all", "demand.exhaustive": True}
TIMES_FASTER, MOST_COMPILING, MOST_MB = 2, 1.25, 1000


def row(job, old, new, met, unit="s"):
    cells = {"Job": job, release.RELEASE: f"{old:.3g} {unit}", "Today": f"{new:.3g} {unit}"}
    return cells | {"Ratio": f"{old / new:.2f}", "Target": harness.verdict(met)}


def main() -> None:
    options = harness.argument_parser(__doc__, repeats=3).parse_args()
    if message := harness.missing_data_message(options.data_dir, NETWORKS):
        sys.exit(message)
    harness.use_one_core()
    with release.started(release.RELEASE) as old, release.started("today") as new:
        old_s, new_s = (version.number("timed(warm_up)") for version in (old, new))
        rows = [row("Compiling", old_s, new_s, new_s <= MOST_COMPILING * old_s)]
        for name in NETWORKS:
            for version in (old, new):
                version.run(
                    f"inputs = load_inputs({str(harness.ukgds_path(options.data_dir, name))!r}, {SETTINGS})"
                )
            turns = [
                [one.number("timed(sweep_all, inputs)") for one in (old, new)] for _ in range(options.repeats)
            ]
            old_s, new_s = map(min, zip(*turns, strict=True))
            rows.append(row(f"{name}, exhaustive", old_s, new_s, old_s >= TIMES_FASTER * new_s))
        old_mb, new_mb = (version.number("peak_mb()") for version in (old, new))
        rows.append(row("Most memory", old_mb, new_mb, new_mb < MOST_MB, "MB"))
    print(harness.hardware_line(["numba"]), harness.markdown_table(rows), sep="\n\n")


if __name__ == "__main__":
    main()
