"""Name what a model sets that could change a result, and that this study does not use."""

from collections.abc import Iterable, Iterator

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.network.checks import place
from fcpflow.network.model import BASE_MVA, NEGLIGIBLE_PU, Flags
from fcpflow.network.own_limits import own_loading_pct, own_voltages_pu
from fcpflow.network.preparation.stored_options import REFERENCE_CELSIUS
from fcpflow.network.tables import (
    BRANCH_ENDS,
    TRANSFORMER_TABLES,
    bus_positions,
    flags,
    numbers,
    texts,
)
from fcpflow.settings.study import Limits

Found = tuple[str, str, Flags]  # what to say, of which table's rows
_CHANGERS = ("", "Ratio", "Symmetrical", "Ideal")


def notes(net: pandapowerNet, limits: Limits) -> list[Note]:
    assumed = _texts(net, [*_limits(net, limits), *_plant(net)])
    return [*map(assumption, assumed), *map(warning, _texts(net, _switch_impedances(net)))]


def _texts(net: pandapowerNet, found: Iterable[Found]) -> list[str]:
    named: dict[str, list[str]] = {}
    for text, name, rows in (one for one in found if one[2].any()):
        table = net[name]
        table = table[rows & (flags(table, "in_service") | (name == "switch"))]
        for label, given in zip(table.index, texts(table, "name"), strict=True):
            named.setdefault(text, []).append(given or f"{name}:{label}")
    return [f"{text}: {listing(names)}." for text, names in named.items()]


def _switch_impedances(net: pandapowerNet) -> Iterator[Found]:
    """Such a switch may stand for a cable or a reactor, and then the study flatters the network."""
    switch = net.switch
    kv = numbers(net.bus, "vn_kv")[bus_positions(net, switch["bus"])]
    large = (texts(switch, "et") == "b") & (numbers(switch, "z_ohm", 0.0) * BASE_MVA / kv**2 > NEGLIGIBLE_PU)
    closed = flags(switch, "closed")
    text = "Switches with the z_ohm of a circuit are never outaged, unless given a circuit label"
    yield text, "switch", large & closed & (texts(switch, "circuit") == "")
    yield "Open switches have no impedance once closed, whatever their z_ohm", "switch", large & ~closed


def _limits(net: pandapowerNet, limits: Limits) -> Iterator[Found]:
    for name in () if limits.use_max_loading else BRANCH_ENDS:
        text = "The model's max_loading_percent is not used, unless limits.use_max_loading is set"
        yield text, name, abs(own_loading_pct(net[name]) - limits.thermal_pct) > 0
    low_pu, high_pu = own_voltages_pu(net.bus)
    if not limits.use_bus_voltages:
        text = "The model's min_vm_pu and max_vm_pu are not used, unless limits.use_bus_voltages is set"
        yield text, "bus", ~(np.isnan(low_pu) & np.isnan(high_pu))
    elif len(crossed := net.bus.index[low_pu > high_pu]):
        raise InputError(f"{place('bus', net.bus, label)}: min_vm_pu is above max_vm_pu" for label in crossed)


def _plant(net: pandapowerNet) -> Iterator[Found]:
    heated = numbers(net.line, "temperature_degree_celsius", REFERENCE_CELSIUS) != REFERENCE_CELSIUS
    yield "Line temperatures are not used without the stored option consider_line_temperature", "line", heated
    yield "Resistance does not follow the weather or the current (tdpf)", "line", flags(net.line, "tdpf")
    on_branch = (texts(net.switch, "et") != "b") & (numbers(net.switch, "z_ohm", 0.0) > 0)
    yield "The z_ohm of a switch on a branch is not used, as in pandapower", "switch", on_branch
    second = ~np.isnan(numbers(net.trafo, "tap2_pos"))
    yield "Second tap changers (tap2) stay at their position", "trafo", second
    for name in TRANSFORMER_TABLES:
        table = net[name]
        known = np.isin(texts(table, "tap_changer_type"), _CHANGERS) | flags(table, "tap_dependency_table")
        known &= np.isin(texts(table, "tap_side"), ["", *(end[:2] for end in BRANCH_ENDS[name])])
        steps = np.hypot(numbers(table, "tap_step_percent", 0.0), numbers(table, "tap_step_degree", 0.0))
        yield "Taps of an unknown tap_changer_type or tap_side have no effect", name, ~known & (steps > 0)
    for name in ("sgen", "gen"):
        output_mw = numbers(net[name], "p_mw") * numbers(net[name], "scaling")
        above = (output_mw > 0) & (output_mw > numbers(net[name], "max_p_mw"))
        yield "Output is as given, though above max_p_mw", name, above
    sgen, q_mvar = net.sgen, numbers(net.sgen, "q_mvar") * numbers(net.sgen, "scaling")
    outside = (q_mvar < numbers(sgen, "min_q_mvar")) | (q_mvar > numbers(sgen, "max_q_mvar"))
    text = "Static generators give their q_mvar, whatever their reactive limits or capability curve"
    yield text, "sgen", outside | flags(sgen, "reactive_capability_curve")
