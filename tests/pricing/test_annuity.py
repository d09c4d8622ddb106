import math

import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.annuity import annuity_factor


def test_published_factor():
    assert round(annuity_factor(6.9, 10), 4) == 0.1417


@pytest.mark.parametrize("discount_pct", [0, 1e-320, 1e-9, 6.9, 100])
@pytest.mark.parametrize("years", [1, 15, 40])
def test_the_payments_repay_the_cost(discount_pct, years):
    present = sum((1 + discount_pct / 100) ** -year for year in range(1, years + 1))
    assert annuity_factor(discount_pct, years) * present == pytest.approx(1)


@pytest.mark.parametrize(("discount_pct", "years"), [(-1, 0), (math.nan, math.inf)])
def test_every_fault_is_named(discount_pct, years):
    with pytest.raises(InputError, match=r"discount_pct.*\nyears"):
        annuity_factor(discount_pct, years)
