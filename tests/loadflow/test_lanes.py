"""No case's figures depend on the cases beside it, on the number of lanes, or on the processor."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lane_cases import LEVELS, SEEDS, read, stressed


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("round_taps", [False, True])
def test_a_case_gives_the_same_bits_in_any_company(seed, round_taps):
    grid, cases = stressed(seed)
    together = read(grid, cases, round_taps)
    order = np.random.default_rng(seed).permutation(cases.size)
    shuffled = read(grid, cases.take(order), round_taps)
    for whole, other in zip(together, shuffled, strict=True):
        np.testing.assert_array_equal(whole[order], other)
    for row in order[:12].tolist():
        for whole, alone in zip(together, read(grid, cases.take([row]), round_taps), strict=True):
            np.testing.assert_array_equal(whole[[row]], alone)


@pytest.mark.parametrize("seed", SEEDS)
def test_those_cases_have_islands_collapses_and_taps_at_their_ends(seed):
    grid, cases = stressed(seed)
    found = read(grid, cases)
    held_pu = found.values[:, :, len(grid.branches.name) + grid.regulators.node]
    assert np.isnan(held_pu[found.solved_levels > 0, 0]).any()
    assert ((found.solved_levels > 0) & (found.solved_levels < len(LEVELS))).any()
    assert (held_pu < grid.regulators.target_pu - 0.01).any() and (held_pu == grid.regulators.target_pu).any()
    np.testing.assert_array_equal(found.extremes[:, 0], np.fmin.reduce(found.values, axis=1))
    np.testing.assert_array_equal(found.extremes[:, 1], np.fmax.reduce(found.values, axis=1))


def test_two_lanes_on_a_generic_processor_agree(tmp_path):
    """That has no fused multiply-add, so the last digits may differ."""
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "FCPFLOW_LANES": "2"}
    script = Path(__file__).parents[1] / "lane_cases.py"
    subprocess.run([sys.executable, script, tmp_path / "found.npz"], env=env, check=True)
    with np.load(tmp_path / "found.npz") as other:
        assert other["width"] == 2
        for seed in SEEDS:
            np.testing.assert_allclose(other[str(seed)], read(*stressed(seed)).values, rtol=0, atol=1e-4)
