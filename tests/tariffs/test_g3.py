import numpy as np
import pytest

from fcpflow import InputError
from fcpflow.settings.tariff import PastSpend, SiteRules, Tariff
from fcpflow.tariffs.g3 import build_tariffs
from fcpflow.tariffs.marginal import ehv_average, trend_gbp
from fcpflow.tariffs.model import LEVELS, GroupRates
from fcpflow.tariffs.sites import reactive_p_per_kvarh

BSP = GroupRates("33 kV", 1000, {"132 kV": {"peak": 1.0}, "33 kV": {"peak": 2.0}}, 2.0, 3.0)


def customers(name, level, kva, **more):
    return {"name": name, "level": level, "mwh": {"peak": kva / 2}, "kva_per_mwh": {"peak": 2}, **more}


def build(allowed_gbp, **file):
    built = build_tariffs(Tariff(run="x", allowed_demand_revenue_gbp=allowed_gbp, **file), {"BSP": BSP})
    return built, {bill.customer: bill for bill in built.bills}


def test_the_published_demand_site_pays_46000():
    site = {"name": "Works", "group": "BSP", "capacity_kva": 5000, "sole_use_gbp": 2e6, "funded_gbp": 2e6}
    # With a second 5,000 kVA paying 3.00, a gap of 20,000 makes the adder 2.00.
    others = [customers("Homes", "33 kV", 5000)]
    built, bills = build(
        36_000 + 15_000 + 20_000, sites=[site], customers=others, levels={"33 kV": {"meav_gbp": 1}}
    )
    assert (built.adders["33 kV"], bills["Works"].revenue_gbp) == pytest.approx((2, 46_000))


@pytest.mark.parametrize(("upkeep", "expected_gbp"), [(False, 13_400), (True, 23_400)])
def test_the_published_generator_pays_13400_with_the_adder_at_its_cap(upkeep, expected_gbp):
    site = {"name": "Wind", "group": "BSP", "side": "generation", "capacity_kva": 5000, "f_factor": 0.34}
    built, bills = build(
        1,
        allowed_generation_revenue_gbp=50_000,
        sites=[site | {"sole_use_gbp": 1e6, "funded_gbp": 1e6}],
        site_rules={"generator_upkeep": upkeep},
        generation={"last_adder_gbp_per_kva": 1, "most_rise_gbp_per_kva": 0.5},
        customers=[customers("Homes", "LV", 1)],
        levels={"LV": {"meav_gbp": 1}},
    )
    assert (bills["Wind"].revenue_gbp, built.unrecovered_gbp) == pytest.approx(
        (expected_gbp, 50_000 - expected_gbp)
    )


def test_the_published_reactive_charge():
    assert round(reactive_p_per_kvarh(SiteRules()), 3) == 0.346


def test_a_small_case_worked_by_hand():
    """Homes take 1,000 kVA, which is 1,100 above LV. With 900 for shops, 2,000 go through HV."""
    levels = {
        "HV": {
            "meav_gbp": 3e6,
            "upkeep_gbp": 4000,
            "past_spend": [{"year": 1, "spend_gbp": 8000, "rpi": 100}],
        },
        "LV": {"meav_gbp": 1e6, "loss_pct": 10, "refurbishment_gbp": 500},
    }
    solar = {"name": "Solar", "level": "HV", "side": "generation", "capacity_kva": 100, "f_factor": 0.5}
    groups = [customers("Homes", "LV", 1000, count=9), customers("Shops", "HV", 900), solar]
    costs = {"transmission_exit_gbp": 2000, "billing_gbp": 1000}
    built, bills = build(
        21_500 + 8000, levels=levels, customers=groups, costs=costs, generation={"hv_cost_gbp_per_kva": 2}
    )
    assert built.adders == pytest.approx({"132 kV": 0, "33 kV": 0, "HV": 3, "LV": 2})
    assert bills["Homes"].revenue_gbp == pytest.approx(1100 * (3 + 4 + 2 + 1 + 3) + 500 + 900 + 2000)
    assert bills["Shops"].revenue_gbp == pytest.approx(900 * (3 + 4 + 2 + 1 + 3) + 100)
    assert bills["Solar"].revenue_gbp == pytest.approx(100 * (2 - 0.5 * 3))


def test_an_unfunded_site_pays_depreciation_and_return_and_can_be_capped():
    site = {"name": "Works", "group": "BSP", "capacity_kva": 100, "sole_use_gbp": 4e5, "age_years": 10}
    file = {"sites": [site], "customers": [customers("Shops", "HV", 900)], "levels": {"HV": {"meav_gbp": 1}}}
    parts = build(1e5, **file)[1]["Works"].parts_gbp
    assert (parts["depreciation"], parts["return"]) == pytest.approx((10_000, 0.069 * 3e5))
    assert build(1e5, site_rules={"cap_at_hv": True}, **file)[1]["Works"].revenue_gbp == pytest.approx(1e4)


@pytest.mark.parametrize(("allow", "expected_gbp"), [(False, 0), (True, -150)])
def test_negative_charges_are_a_switch(allow, expected_gbp):
    solar = {"name": "Solar", "level": "HV", "side": "generation", "capacity_kva": 100, "f_factor": 0.5}
    file = {"customers": [customers("Shops", "HV", 1), solar], "levels": {"HV": {"meav_gbp": 1}}}
    assert build(9, generation={"allow_negative": allow}, **file)[1]["Solar"].revenue_gbp == expected_gbp


def test_past_spend_is_indexed_and_its_trend_followed():
    history = [
        PastSpend(year=2023 + k, spend_gbp=gbp, rpi=rpi)
        for k, (gbp, rpi) in enumerate([(50, 100), (90, 150), (140, 200)])
    ]
    assert trend_gbp(history) == pytest.approx(160)


def test_the_ehv_average_is_weighted_by_demand():
    quiet = GroupRates("33 kV", 3000, {"132 kV": {"peak": 1.0}, "33 kV": {"peak": 0.0}}, None, None)
    assert ehv_average({"a": BSP, "b": quiet}) == {"132 kV": {"peak": 1}, "33 kV": {"peak": 0.5}}


def random_file(rng):
    levels = {
        name: {
            "meav_gbp": rng.uniform(1, 9),
            "loss_pct": rng.uniform(0, 5),
            "upkeep_gbp": rng.uniform(0, 1e6),
        }
        for name in LEVELS
    }
    groups = [
        customers(name, name, rng.uniform(1e3, 1e5), count=int(rng.integers(1, 1e4))) for name in LEVELS
    ]
    sites = [
        {
            "name": f"Site {k}",
            "group": "BSP",
            "capacity_kva": rng.uniform(1e2, 1e4),
            "sole_use_gbp": rng.uniform(0, 3e6),
            "side": side,
        }
        for k, side in enumerate(["demand"] * 3 + ["generation"] * 3)
    ]
    return {
        "levels": levels,
        "customers": groups,
        "sites": sites,
        "site_rules": {"cap_at_hv": rng.random() < 0.5},
    }


@pytest.mark.parametrize("seed", range(40))
def test_revenue_equals_allowed_revenue_above_or_below_the_yardsticks(seed):
    rng = np.random.default_rng(seed)
    allowed_gbp = {"demand": 10 ** rng.uniform(5, 9), "generation": 10 ** rng.uniform(3, 7)}
    built, _ = build(
        allowed_gbp["demand"], allowed_generation_revenue_gbp=allowed_gbp["generation"], **random_file(rng)
    )
    for side, allowed in allowed_gbp.items():
        assert sum(bill.revenue_gbp for bill in built.bills if bill.side == side) == pytest.approx(
            allowed, abs=0.01, rel=0
        )
    assert min(bill.revenue_gbp for bill in built.bills if bill.side == "generation") >= 0


@pytest.mark.parametrize("seed", range(10))
def test_no_customer_pays_for_a_level_that_it_does_not_use(seed):
    rng = np.random.default_rng(seed)
    file = random_file(rng) | {"site_rules": {}}
    level, before = int(rng.integers(1, 4)), build(3e7, **file)[1]
    file["levels"][LEVELS[level]]["upkeep_gbp"] += 1e6
    for name, bill in build(3e7 + 1e6, **file)[1].items():
        assert set(bill.adder_kva) <= set(LEVELS[: LEVELS.index(bill.level) + 1])
        uses = bill.kind == "group" and LEVELS.index(bill.level) >= level
        assert (bill.revenue_gbp > before[name].revenue_gbp + 0.01) == uses


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"levels": {"HV": {"meav_gbp": 1, "peaking": {"peak": 0.9}}}},
            "levels.HV.peaking: the probabilities sum to 0.9",
        ),
        ({"levels": {"MV": {"meav_gbp": 1}}}, "there is no level 'MV'"),
        (
            {"sites": [{"name": "A", "group": "Nowhere", "capacity_kva": 1}]},
            r"sites\[1\].group: there is no group",
        ),
        ({"levels": {"LV": {"meav_gbp": 1}}}, "levels.LV: has costs, but no customer group has demand"),
    ],
)
def test_faults(change, cause):
    with pytest.raises(InputError, match=cause):
        build(1, **{"customers": [customers("Shops", "HV", 1)], "levels": {"HV": {"meav_gbp": 1}}} | change)


def test_sites_are_capped_when_no_customers_are_counted():
    """HV pays 3 a kVA and the whole gap of 1,000, so the site's 3,000 + 1,000 + 1,000 is cut to 4,000."""
    site = {"name": "Works", "group": "BSP", "capacity_kva": 1000, "sole_use_gbp": 1e5, "funded_gbp": 1e5}
    _, bills = build(
        8000,
        sites=[site],
        site_rules={"cap_at_hv": True},
        customers=[customers("Lamps", "HV", 1000, count=0)],
        levels={"HV": {"meav_gbp": 1}},
    )
    assert (bills["Works"].revenue_gbp, bills["Lamps"].revenue_gbp) == pytest.approx((4000, 4000))


@pytest.mark.parametrize("cost", ["transmission_exit_gbp", "billing_gbp"])
def test_a_cost_that_no_customer_group_can_bear_is_refused(cost):
    site = {"name": "Works", "group": "BSP", "capacity_kva": 1000}
    with pytest.raises(InputError, match=r"costs.*no .*customer group"):
        build(8000, sites=[site], costs={cost: 500}, levels={"33 kV": {"meav_gbp": 1}})
