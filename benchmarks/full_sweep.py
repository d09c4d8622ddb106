"""Every group's N-1 and N-2 sweep of 41 steps, on one core, beside other engines' time for the same cases.

Their times are projected from a seeded sample of pairs at the middle step. lightsim2grid runs at the best
of its three settings, and its cases that diverge are not timed. None of them moves a tap.
"""

import sys
from functools import partial
from itertools import combinations

import harness

harness.use_one_core()

import numpy as np  # noqa: E402

import lightsim_sweep  # noqa: E402
import native_sweep  # noqa: E402
import pandapower_sweep  # noqa: E402
import pgm_sweep  # noqa: E402
from fcpflow.commands.stages.inputs import load_inputs  # noqa: E402
from fcpflow.network.cases import one_case  # noqa: E402
from fcpflow.planning.search.confirmation import with_skipped_pairs  # noqa: E402
from fcpflow.planning.search.screen import screens  # noqa: E402
from fcpflow.planning.search.sweep import sweep  # noqa: E402
from fcpflow.planning.security.breaches import decode  # noqa: E402
from fcpflow.planning.setup import even_growth  # noqa: E402

NETWORKS = ("EHV1", "EHV3", "EHV5", "EHV6")
SAMPLE, PANDAPOWER_SAMPLE = 300, 10
MIDDLE_PCT = 100 * (2 / 3 * 1.2 - 1)  # maintenance demand at 20% growth
TARGET = 50


def last_secure_steps(setup, failures):
    """For the group's own headroom, and for that with upstream."""
    step, code = (np.concatenate([getattr(one, name) for one in failures]) for name in ("level", "code"))
    first = [some.min(initial=len(setup.levels)) for some in (step[decode(code)[1] == setup.position], step)]
    return np.unique(setup.levels[np.maximum(first, 1) - 1])


def our_sweep(inputs):
    """From the engine's set-up to each element's first failing step, with the confirming pass.

    Returns the number of solves.
    """
    [area], solved = inputs.areas, 0
    for group in area.groups:
        setup = even_growth(area, group, inputs.study, 40)
        every = screens(setup, [setup.position, *area.above(setup.position)])
        failures = [sweep(screen, setup.levels).failures for screen in every]
        if inputs.study.skips_cases:
            levels = last_secure_steps(setup, failures)
            for screen in with_skipped_pairs(every):
                sweep(screen, levels)
        solved += setup.counts["solved"]
    return solved


def rivals(setup):
    """Each rival's job, and how many cases it solves."""
    grid, every = setup.grid, [a + b for a, b in combinations(setup.circuits, 2)]
    pairs = [list(every[k]) for k in np.random.default_rng(0).choice(len(every), SAMPLE, replace=False)]
    net = native_sweep.solved_intact(grid, setup.engine, MIDDLE_PCT)
    step, jobs = lightsim_sweep.convert(net)._replace(outages=pairs), {}
    for name, policy in lightsim_sweep.POLICIES.items():
        run = partial(lightsim_sweep.sweep, [lightsim_sweep.keep_converging(step, policy)], policy)
        jobs[f"lightsim2grid, {name}"] = run, run()
    solution = setup.engine.solve(one_case(), native_sweep.all_load_grows(grid), [MIDDLE_PCT])
    model = pgm_sweep.convert(grid, solution, 1 + MIDDLE_PCT / 100)
    if not max(pgm_sweep.intact_gap_pu(model, solution), lightsim_sweep.intact_gap_pu(step)) < 1e-4:
        sys.exit("Another engine's intact voltages differ from ours, so it has not the same network.")
    jobs["power-grid-model"] = partial(pgm_sweep.sweep, model, pgm_sweep.batch(pairs)), SAMPLE
    cases = list(filter(pandapower_sweep.converges, pandapower_sweep.sample([net])[:PANDAPOWER_SAMPLE]))
    return jobs | {"pandapower": (partial(pandapower_sweep.sweep, cases), len(cases))}


def measure(name, path, repeats):
    fast, full = (
        load_inputs(path, {"security.n2": "all", "demand.exhaustive": flag}) for flag in (False, True)
    )
    [area] = fast.areas
    setup = even_growth(area, area.groups[0], fast.study, 40)
    circuits, theirs = len(setup.circuits), rivals(setup)
    cases = 41 * len(area.groups) * (1 + circuits + circuits * (circuits - 1) // 2)
    solved = our_sweep(fast)
    seconds = harness.best_seconds(
        {"fast": partial(our_sweep, fast)} | {k: v[0] for k, v in theirs.items()}, repeats
    )
    full_s = harness.best_seconds({"full": partial(our_sweep, full)}, 1)["full"]
    projected_s = {rival: seconds[rival] / count * cases for rival, (_, count) in theirs.items()}
    lightsim_s = min(time for rival, time in projected_s.items() if rival.startswith("lightsim"))
    ratio = lightsim_s / seconds["fast"]
    return {
        "Network": name,
        "Cases": f"{cases:,}",
        "Solved": f"{solved:,}",
        "fcpflow, s": f"{seconds['fast']:.2f}",
        "lightsim2grid, s": f"{lightsim_s:.1f}",
        "power-grid-model, s": f"{projected_s['power-grid-model']:.1f}",
        "pandapower, s": f"{projected_s['pandapower']:,.0f}",
        "From solves": f"{lightsim_s / full_s:.1f}",
        "From skipping": f"{full_s / seconds['fast']:.1f}",
        "Times faster": f"{ratio:.1f}: {harness.verdict(ratio >= TARGET)}",
    }


def main() -> None:
    options = harness.argument_parser(__doc__, repeats=3).parse_args()
    if message := harness.missing_data_message(options.data_dir, NETWORKS):
        sys.exit(message)
    rows = [measure(name, harness.ukgds_path(options.data_dir, name), options.repeats) for name in NETWORKS]
    print(harness.hardware_line(["fcpflow", "lightsim2grid", "power-grid-model", "pandapower"]), end="\n\n")
    print(harness.markdown_table(rows))


if __name__ == "__main__":
    main()
