"""Date and price each group's schemes, and say where a charge cannot be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fcpflow.errors import Note, listing, warning
from fcpflow.planning.results import Programme, Scheme
from fcpflow.pricing import fcp_charge, growth_reached_pct, is_within, lineage, with_upstream, years_to
from fcpflow.reports.outcome import Charge, DatedScheme, Outcome
from fcpflow.settings.study import Pricing

_KVA_PER_MVA = 1000.0
_ROUNDING_PCT = 1e-6
_WARNINGS = {
    "understated": "The charge is too low in {}: a limit within the horizon has no scheme to price.",
    "upstream-unknown": "There is no charge with upstream for {}: a group above could not be studied.",
    "no-demand": "Schemes in {} are not charged: there is no demand to pay for them.",
}


def price_groups(
    outcomes: Sequence[Outcome], parents: Mapping[str, str | None], pricing: Pricing
) -> tuple[dict[str, Charge], list[Note]]:
    own = {outcome.group.name: _own_charge(outcome, pricing) for outcome in outcomes}
    totals = with_upstream({name: charge.own for name, charge in own.items()}, parents)
    charges = {
        name: _chained(charge, totals[name], [own[up] for up in lineage(name, parents)[1:] if up in own])
        for name, charge in own.items()
    }
    return charges, [*_warnings(charges), *_overlaps(charges, parents)]


def _own_charge(outcome: Outcome, pricing: Pricing) -> Charge:
    programme = outcome.result.programme if outcome.result else None
    if programme is None:
        return Charge(pricing.method, own=None, with_upstream=None, flags=(), schemes=())
    schemes = tuple(_dated(scheme, outcome, pricing) for scheme in programme.schemes)
    total = sum(dated.charge_gbp_per_kva_year for dated in schemes)
    due = [dated.scheme for dated in schemes if dated.in_horizon]
    return Charge(pricing.method, total, None, _flags(outcome, programme, due, pricing), schemes)


def _dated(scheme: Scheme, outcome: Outcome, pricing: Pricing) -> DatedScheme:
    years = years_to(scheme.trigger_mva, outcome.group.demand_mva, outcome.growth_pct)
    charge = fcp_charge(
        scheme.priced_cost_gbp,
        scheme.trigger_mva * _KVA_PER_MVA,
        outcome.group.demand_mva * _KVA_PER_MVA,
        growth_pct=outcome.growth_pct,
        discount_pct=pricing.discount_pct,
        horizon_years=pricing.horizon_years,
    )
    return DatedScheme(scheme, years, is_within(years, pricing.horizon_years), charge)


def _flags(outcome: Outcome, programme: Programme, due: list[Scheme], pricing: Pricing) -> tuple[str, ...]:
    needed_pct = max(0.0, growth_reached_pct(outcome.growth_pct, pricing.horizon_years))
    stops_short = programme.secure_to_pct < needed_pct - _ROUNDING_PCT
    priced = [scheme for scheme in due if scheme.priced_cost_gbp > 0]
    flags = {
        "understated": stops_short or any("unresolved" in scheme.flags for scheme in due),
        "incomplete": outcome.status == "incomplete",
        "no-demand": bool(priced) and outcome.group.demand_mva == 0,
        "illustrative": any("illustrative" in scheme.flags for scheme in priced),
    }
    return tuple(flag for flag, applies in flags.items() if applies)


def _chained(charge: Charge, total: float | None, above: list[Charge]) -> Charge:
    if charge.own is None:
        return charge
    flags = {
        "illustrative": any("illustrative" in other.flags for other in above),
        "upstream-understated": any("understated" in other.flags for other in above),
        "upstream-unknown": total is None,
    }
    inherited = (flag for flag, applies in flags.items() if applies and flag not in charge.flags)
    return replace(charge, with_upstream=total, flags=(*charge.flags, *inherited))


def _overlaps(charges: Mapping[str, Charge], parents: Mapping[str, str | None]) -> Iterator[Note]:
    """Each group's programme starts from today's network, so two may build on the same circuit."""
    due = {
        name: [one.scheme for one in charge.schemes if one.charge_gbp_per_kva_year > 0]
        for name, charge in charges.items()
    }
    for name, schemes in due.items():
        for above in lineage(name, parents)[1:]:
            theirs = {n for s in due.get(above, ()) for n in (*s.elements, s.trigger.element)}
            if both := sorted(theirs.intersection(n for scheme in schemes for n in scheme.elements)):
                yield warning(
                    f"{name} and {above} both call for work on {listing(both)}. "
                    "The charge with upstream counts both, so may be too high."
                )


def _warnings(charges: Mapping[str, Charge]) -> list[Note]:
    return [
        warning(text.format(listing(names)))
        for flag, text in _WARNINGS.items()
        if (names := [name for name, charge in charges.items() if flag in charge.flags])
    ]
