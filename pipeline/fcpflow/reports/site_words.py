"""What limits a substation, and the verdict on a connection, in plain words."""

from collections.abc import Iterator, Sequence

from fcpflow.reports.pages.run_words import limit, outage
from fcpflow.reports.sites import Row, has_failed, rows
from fcpflow.results import Tables

KINDS = {"demand": "demand", "synchronous": "synchronous generation", "inverter": "inverter generation"}
_CHANGES = {
    "new": "needs {} new {}",
    "sooner": "brings {} {} forward",
    "later": "puts {} {} back",
    "dropped": "does away with {} {}",
}


def cause(row: Row, prefix: str = "") -> str:
    """The limit that sets a headroom, with its outage. `prefix` picks a generator's columns."""

    def named(part: str) -> str:
        return str(row.get(f"{prefix}limit_{part}_name") or row.get(f"{prefix}limit_{part}") or "")

    if not named("kind"):
        return ""
    if named("kind") == "supply" and not named("element"):
        return "the busbar has no supply"
    closed = f" and {named('switching')} closed" if named("switching") else ""
    season = ", in the maintenance season" if named("scenario") == "maintenance" else ""
    return f"{limit(named('kind'), named('element'))} {outage(named('outage'))}{closed}{season}"


def verdict(tables: Tables, pound: str = "£") -> list[str]:
    """Paragraphs: whether it fits, then what it does to the programme of schemes."""
    [connection], years = rows(tables["connection"]), rows(tables["connection_years"])
    if has_failed(connection) and connection["headroom_mw"] is None and not connection["fits"]:
        asked = f"{size(connection)} at {connection['substation']}"
        return [f"{asked} could not be studied, so it is not known to fit."]
    fit = _fitting(connection, years) if connection["fits"] else _not_fitting(connection, years)
    return [" ".join(fit), " ".join(_programme(connection, tables, pound))]


def size(connection: Row) -> str:
    return f"{connection['mw']:,g} MW of {KINDS[connection['kind']]}"


def due(scheme: Row, side: str) -> str:
    """When a scheme is built, `side` being "with" or "without" the connection. Empty if it is not."""
    year, years = scheme[f"year_{side}"], scheme[f"years_{side}"]
    if years is None:
        return ""
    ahead = f"in {years:.1f} years" if years else "now"
    if year is None:
        return ahead
    moves_within_year = scheme["change"] != "same" and scheme["year_with"] == scheme["year_without"]
    return f"{year} ({ahead})" if moves_within_year else str(year)


def scheme_name(scheme: Row) -> str:
    if is_unresolved(scheme):
        return "no scheme helps"
    return f"{scheme['scheme']} ({scheme['equipment']})" if scheme["equipment"] else str(scheme["scheme"])


def is_unresolved(scheme: Row) -> bool:
    return "unresolved" in scheme["flags"].split()


def _year(row: Row) -> str:
    if row["year"] is not None:
        return str(row["year"])
    return f"year +{row['years_ahead']}" if row["years_ahead"] else "the base year"


def _opening(connection: Row, verb: str) -> str:
    scenario = f" (scenario: {connection['scenario']})" if connection["scenario"] else ""
    return f"{size(connection)} {verb} at {connection['substation']} in {_year(connection)}{scenario}"


def _fitting(connection: Row, years: Sequence[Row]) -> Iterator[str]:
    later = [row for row in years if row["years_ahead"] > connection["years_ahead"]]
    lasting = [row for row in later if row["years_ahead"] <= connection["fits_until_years_ahead"]]
    stop = later[len(lasting)] if len(lasting) < len(later) else None
    opening = _opening(connection, "fits")
    if stop is None:
        yield opening + (f", and every year to {_year(later[-1])}, the last studied." if later else ".")
    else:
        yield opening + (f", and until {_year(lasting[-1])}." if lasting else ", but not the year after.")
        if stop["headroom_mw"] is None:
            yield f"What happens in {_year(stop)} could not be studied."
        else:
            yield f"In {_year(stop)} it no longer fits{_because(stop)}."
    if connection["headroom_mw"] is None:
        yield "Nothing in the model limits a connection there."
        return
    beyond = f"; beyond that, {cause(connection)}" if stop is None and cause(connection) else ""
    yield f"The largest that fits in {_year(connection)} is {connection['headroom_mw']:,.2f} MW{beyond}."
    yield from _lasting_size(connection, later)


def _not_fitting(connection: Row, years: Sequence[Row]) -> Iterator[str]:
    yield f"{_opening(connection, 'does not fit')}{_because(connection)}."
    later = [row for row in years if row["years_ahead"] > connection["years_ahead"]]
    room_mw = connection["headroom_mw"] or 0
    if room_mw > 0:
        yield f"The largest that fits then is {room_mw:,.2f} MW."
        yield from _lasting_size(connection, later)
    elif "not-cleared-here" in connection["caveats"].split():
        yield "No size fits: the limit is broken even with no demand there."
    elif room_mw < 0 and connection["kind"] == "demand":
        yield f"No size fits: demand there must already fall by {-room_mw:,.2f} MW."
    else:
        yield "No size fits."
    if first := next((row for row in later if row["fits"]), None):
        yield f"It would first fit in {_year(first)}."


def _because(row: Row) -> str:
    return f": {cause(row)}" if cause(row) else ""


def _lasting_size(connection: Row, later: Sequence[Row]) -> Iterator[str]:
    sizes_mw = [row["headroom_mw"] for row in later]
    if not later or None in sizes_mw or min(sizes_mw) >= connection["headroom_mw"]:
        return
    if gone := next((row for row in later if row["headroom_mw"] <= 0), None):
        yield f"The headroom runs out in {_year(gone)} even without it."
    else:
        yield f"Up to {min(sizes_mw):,.2f} MW fits every year to {_year(later[-1])}."


def _programme(connection: Row, tables: Tables, pound: str) -> Iterator[str]:
    added_gbp = connection["added_present_cost_gbp"]
    if added_gbp is None:
        is_off = not tables.record["settings"].get("reinforcement", {}).get("enabled", True)
        yield "Reinforcement is off, so nothing is costed." if is_off else "The cost could not be worked out."
        return
    schemes = rows(tables["connection_schemes"])
    built = [scheme["change"] for scheme in schemes if not is_unresolved(scheme)]
    changes = [
        words.format(count, "schemes" if count > 1 else "scheme")
        for change, words in _CHANGES.items()
        if (count := built.count(change))
    ]
    unresolved = any(is_unresolved(scheme) and scheme["change"] != "dropped" for scheme in schemes)
    if changes:
        yield f"It {', '.join(changes[:-1])}{' and ' * (len(changes) > 1)}{changes[-1]}."
    else:
        yield "It adds no scheme, and brings none forward."
    if not (tables["connection_years"]["fits"].all() or unresolved or {"new", "sooner"} & set(built)):
        too_late = ", or comes after the years that were planned" * connection["fits"]
        yield f"So schemes that are due anyway make room, or the limit triggers no scheme{too_late}."
    if round(added_gbp):
        moves = "rises" if added_gbp > 0 else "falls"
        basis = ", at illustrative costs" if tables.record["illustrative_costs"] else ""
        yield f"The present cost of reinforcement {moves} by {pound}{abs(added_gbp):,.0f}{basis}."
    elif not unresolved:
        yield "The present cost of reinforcement does not change."
    if unresolved:
        yield "No scheme was found for some limits, so the true cost may be higher."
