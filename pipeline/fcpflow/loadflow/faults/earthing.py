"""What the model says, and leaves unsaid, about how transformer neutrals are earthed."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note
from fcpflow.loadflow.faults.data import assumed, given
from fcpflow.network.model import Flags
from fcpflow.network.tables import in_service, texts

_NOT_SOLID = re.compile(r"resist|react|impedance|coil|\b(ner|ler|asc)\b")


def earthing_notes(net: pandapowerNet) -> Iterator[Note]:
    for name, column in (("trafo", "vk0_percent"), ("trafo3w", "vk0_hv_percent")):
        table = in_service(net[name])
        if column not in table:
            continue
        earthed = np.array(["yn" in group.casefold() for group in texts(table, "vector_group")], bool)
        earthed &= ~np.isnan(given(table, column))
        unknown = neutral_unknown(table) & (name == "trafo")
        text = "For single-phase faults, neutrals with no earthing impedance are solidly earthed"
        yield from assumed(text, name, table, earthed & _has_no_neutral_ohm(table) & ~unknown)
        text = "Single-phase faults are not assessed where the earthing impedance has no size"
        yield from assumed(text, name, table, earthed & unknown)


def neutral_unknown(trafo: pd.DataFrame) -> Flags:
    """Whether `earthing` names an impedance in the LV neutral, and the model gives no size for it."""
    rows = zip(texts(trafo, "vector_group"), texts(trafo, "earthing"), strict=True)
    named = ["yn" in group.casefold()[1:] and bool(_NOT_SOLID.search(how.casefold())) for group, how in rows]
    return np.array(named, dtype=bool) & _has_no_neutral_ohm(trafo)


def _has_no_neutral_ohm(trafo: pd.DataFrame) -> Flags:
    return np.isnan(given(trafo, "rn_ohm", zero=True)) & np.isnan(given(trafo, "xn_ohm", zero=True))
