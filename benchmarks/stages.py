"""What fault levels and generation headroom add to the demand study of the same network."""

import sys

from harness import (
    argument_parser,
    best_seconds,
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

    jobs = {
        "demand": lambda: fcpflow.run(source, jobs=1, settings=DEMAND_ONLY),
        "all": lambda: fcpflow.run(source, jobs=1),
    }
    best_s = best_seconds(jobs, repeats)
    added_s = best_s["all"] - best_s["demand"]
    return {
        "Network": name,
        "Demand study, s": f"{best_s['demand']:.2f}",
        "Added, s": f"{added_s:.2f}",
        "No longer": verdict(added_s <= best_s["demand"]),
    }


def main() -> None:
    arguments = argument_parser(__doc__, repeats=1).parse_args()
    if message := missing_data_message(arguments.data_dir, NETWORKS):
        sys.exit(message)
    use_one_core()
    measure("warm up", None, 1)
    sources = {"Example": None} | {name: ukgds_path(arguments.data_dir, name) for name in NETWORKS}
    print(hardware_line(["fcpflow", "pandapower"]), end="\n\n")
    print(markdown_table([measure(name, source, arguments.repeats) for name, source in sources.items()]))


if __name__ == "__main__":
    main()
