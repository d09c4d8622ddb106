"""For each topic: the question, what was assumed, and the lines of study file that answer it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fcpflow.errors import Subject, Topic, listing
from fcpflow.reports.questions.toml_lines import line
from fcpflow.settings import Study

_MOST_NAMES = 4
Subjects = Sequence[Subject]
Words = tuple[str, list[str]]


@dataclass(frozen=True)
class Context:
    study: Study
    illustrative_costs: bool
    groups: Sequence[str]
    group_of: Mapping[str, str]  # by the name of a group, bus, branch or generator
    name: Callable[[str], str]  # as people read it
    busbar_of: Mapping[str, str]  # the best-known bus among those joined to each

    def holding(self, names: Iterable[str]) -> list[str]:
        return [self.group_of[name] for name in names if name in self.group_of]

    def named(self, subjects: Subjects) -> str:
        return _few(self.name(one.name) for one in subjects)


class Asked(NamedTuple):
    question: str
    words: Callable[[Subjects, Context], Words]
    effect: str
    caveat: str = ""  # marks the groups that rest on it; else they are those that hold its subjects
    kinds: tuple[str, ...] | None = None  # of limit that it can move
    everywhere: bool = False
    eases: bool = False  # an answer can only ease limits, so it matters little where none binds


def _few(texts: Iterable[str], most: int = _MOST_NAMES) -> str:
    unique = list(dict.fromkeys(texts))
    return "; ".join(unique[:most]) + (f"; and {len(unique) - most} more" if unique[most:] else "")


def _highest(subjects: Subjects) -> list[Subject]:
    """Each name once, with its highest figure, and the highest first."""
    found: dict[str, Subject] = {}
    for one in sorted(subjects, key=lambda one: -one.figure):
        found.setdefault(one.name, one)
    return list(found.values())


def _removed_demand(subjects: Subjects, context: Context) -> Words:
    sites = _few(f"{one.name} ({one.figure:g} MW)" for one in _highest(subjects))
    kept = dict.fromkeys([*context.study.ltds.keep_removed_demand, *(one.name for one in subjects)])
    text = f"The tables mark this demand as removed, and nothing replaces it, so it is left out: {sites}."
    return text, [line(("ltds", "keep_removed_demand"), list(kept))]


def _not_secure(subjects: Subjects, context: Context) -> Words:
    text = _few((f"{one.name} {one.detail}" for one in subjects), 2)
    advice = "# No key settles this. Check the plant that is named, and the open points around it."
    return f"These are not shown secure: {text}.", [advice]


def _standing(subjects: Subjects, context: Context) -> Words:
    limits = _few(f"{context.name(one.name)} ({one.detail})" for one in subjects)
    advice = "# No key settles this. Check the ratings, taps and generation there in the model."
    return f"These limits are broken whatever the demand: {limits}.", [advice]


def _unrated(subjects: Subjects, context: Context) -> Words:
    advice = "# Give each its rating in the network's own data."
    return f"These have no rating, so are taken never to overload: {context.named(subjects)}.", [advice]


def _open_points(subjects: Subjects, context: Context) -> Words:
    listed = [*context.study.ltds.open_points, *(one.name for one in subjects)]
    text = f"These are taken to be open, because two BSP groups meet there: {context.named(subjects)}."
    return text, ["# List every real open point.", line(("ltds", "open_points"), listed)]


def _shared_trips(subjects: Subjects, context: Context) -> Words:
    advice = "# If a disconnector between them runs open, add it to ltds.open_points."
    return f"No breaker lies between these, so they trip together: {context.named(subjects)}.", [advice]


def _cables(subjects: Subjects, context: Context) -> Words:
    advice = "# If not, correct the cable's rating in the table of circuits."
    return f"These are held to the lower rating of their own cables: {context.named(subjects)}.", [advice]


def _transfers(subjects: Subjects, context: Context) -> Words:
    worst = _highest(subjects)
    needs = _few((f"{one.figure:.1f} MW in {one.name}, with {one.detail} out" for one in worst), 3)
    lines = [line(("security", "transfer_mw", one.name), 0) for one in worst]
    text = f"The input gives no transfer capacity, so none is counted. It would take {needs}."
    return text, ["# In MW. 0 says that there is none.", *lines]


def _targets(subjects: Subjects, context: Context) -> Words:
    default_pu = context.study.taps.default_target_pu
    buses = _highest([replace(one, name=context.busbar_of.get(one.name, one.name)) for one in subjects])
    text = f"Transformers with no target hold {default_pu:g} pu."
    if raised := [one for one in buses if one.figure > default_pu]:
        most = _few(f"{context.name(one.name)} to {one.figure:g} pu" for one in raised)
        text += f" To meet low voltage, some are raised, at most: {most}."
    return text, [line(("taps", "target_pu", one.name), round(one.figure, 4)) for one in buses]


def _sources(subjects: Subjects, context: Context) -> Words:
    text = f"The grid is taken to hold 1 pu, and never to fail, at {context.named(subjects)}."
    return text, [line(("ltds", "sources", one.name), 1.0) for one in subjects]


def _f_factors(subjects: Subjects, context: Context) -> Words:
    text = f"These have no F factor, so none of their output is relied on at peak: {context.named(subjects)}."
    lines = [line(("generation", "f_factors", one.detail), 0.0) for one in subjects if one.detail]
    unknown = ["# Give a technology or an f_factor to each generator that has neither."]
    return text, lines + unknown * any(not one.detail for one in subjects)


def _switchgear(subjects: Subjects, context: Context) -> Words:
    text = "Busbars with no rating take a default for their voltage."
    if subjects:
        text += f" Fault duty passes it within the sweep at {context.named(subjects)}."
    defaults = context.study.fault_level.default_break_ka
    advice = "# Give each bus its break_rating_ka in the network's own data, or change the defaults."
    return text, [advice, line(("fault_level", "default_break_ka"), defaults)]


def _no_export(subjects: Subjects, context: Context) -> Words:
    text = _few((f"{one.name}, by {one.detail}" for one in subjects), 2)
    advice = "# If an intertrip covers an outage, add its branches to generation.exclude_outages."
    return f"Existing plant already breaks a limit, so there is no generation headroom in {text}.", [advice]


def _unplanned(subjects: Subjects, context: Context) -> Words:
    left = list(dict.fromkeys(one.detail for one in subjects))
    kinds = [*context.study.reinforcement.kinds, *left]
    return f"The study plans no scheme for {listing(left)} limits.", [line(("reinforcement", "kinds"), kinds)]


def _growth(subjects: Subjects, context: Context) -> Words:
    text = f"With no forecast and no rate given, demand grows {subjects[0].figure:g}% a year."
    if len(subjects) == len(context.groups):
        return text, [line(("growth", "rate_pct"), subjects[0].figure)]
    return text, [line(("growth", "by_group", one.name), one.figure) for one in subjects]


def _forecast(subjects: Subjects, context: Context) -> Words:
    rates = _few(f"{one.name} {one.figure:.2f}%" for one in _highest(subjects))
    lines = [line(("growth", "by_group", one.name), round(one.figure, 2)) for one in subjects]
    return f"Growth a year comes from the forecast, fastest first: {rates}.", lines


def _costs(subjects: Subjects, context: Context) -> Words:
    advice = "# `fcpflow example` writes a catalogue to copy. Put in your costs, and illustrative = false."
    lines = [advice, line(("reinforcement", "catalogue"), "catalogue.toml")]
    return "Schemes are costed from an illustrative catalogue.", lines


# Most important first: what moves headroom, then dates and charges, then the rest.
TOPICS: dict[Topic, Asked] = {
    "removed-demand": Asked(
        "Has the demand that is marked as removed really gone?",
        _removed_demand,
        "If it is still there, headroom is overstated.",
        caveat="missing-demand",
    ),
    "not-secure": Asked(
        "Are the groups that could not be shown secure at risk?",
        _not_secure,
        "Their headroom cannot be relied on.",
    ),
    "open-points": Asked(
        "Where does the network run open?",
        _open_points,
        "Open points decide which group supplies each substation, and how it is restored.",
        caveat="assumed-open-points",
    ),
    "transfers": Asked(
        "How much demand can be transferred after an outage?",
        _transfers,
        "These supply limits may not be real, and no scheme is priced for them until a figure is given.",
        eases=True,
        kinds=("supply",),
    ),
    "targets": Asked(
        "What voltages do the tap changers hold?",
        _targets,
        "Lower targets bring low-voltage limits sooner.",
        caveat="assumed-targets",
        kinds=("voltage", "collapse"),
    ),
    "unrated": Asked(
        "What can the unrated branches carry?",
        _unrated,
        "If one would overload first, headroom is overstated.",
    ),
    "switchgear": Asked(
        "What is the switchgear rated to break?",
        _switchgear,
        "Fault duties rest on it, and no scheme is priced on a default rating.",
        caveat="default-fault-ratings",
        kinds=("fault",),
    ),
    "standing": Asked(
        "Are the limits that are always broken real?",
        _standing,
        "They set no headroom, and trigger no scheme.",
        caveat="standing-limit",
        kinds=(),
    ),
    "shared-trips": Asked(
        "Do the transformers that share a busbar trip together?",
        _shared_trips,
        "If not, less demand is lost in an outage.",
        eases=True,
        kinds=("supply",),
    ),
    "growth": Asked("How fast will demand grow?", _growth, "Every date and charge rests on it."),
    "forecast": Asked(
        "Is the forecast the growth to plan for?",
        _forecast,
        "Every date and charge rests on it.",
    ),
    "costs": Asked(
        "What do schemes cost you?",
        _costs,
        "All spend, every charge and the choice of scheme rest on it.",
        everywhere=True,
    ),
    "unplanned": Asked(
        "Should every kind of limit trigger a scheme?",
        _unplanned,
        "Spend and charges leave those limits out.",
        kinds=(),
    ),
    "cables": Asked(
        "Does the cable really limit the transformer?",
        _cables,
        "If it does not, headroom is understated, and a scheme for a second cable is not needed.",
        kinds=("thermal",),
    ),
    "f-factors": Asked(
        "How much generation can be relied on at peak?",
        _f_factors,
        "If some can, demand headroom is understated.",
    ),
    "no-export": Asked(
        "Is existing generation managed in outages?",
        _no_export,
        "Only generation headroom and charges rest on it.",
        kinds=(),
    ),
    "sources": Asked(
        "What voltage does the grid hold?",
        _sources,
        "Voltages above the first tap changers rest on it.",
        kinds=(),
    ),
}
