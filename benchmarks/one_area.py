"""How time and memory grow with one meshed supply area: the GSP's sweep of 41 steps, on one core.

Solving every pair of the larger area takes minutes, so the confirming pass is projected from a seeded sample.
"""

import json
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import harness
import whole_job

BSPS = (6, 57)  # about 200 and 2,000 buses
SAMPLE = 2000


def sweep_area(bsps: int, n2: str, out: Path) -> None:
    harness.use_one_core()
    import numpy as np

    from fcpflow import loadflow
    from fcpflow.commands.stages.inputs import load_inputs
    from fcpflow.planning.search.confirmation import with_skipped_pairs
    from fcpflow.planning.search.screen import screens
    from fcpflow.planning.search.sweep import sweep
    from fcpflow.planning.setup import even_growth
    from licence_area import licence_area

    inputs = load_inputs(licence_area([bsps], ring_above=0), {"security.n2": n2})
    [area] = inputs.areas
    loadflow.warm_up()
    start_s = perf_counter()
    setup = even_growth(area, area.groups[0], inputs.study, 40)
    every = screens(setup, [0])
    for screen in every:
        sweep(screen, setup.levels)
    row = {"Buses": len(area.grid.buses.name), "Outages": "N-1" if n2 == "off" else "N-1 and N-2"}
    row |= {
        "Cases swept": sum(screen.cases.size for screen in every),
        "Sweep, s": round(perf_counter() - start_s, 2),
    }
    confirming_s = 0.0
    for screen in with_skipped_pairs(every):
        rows = np.sort(np.random.default_rng(0).permutation(screen.rows)[:SAMPLE])
        start_s = perf_counter()
        sweep(screen, setup.levels[1:2], rows)
        confirming_s += (perf_counter() - start_s) * screen.cases.size / len(rows)
    out.write_text(json.dumps(row | {"Confirming, s": round(confirming_s, 2)}))


def main() -> None:
    rows = []
    for bsps, n2 in ((bsps, n2) for bsps in BSPS for n2 in ("off", "all")):
        with tempfile.TemporaryDirectory() as folder:
            usage = whole_job.measure([__file__, str(bsps), n2, str(out := Path(folder, "row.json"))])
            rows.append(json.loads(out.read_text()) | {"Most memory, MB": round(usage.main_mb)})
    print(harness.hardware_line(["fcpflow", "numba"]), harness.markdown_table(rows), sep="\n\n")


if __name__ == "__main__":
    sweep_area(int(sys.argv[1]), sys.argv[2], Path(sys.argv[3])) if sys.argv[1:] else main()
