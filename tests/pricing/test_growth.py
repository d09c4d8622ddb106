from math import inf, log

import numpy as np
import pytest

from fcpflow.pricing.growth import Growth, along, compound_rate_pct


def test_the_published_forecast_gives_one_percent():
    assert round(compound_rate_pct([57.1, 57.7, 58.2, 58.9, 59.5, 60.0]), 1) == 1.0


def test_a_date_is_read_off_a_path_at_its_first_crossing():
    growth = along([100, 90, 120, 100, 110])
    assert growth.years_to(105, 100) == pytest.approx(1 + log(105 / 90) / log(120 / 90))
    assert growth.years_to(121, 100) == pytest.approx(5)
    assert growth.highest_within(3) == 1.2
    assert along([100, 110, 105]).years_to(111, 100) == inf


def test_a_compound_path_is_the_same_as_its_rate():
    rng = np.random.default_rng(1)
    for rate_pct, trigger, years in rng.uniform([0.1, 101, 0], [6, 180, 20], (100, 3)):
        path, plain = along([(1 + rate_pct / 100) ** year for year in range(8)]), Growth(rate_pct)
        assert path.years_to(trigger, 100) == pytest.approx(plain.years_to(trigger, 100))
        assert path.rate_to(trigger, 100) == pytest.approx(rate_pct)
        assert path.after(years).multiple_at(2.5) == pytest.approx(plain.multiple_at(2.5))


def test_blocks_jump_on_their_dates_and_are_no_part_of_the_rate():
    growth = Growth(10, blocks=((2, 0.5), (4, -1.0)))
    assert [growth.multiple_at(years) for years in (1, 2, 4)] == pytest.approx([1.1, 1.71, 0.9641])
    assert growth.years_to(150, 100) == 2
    assert growth.years_to(183.1, 100) == pytest.approx(3)
    assert growth.years_to(200, 100) == pytest.approx(log(2.5) / log(1.1))
    assert growth.highest_within(5) == pytest.approx(1.9641)
    assert growth.after(2).multiple_at(2) == pytest.approx(0.9641 / 1.71)
    assert (growth.mean_rate_pct(10), growth.tilted(0, 10).multiple_at(3)) == (10, 1.5)
