"""The present cost of the least-cost programme on each UKGDS network, beside the stepwise one."""

import sys
import time

import fcpflow
import harness

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
DISCOUNT = 1.069


def present_cost(path, search):
    """In millions of pounds, with each work counted once; and the schemes, and the seconds taken."""
    started_s = time.process_time()
    settings = {"reinforcement.search": search, "generation.enabled": False}
    schemes = fcpflow.run(path, jobs=1, settings=settings).reinforcements
    cost_gbp = (schemes.counted_cost_gbp / DISCOUNT**schemes.years).sum()
    return cost_gbp / 1e6, len(schemes), time.process_time() - started_s


def main() -> None:
    data_dir = harness.argument_parser(__doc__, 1).parse_args().data_dir
    if message := harness.missing_data_message(data_dir, NETWORKS):
        sys.exit(message)
    rows, savings_pct = [], []
    for name in NETWORKS:
        found = {
            one: present_cost(harness.ukgds_path(data_dir, name), one) for one in ("stepwise", "least-cost")
        }
        savings_pct.append(100 * (1 - found["least-cost"][0] / found["stepwise"][0]))
        cells = {search: "£{:.2f}m, {} schemes, {:.0f} s".format(*one) for search, one in found.items()}
        rows.append({"Network": name, **cells, "Saving": f"{savings_pct[-1]:.1f}%"})
    mean_pct = sum(savings_pct) / len(savings_pct)
    print(harness.markdown_table(rows), end="\n\n")
    print(f"None costs more: {harness.verdict(min(savings_pct) >= 0)}.")
    print(f"The mean saving is {mean_pct:.1f}%: {harness.verdict(mean_pct >= 15)}.")


if __name__ == "__main__":
    main()
