"""How much of each generator's output a demand study may count on."""

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, Subject, assumption, listing
from fcpflow.network.tables import flags, numbers, texts
from fcpflow.settings.study import Generation

# Commonly quoted P2 figures for a single unit. Intermittent plant takes its lowest, for a long outage.
F_FACTORS = {
    "landfill gas": 0.63,
    "ccgt": 0.63,
    "chp": 0.53,
    "sewage gas": 0.4,
    "waste": 0.58,
    "hydro": 0.13,
    "wind": 0.0,
    "wp": 0.0,
    "solar": 0.0,
    "pv": 0.0,
}


def set_f_factors(net: pandapowerNet, settings: Generation) -> list[Note]:
    """Fill the `f_factor` column: as given, else by technology, else 0."""
    table_of = F_FACTORS | {_key(name): share for name, share in settings.f_factors.items()}
    by_technology: dict[str, float] = {}
    uncounted: list[Subject] = []
    for name in ("sgen", "gen", "storage"):
        table = net[name]
        kinds = np.where(texts(table, "technology") != "", texts(table, "technology"), texts(table, "type"))
        typical = np.array([table_of.get(_key(kind), np.nan) for kind in kinds], dtype=float)
        given = numbers(table, "f_factor")
        missing = np.isnan(given) & table["in_service"].to_numpy() & ~flags(table, "slack")
        if name == "storage":
            missing &= numbers(table, "p_mw") <= 0
        known = missing & ~np.isnan(typical)
        by_technology |= dict(zip(kinds[known], typical[known], strict=True))
        rows = missing & ~known
        labels = zip(table.index[rows], texts(table, "name")[rows], kinds[rows], strict=True)
        uncounted += [
            Subject(str(text or f"{name}:{label}"), detail=str(kind)) for label, text, kind in labels
        ]
        table["f_factor"] = np.where(np.isnan(given), np.nan_to_num(typical), given)
    return _notes(by_technology, uncounted)


def _key(technology: str) -> str:
    return " ".join(technology.casefold().replace("_", " ").split())


def _notes(by_technology: dict[str, float], uncounted: list[Subject]) -> list[Note]:
    notes = []
    if by_technology:
        shares = listing(f"{kind} {share:g}" for kind, share in by_technology.items())
        notes.append(assumption(f"F factors are taken from the table by technology: {shares}."))
    if uncounted:
        notes.append(
            assumption(
                "Generators with no f_factor and no known technology count as 0, and hold no voltage: "
                f"{listing(one.name for one in uncounted)}."
            ).about("f-factors", uncounted)
        )
    return notes
