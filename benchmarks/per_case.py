"""Time per load-flow case on one core: fcpflow, lightsim2grid and pandapower, on the same N-1 sweep."""

import harness

NETWORKS = ("EHV3", "EHV5")


def main() -> None:
    parser = harness.argument_parser(__doc__, repeats=7)
    options = parser.parse_args()
    if message := harness.missing_data_message(options.data_dir, NETWORKS):
        parser.error(message)
    harness.use_one_core()

    import comparison  # only now, as it loads numpy and numba

    results = {
        name: comparison.compare(harness.ukgds_path(options.data_dir, name), options.repeats)
        for name in NETWORKS
    }
    print(harness.hardware_line(["fcpflow", "numba", "lightsim2grid", "pandapower"]), end="\n\n")
    print(f"Every branch out in turn, at 0 to 15% growth. One core, best of {options.repeats}.", end="\n\n")
    for table in (comparison.timing_rows, comparison.target_rows, comparison.set_up_rows):
        rows = [{"Network": name, **row} for name, result in results.items() for row in table(result)]
        print(harness.markdown_table(rows), end="\n\n")


if __name__ == "__main__":
    main()
