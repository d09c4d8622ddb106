"""The scenarios and years that a question about substations covers."""

import re
from collections.abc import Iterable, Sequence
from math import ceil
from typing import NamedTuple

from fcpflow.commands.stages.site_forecasts import SiteForecasts
from fcpflow.errors import InputError
from fcpflow.network.forecast import MOST_YEARS
from fcpflow.readers.suggest import hint, name_key

LAST_YEAR = 2050  # as in a Network Headroom Report
_FURTHEST_UNDATED = 50
_YEAR = re.compile(r"\+ ?(?P<ahead>\d{1,4})|(?P<year>\d{4})(?:[/-](?P<end>\d\d|\d{4}))?", re.ASCII)

Year = int | str


class Calendar(NamedTuple):
    base_year: int | None
    usual: int  # how many years ahead are studied unless some are named
    furthest: int

    def year(self, years_ahead: float) -> int | None:
        return None if self.base_year is None else self.base_year + int(years_ahead + 1e-6)

    def cells(self, years_ahead: int) -> dict[str, int | None]:
        return {"year": self.year(years_ahead), "years_ahead": years_ahead}

    def years_ahead(self, asked: Iterable[Year]) -> list[int]:
        """In order, and each once."""
        return sorted(set(map(self._ahead, asked))) or list(range(self.usual + 1))

    def _ahead(self, asked: Year) -> int:
        found = _YEAR.fullmatch(str(asked).strip())
        if not found or (found["end"] and not str(int(found["year"]) + 1).endswith(found["end"])):
            raise InputError(
                f"--year: '{asked}' is not a year such as 2030 or 2030/31, or +3 for three years ahead"
            )
        if found["ahead"]:
            ahead, first, last = int(found["ahead"]), "+0", f"+{self.furthest}"
        elif self.base_year is None:
            raise InputError(
                f"--year {asked}: the year of the model's demand is not known; set growth.base_year, "
                "or give the years ahead, as in +3"
            )
        else:
            ahead, first, last = (
                int(found["year"]) - self.base_year,
                str(self.base_year),
                str(self.year(self.furthest)),
            )
        if not 0 <= ahead <= self.furthest:
            nearest = first if ahead < 0 else last
            raise InputError(
                f"--year {asked}: the years run from {first} to {last}; the nearest is {nearest}"
            )
        return ahead


def calendar(sites: SiteForecasts, horizon_years: float) -> Calendar:
    """To 2050, or with no calendar, over the pricing horizon; and to the end of the forecasts."""
    known = [
        one.known_years for some in sites.scenarios.values() for one in some if one.known_years < MOST_YEARS
    ]
    usual = max([ceil(horizon_years), *known])
    if sites.base_year is None:
        return Calendar(None, usual, max(usual, _FURTHEST_UNDATED))
    usual = min(max(usual, LAST_YEAR - sites.base_year), MOST_YEARS)
    return Calendar(sites.base_year, usual, usual)


def chosen_scenarios(sites: SiteForecasts, asked: Sequence[str]) -> list[str]:
    """All of them, unless some are named. The study's own growth can be named too."""
    known = list(dict.fromkeys([*sites.scenarios, sites.own_name]))
    by_key = {name_key(name): name for name in known} | {name: name for name in known}
    found = {name: by_key.get(name) or by_key.get(name_key(name)) for name in asked}
    if unknown := [name for name, real in found.items() if real is None]:
        raise InputError(
            f"--scenario: there is no scenario '{name}'; {hint(name, known)}" for name in unknown
        )
    return [name for name in known if name in found.values()] or list(sites.scenarios)
