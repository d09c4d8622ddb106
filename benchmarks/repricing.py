"""1,000 growth scenarios over the example, beside the run that they reprice. Imports are left out of both."""

from harness import best_seconds, hardware_line, markdown_table, use_one_core, verdict

SCENARIOS = 1000


def main() -> None:
    use_one_core()
    import fcpflow

    results = fcpflow.run(jobs=1)
    jobs = {
        "run": lambda: fcpflow.run(jobs=1),
        "sensitivity": lambda: fcpflow.sensitivity(results, settings={"sensitivity.draws": SCENARIOS}),
    }
    best_s = best_seconds(jobs, repeats=3)
    share = best_s["sensitivity"] / best_s["run"]
    row = {f"{name}, s": f"{seconds:.3f}" for name, seconds in best_s.items()}
    print(hardware_line(["fcpflow"]), end="\n\n")
    print(markdown_table([row | {"Share": f"{share:.3f}", "Under a tenth": verdict(share < 0.1)}]))


if __name__ == "__main__":
    main()
