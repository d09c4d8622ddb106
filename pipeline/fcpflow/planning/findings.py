"""What the study of one group finds. Elements are named as in the result tables."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fcpflow.errors import Note
from fcpflow.results.usage import Use
from fcpflow.settings.study import LimitKind

Scenario = Literal["peak", "maintenance"]
Kind = LimitKind
AssetClass = Literal["switchgear", "circuits", "transformers"]


class Key(NamedTuple):
    """What a limit is a limit of. It stays the same as the network is reinforced."""

    group: str
    scenario: Scenario
    kind: Kind
    element: str


class Kept(NamedTuple):
    """The share of a bus's demand that stays connected in the case behind a limit."""

    bus: str
    at_trigger: float
    at_crossing: float


@dataclass(frozen=True)
class Limit:
    """An element's first failing step, and the worst outage there. Off even growth, `_pct` is in MW."""

    group: str
    scenario: Scenario
    kind: Kind
    element: str
    outage: tuple[str, ...]
    switching: tuple[str, ...]
    trigger_pct: float
    exact_pct: float
    value: float | None  # None where the load flow has no solution
    limit: float
    verified: bool = False
    flags: tuple[str, ...] = ()  # standing, assumed
    kept: tuple[Kept, ...] = ()  # where only part of the demand must be met
    targets_pu: tuple[tuple[str, float], ...] = ()  # the assumed voltage targets that were raised, by bus
    shortfall_mw: float | None = None  # for lost supply: the further transfer capacity that would clear it

    @property
    def sets_headroom(self) -> bool:
        return "standing" not in self.flags

    @property
    def key(self) -> Key:
        return Key(self.group, self.scenario, self.kind, self.element)


@dataclass(frozen=True)
class Asset:
    """A branch at today's peak. Loadings are None where it is unrated or nothing solved."""

    element: str
    rating_mva: float | None
    intact_loading_pct: float | None
    worst_loading_pct: float | None
    worst_outage: tuple[str, ...]


@dataclass(frozen=True)
class LostSupply:
    """A single outage that cuts off some of the group's demand at today's peak."""

    outage: tuple[str, ...]
    cut_off_mw: float
    switching: tuple[str, ...]
    lost_mw: float  # still off after the switching
    transfer_mw: float
    relies_on_transfers: bool  # some demand stays off, but no more than the rules allow


@dataclass(frozen=True)
class Unsolved:
    """An outage that collapses, so gives no readings from this step on."""

    scenario: Scenario
    outage: tuple[str, ...]
    from_pct: float
    owners: tuple[str, ...]


@dataclass(frozen=True)
class Findings:
    """The sweep of the network as it stands."""

    swept_to_pct: float
    limits: tuple[Limit, ...]  # the group's own, earliest crossing first, and the standing ones last
    upstream: Limit | None  # the earliest limit in the groups above, as this group grows
    assets: tuple[Asset, ...]
    lost_supply: tuple[LostSupply, ...]
    unsolved: tuple[Unsolved, ...]
    neighbour: Limit | None = None  # the earliest in another group that takes on this one's demand
    hidden: Limit | None = None  # one that a collapse today hides, if it is crossed before all the others

    @property
    def binding(self) -> Limit | None:
        """The limit that sets the group's headroom."""
        return next((limit for limit in self.limits if limit.sets_headroom), None)


@dataclass(frozen=True)
class CostItem:
    """A part of a scheme's cost. For transformers `kv` is the lower voltage."""

    asset_class: AssetClass
    kv: float
    cost_gbp: float
    priced: bool  # False for the transmission owner's assets
    top_kv: float = 0.0  # a transformer's highest
    element: str = ""  # the branch or bus that it is for; empty for a project's fixed cost
    scheme: str = ""  # these two say what is done there
    equipment: str = ""

    def at(self, element: str) -> "CostItem":
        return CostItem(
            self.asset_class,
            self.kv,
            self.cost_gbp,
            self.priced,
            self.top_kv,
            element,
            self.scheme,
            self.equipment,
        )


@dataclass(frozen=True)
class Option:
    """A scheme that was tried and not chosen."""

    scheme: str
    equipment: str
    cost_gbp: float
    reason: str


@dataclass(frozen=True)
class Deferral:
    """What must be off in one year for a scheme to wait until its end. A flag says why there is no figure."""

    years_deferred: int
    until_years: float | None = None  # from today
    reduction_mw: float | None = None
    sites: tuple[tuple[str, float], ...] = ()  # each bus, and its MW
    flags: tuple[str, ...] = ()  # not-due, fault-level, beyond-reduction, none-needed


@dataclass(frozen=True)
class Scheme:
    """One step of the programme. An `unresolved` one builds nothing and has no cost."""

    scheme: str
    equipment: str
    elements: tuple[str, ...]
    trigger: Limit
    trigger_mva: float
    added_headroom_mva: float | None  # up to the next trigger; None if no further limit was found
    cost_gbp: float | None
    priced_cost_gbp: float  # the part that enters the charge
    costs: tuple[CostItem, ...]
    flags: tuple[str, ...]  # existing, sense-check, unresolved, transmission, upstream, illustrative, own
    rejected: tuple[Option, ...]
    due_pct: float = 0.0  # that of its trigger, or of an earlier scheme that brings the trigger in
    years: float | None = None  # where it was found along a forecast
    reached_mva: float | None = None  # the demand at its limit, where a step change jumps past that
    counted_cost_gbp: float | None = None  # the part that enters totals, once all groups are studied
    deferrals: tuple[Deferral, ...] = ()


@dataclass(frozen=True)
class Commitment:
    """One of the planner's works that has a date of its own, and is not charged."""

    name: str
    elements: tuple[str, ...]
    years: int


@dataclass(frozen=True)
class Programme:
    """The schemes in order, and the supply area with all of them built."""

    schemes: tuple[Scheme, ...]
    network: Any  # for pandapower; None once it has been turned into JSON
    secure_to_pct: float  # swept and found secure to here, apart from unresolved limits
    committed: tuple[Commitment, ...] = ()


@dataclass(frozen=True)
class Dates:
    """What is found along a forecast, besides the date of each scheme."""

    first: Limit | None  # of the network as it stands
    first_years: float | None
    known_to_years: float  # how far the programme holds
    known_to_mva: float
    stopped: bool  # whether it ends before the forecast does
    incomplete: bool  # whether some case has no solution, and is no limit of this group


@dataclass(frozen=True)
class Curve:
    """A branch's loading under one outage, for as far as that solves."""

    element: str
    scenario: Scenario
    outage: tuple[str, ...]
    growth_pct: tuple[float, ...]
    loading_pct: tuple[float, ...]


class FaultLevel(NamedTuple):
    """A busbar today. A figure is None where it cannot be worked out."""

    busbar: str
    make_ka: float | None
    break_ka: float | None
    make_rating_ka: float | None
    break_rating_ka: float | None
    single_phase_make_ka: float | None
    single_phase_break_ka: float | None
    duty_pct: float | None
    status: str
    default_rating: bool
    single_phase_make_rating_ka: float | None = None
    single_phase_break_rating_ka: float | None = None
    published_duty: bool = False


@dataclass(frozen=True)
class Barrier:
    """What stops a generator from being any larger than `size_mva`."""

    size_mva: float
    kind: str  # that of the limit, or "reverse"
    limit: Limit
    synchronous: bool = True
    guessed: bool = False  # whether it rests on a default switchgear rating


@dataclass(frozen=True)
class Connection:
    """Generation at the principal busbar. A barrier is None where there is none up to `sought_to_mva`."""

    busbar: str
    synchronous: Barrier | None
    inverter: Barrier | None
    sought_to_mva: float
    test_size_mva: float | None
    schemes: tuple[str, ...]
    costs: tuple[CostItem, ...]
    reinforced_mva: float | None
    firm_reverse_mva: float
    minimum_demand_mva: float
    flags: tuple[str, ...]
    intertrips: tuple[tuple[str, ...], ...] = ()  # the outages in which generators are taken to trip


@dataclass(frozen=True)
class Usage:
    meav_gbp: float = 0.0  # what the group's priced branches would cost new
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True)
class GroupResult:
    group: str
    p2_class: str
    findings: Findings
    programme: Programme | None  # None where reinforcement is off
    notes: tuple[Note, ...] = ()
    caveats: tuple[str, ...] = ()  # what qualifies its status, as the words of results.caveats
    counts: dict[str, int] = field(default_factory=dict)  # cases solved and replayed
    usage: Usage = Usage()
    fault_levels: tuple[FaultLevel, ...] = ()
    connection: Connection | None = None
    curves: tuple[Curve, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)  # by stage
    dates: Dates | None = None
    limit_loadings: tuple[tuple[float | None, ...], ...] = ()  # [limit, branch] percent


@dataclass(frozen=True)
class Room:
    """How much more one substation can take in one state. Both are None where nothing limits it."""

    mw: float | None = None
    limit: Limit | None = None
    kind: str = ""  # that of the limit, or "reverse"
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class SiteYear:
    """A substation in one year of one scenario."""

    demand_mw: float
    demand: Room
    single_outage_mw: float | None
    site_mw: float | None  # by its own transformers alone
    synchronous: Room = Room()
    inverter: Room = Room()
    caveats: tuple[str, ...] = ()  # those of every figure


@dataclass(frozen=True)
class SiteResults:
    by_substation: dict[str, tuple[SiteYear, ...]]  # in the order of the states
    notes: tuple[Note, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Planned:
    """Schemes for one side of the comparison that prices a connection."""

    schemes: tuple[Scheme, ...]
    complete: bool = True  # whether every case was judged, to the end
    notes: tuple[Note, ...] = ()
