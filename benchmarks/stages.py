"""What fault levels and generation headroom add to the demand study of the same network."""

import sys

from harness import (
    argument_parser,
    hardware_line,
    markdown_table,
    missing_data_message,
    ukgds_path,
    use_one_core,
    verdict,
)

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
DEMAND_ONLY = {"generation.enabled": False, "fault_level.enabled": False}


def measure(name, source, repeats):
    import fcpflow

    best_s = dict.fromkeys(("demand", "all"), float("inf"))
    for _ in range(repeats):
        for job, settings in (("demand", DEMAND_ONLY), ("all", None)):
            results = fcpflow.run(source, jobs=1, settings=settings)
            if results.failures:
                sys.exit(f"{name}: {results.failures}")
            best_s[job] = min(best_s[job], results.record["timings_s"]["study"])
    added_s = best_s["all"] - best_s["demand"]
    return {
        "Network": name,
        "Demand study, s": f"{best_s['demand']:.2f}",
        "Added, s": f"{added_s:.2f}",
        "No longer": verdict(added_s <= best_s["demand"]),
    }


def main() -> None:
    arguments = argument_parser(__doc__, repeats=3).parse_args()
    if message := missing_data_message(arguments.data_dir, NETWORKS):
        sys.exit(message)
    use_one_core()
    measure("warm up", None, 1)
    # The original workbooks, since the JSON conversions have no fault data.
    sources = {name: ukgds_path(arguments.data_dir, name).with_suffix(".xls") for name in NETWORKS}
    sources["Bicker Fen"] = arguments.data_dir.parent / "ltds" / "bicker-fen"
    sources = {"Example": None} | {name: path for name, path in sources.items() if path.exists()}
    print(hardware_line(["fcpflow", "pandapower"]), end="\n\n")
    print(markdown_table([measure(name, source, arguments.repeats) for name, source in sources.items()]))


if __name__ == "__main__":
    main()
