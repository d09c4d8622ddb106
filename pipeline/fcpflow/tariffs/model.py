"""The voltage levels, what a run says of each group, and a customer's bill."""

from dataclasses import dataclass, field
from math import prod

from fcpflow.settings.tariff import Level, Tariff

LEVELS = ("132 kV", "33 kV", "HV", "LV")
EHV_LEVELS = LEVELS[:2]
ByLevel = dict[str, dict[str, float]]  # level, then period


@dataclass(frozen=True)
class GroupRates:
    """In pounds per kVA a year. A rate is None where the run does not know it."""

    level: str
    demand_kva: float  # that no group below it has
    demand: ByLevel | None  # its own charge and those above
    generation_cost: float | None
    offset: float | None  # the demand charges that a generator there relieves


@dataclass
class Bill:
    customer: str
    side: str
    kind: str  # "group" or "site"
    level: str
    kva: float  # at system peak, or its capacity
    count: int = 1
    mwh: float | None = None
    parts_gbp: dict[str, float] = field(default_factory=dict)
    adder_kva: dict[str, float] = field(default_factory=dict)  # by level

    @property
    def revenue_gbp(self) -> float:
        return sum(self.parts_gbp.values())


def level_of(tariff: Tariff, name: str) -> Level:
    return tariff.levels.get(name, Level())


def levels_used(level: str) -> tuple[str, ...]:
    return LEVELS[: LEVELS.index(level) + 1]


def loss_factors(tariff: Tariff, level: str) -> dict[str, float]:
    """What one kVA taken at a level amounts to at each level that it uses."""
    used = levels_used(level)
    return {
        name: prod(1 + level_of(tariff, low).loss_pct / 100 for low in used[k + 1 :])
        for k, name in enumerate(used)
    }
