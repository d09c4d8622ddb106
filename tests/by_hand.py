"""Closed-form answers for a load at the end of an impedance, and short ways to run a study."""

from math import sqrt

import fcpflow
from sketch import Sketch


def far_end_kv(kv, km, p_mw, q_mvar=0.0):
    """The upper root of the two-bus equation, for a line of 0.2 + j0.3 ohm/km."""
    r, x = 0.2 * km, 0.3 * km
    half = kv**2 / 2 - r * p_mw - x * q_mvar
    return sqrt(half + sqrt(half**2 - (r**2 + x**2) * (p_mw**2 + q_mvar**2)))


def loading_pct(kv, km, p_mw, rating_ka=0.4):
    return 100 * p_mw / (sqrt(3) * far_end_kv(kv, km, p_mw)) / rating_ka


def firm_mw(kv, km, rating_ka=0.4):
    """The load at unity power factor that draws just the rated current."""
    drop_kv = sqrt(3) * rating_ka * km
    return sqrt(3) * rating_ka * (sqrt(kv**2 - (0.3 * drop_kv) ** 2) - 0.2 * drop_kv)


def double_circuit(p_mw, kv=11, km=2.0, **columns):
    sketch = Sketch(f"Source {kv}")
    for name in ("L1", "L2"):
        sketch.line(name, f"Source {kv}", f"Town {kv}", km, **columns)
    sketch.load(f"Town {kv}", p_mw)
    return sketch


def study(sketch, settings=None, **options):
    """Every limit is replayed in pandapower, and no group may fail."""
    net = getattr(sketch, "net", sketch)
    results = fcpflow.run(net, settings=settings, **{"jobs": 1, "verify": "all"} | options)
    assert results.failures == {}
    return results


def unreinforced(sketch, settings=None, **options):
    return study(
        sketch, {"reinforcement.enabled": False, "generation.enabled": False} | (settings or {}), **options
    )


def only(table, **cells):
    for column, value in cells.items():
        table = table[table[column] == value]
    [row] = table.itertuples()
    return row
