import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.marginal import annuity_per_kva, generation_benefit, marginal_charge
from fcpflow.pricing.timing import years_to

TERMS = {"discount_pct": 6.9, "life_years": 40}


def charge(demand, cost=1730e3, added=20_000, growth_pct=1):
    return marginal_charge(cost, added, 60_000, demand, growth_pct=growth_pct, **TERMS)


@pytest.mark.parametrize(
    ("demand", "expected"), [(50_800, 2.10), (42_160, 0.60), (37_000, 0.25), (30_990, 0.08), (34_540, 0.16)]
)
def test_published_period_charges(demand, expected):
    assert round(charge(demand), 2) == expected


def test_published_annuities():
    refurbishment = annuity_per_kva(9082e3, 60_000, **TERMS)
    assert round(annuity_per_kva(1730e3, 20_000, **TERMS), 2) == 6.41
    assert round(refurbishment, 2) == 11.22
    assert round(refurbishment + charge(50_800), 2) == 13.32


def test_published_generation_figures():
    cost = annuity_per_kva(1200e3, 30_000, **TERMS)
    benefit = generation_benefit(charge, 50_800, 30_000, 10_000, 0.3)
    assert round(years_to(60_000, 38_800, 1), 1) == 43.8
    assert [round(x, 2) for x in (cost, charge(38_800), benefit, cost - benefit)] == [2.97, 0.34, 0.53, 2.44]


def test_without_growth_only_an_overdue_scheme_is_charged():
    assert charge(50_800, growth_pct=0) == 0
    assert round(charge(61_000, growth_pct=0), 2) == 6.41


def test_no_capacity_gives_no_charge():
    assert charge(50_800, added=0) == annuity_per_kva(1e6, 0, **TERMS) == 0


def test_generation_offsets_no_more_than_the_demand():
    assert generation_benefit(lambda kva: kva, 100, 1000, 10, 0.5) == 50


def test_meaningless_inputs_are_refused():
    with pytest.raises(InputError, match=r"cost_gbp.*\nadded_kva"):
        charge(1, cost=-1, added=-1)
    with pytest.raises(InputError, match=r"reverse_kva.*\nf_factor"):
        generation_benefit(charge, 1, -1, 1, 30)
