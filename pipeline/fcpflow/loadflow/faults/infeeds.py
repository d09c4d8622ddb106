"""Everything that feeds a fault, with each gap in its data filled and noted."""

import re
from collections import deque
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from fcpflow.errors import Note, listing, warning
from fcpflow.loadflow.faults.data import VOLTAGE_FACTOR, Infeed, Shunts, admittance, assumed, given, names_of
from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.tables import bus_positions, complexes, flags, in_service, numbers, texts
from fcpflow.settings.fault_level import FaultLevel

_INVERTER = re.compile(r"\b(solar|pv|photovoltaic|wind|wp|batter\w+|storage|inverter|fuel cell)\b")
_SYNCHRONOUS = re.compile(
    r"\b(sync\w*|chp|[co]cgt|gas|biogas|biomass|waste|hydro|diesel|oil|coal|steam|nuclear|pumped)\b"
)
_NO_TECHNOLOGY = ("", "wye", "delta")  # pandapower keeps the winding connection in `type`
_INDUCTION = ("async", "async_doubly_fed")
MOTOR_COLUMNS = ("pn_mech_mw", "efficiency_n_percent", "cos_phi_n", "lrc_pu", "vn_kv", "rx")
_LV_KV = 1.0
_INFEEDS_KEPT = 8


class Machines(NamedTuple):
    """Generators behind an impedance, which is per unit on their own rating."""

    table: str
    label: Ints
    bus: Ints  # positions in Buses
    mva: Floats
    kv: Floats
    impedance_pu: Complexes


class Infeeds:
    """Per-unit infeeds by node, and the completed data of the elements behind them."""

    def __init__(self, grid: Grid, settings: FaultLevel) -> None:
        self.grid, self.settings = grid, settings
        self.notes: list[Note] = []
        self.assessed = True
        count = len(grid.nodes.held_pu)
        self._steady = Shunts(np.zeros(0, np.int64), np.zeros(0, complex))  # sources and generators
        self._motors = self._steady  # at today's peak, before decay
        self.inverter_pu: Floats = np.zeros(count)  # current
        self.machines: list[Machines] = []
        self.inverter_mva: pd.Series[float] = pd.Series(dtype=float)  # fault infeed, by sgen label
        self._read_sources()
        for read, name in (
            (self._read_gens, "gen"),
            (self._read_sgens, "sgen"),
            (self._read_storage, "storage"),
            (self._read_loads, "load"),
            (self._read_motors, "motor"),
            (self._read_extended_wards, "xward"),
        ):
            if len(table := in_service(grid.net[name])):
                read(table)
        if len(ward := in_service(grid.net.ward)) and settings.g74:
            self._assume("Wards feed no fault current", "ward", ward)

    def of_extra(self, extra: Infeed) -> tuple[complex, float]:
        """The admittance and the current of an extra generator. One of the two is zero."""
        if not extra.synchronous:
            return 0j, extra.mva * self.settings.inverter_k / BASE_MVA
        return extra.mva / BASE_MVA / self.typical_impedance_pu, 0.0

    @property
    def typical_impedance_pu(self) -> complex:
        return self.settings.generator_xdss_pu * complex(self.settings.generator_rx, 1)

    def shunts(self, load_factor: Floats) -> tuple[Shunts, Shunts]:
        """At make and at break. A second row of `load_factor` holds the MVA of new demand."""
        factor, *new_mva = np.atleast_2d(load_factor)
        motors = Shunts(self._motors.node, self._motors.admittance_pu * factor[self._motors.node].clip(min=0))
        for mva in new_mva if self.settings.g74 else ():
            node = np.flatnonzero(mva > 0)
            motors = motors.plus(node, self._motors_pu(mva[node], self.settings.hv_share))
        node, initial = motors
        left = np.exp(-self.settings.break_time_ms / self.settings.motor_decay_ms)
        return self._steady.plus(node, initial), self._steady.plus(node, initial * left)

    def _read_sources(self) -> None:
        supply, gen = in_service(self.grid.net.ext_grid), in_service(self.grid.net.gen)
        mva, rx = given(supply, "s_sc_max_mva"), given(supply, "rx_max", zero=True)
        bare = names_of("ext_grid", supply, np.isnan(mva))
        if len(gen):
            unknown = np.isnan(given(gen, "xdss_pu") * given(gen, "sn_mva"))
            bare += names_of("gen", gen, flags(gen, "slack") & unknown)
        if bare:
            self.assessed = False
            text = f"Fault levels are not assessed, as a source has no fault infeed data: {listing(bare)}."
            self.notes.append(warning(text))
        default = self.settings.source_rx
        self._assume(f"Sources with no rx_max take an R/X of {default:g}", "ext_grid", supply, np.isnan(rx))
        self.source_rx = np.where(np.isnan(rx), default, rx)
        self.source_pu = admittance(mva / VOLTAGE_FACTOR, self.source_rx)
        self._steady = self._steady.plus(self._nodes(supply), self.source_pu)

    def _read_gens(self, gen: pd.DataFrame) -> None:
        self._add_machines("gen", gen, self._rating_mva("gen", gen), np.full(len(gen), np.nan))

    def _read_sgens(self, sgen: pd.DataFrame) -> None:
        mva, k = self._rating_mva("sgen", sgen), given(sgen, "k", zero=True)
        machine = self._rotating(sgen, k)
        if machine.any():
            self._add_machines("sgen", sgen[machine], mva[machine], self._multiple(sgen, mva)[machine])
        default = self.settings.inverter_k
        text = f"Static generators with no k are inverters that feed {default:g} times rated current"
        self._assume(text, "sgen", sgen, ~machine & np.isnan(k))
        infeed_mva = (mva * np.where(np.isnan(k), default, k))[~machine]
        self.inverter_mva = pd.Series(infeed_mva, sgen.index[~machine])
        np.add.at(self.inverter_pu, self._nodes(sgen)[~machine], infeed_mva / BASE_MVA)

    def _rotating(self, sgen: pd.DataFrame, k: Floats) -> Flags:
        named, kind = texts(sgen, "technology"), texts(sgen, "generator_type")
        words = [
            text.casefold().replace("_", " ") for text in np.where(named != "", named, texts(sgen, "type"))
        ]
        stated = np.isin(kind, (*_INDUCTION, "synchronous")) | (numbers(sgen, "current_source", 1.0) == 0)
        # Without the G74 additions, complete data mean what they mean to pandapower.
        open_to_name = np.isnan(k) | self.settings.g74
        known = np.array([bool(_SYNCHRONOUS.search(text)) for text in words]) & open_to_name & ~stated
        other = np.array([text not in _NO_TECHNOLOGY and not _INVERTER.search(text) for text in words])
        unknown = other & ~known & ~stated & np.isnan(k)
        self._assume("Static generators are taken as synchronous from their technology", "sgen", sgen, known)
        self._assume("Static generators of unknown technology are synchronous", "sgen", sgen, unknown)
        return np.asarray(stated | known | unknown, dtype=np.bool_)

    def _multiple(self, sgen: pd.DataFrame, mva: Floats) -> Floats:
        """A rotating static generator's initial fault current over its rated current."""
        kind, kv = texts(sgen, "generator_type"), self.grid.buses.kv[self._buses(sgen)]
        fed_mva = np.sqrt(1.5) * kv * given(sgen, "max_ik_ka") / given(sgen, "kappa")
        fed = fed_mva / np.where(mva > 0, mva, np.nan)
        return np.select(
            [kind == name for name in _INDUCTION], [given(sgen, "lrc_pu"), fed], given(sgen, "k")
        )

    def _add_machines(self, name: str, table: pd.DataFrame, mva: Floats, multiple: Floats) -> None:
        bus, settings = self._buses(table), self.settings
        bus_kv, kv = self.grid.buses.kv[bus], given(table, "vn_kv")
        kv = np.where(np.isnan(kv), bus_kv, kv)
        own_rx, r = given(table, "rx", zero=True), given(table, "rdss_ohm", zero=True) * mva / kv**2
        rx = np.where(np.isnan(own_rx), settings.generator_rx, own_rx)
        x = given(table, "xdss_pu")
        x = np.where(np.isnan(x), 1 / multiple / np.hypot(rx, 1), x)
        text = f"Generators with no subtransient reactance take {settings.generator_xdss_pu:g} pu"
        self._assume(text, name, table, np.isnan(x))
        text = f"Generators with no resistance take an R/X of {settings.generator_rx:g}"
        self._assume(text, name, table, np.isnan(r) & np.isnan(own_rx))
        x = np.where(np.isnan(x), settings.generator_xdss_pu, x)
        impedance = np.where(np.isnan(r), rx * x, r) + 1j * x
        self.machines.append(Machines(name, table.index.to_numpy(np.int64), bus, mva, kv, impedance))
        infeed_mva = mva * (bus_kv / kv) ** 2 / abs(impedance)
        self._steady = self._steady.plus(
            self.grid.buses.node[bus], admittance(infeed_mva, impedance.real / x)
        )

    def _read_storage(self, storage: pd.DataFrame) -> None:
        if not self.settings.g74:
            self._assume("Without the G74 additions, storage feeds no fault current", "storage", storage)
            return
        k, default = given(storage, "k", zero=True), self.settings.inverter_k
        self._assume(
            f"Storage with no k feeds {default:g} times rated current", "storage", storage, np.isnan(k)
        )
        infeed_mva = self._rating_mva("storage", storage) * np.where(np.isnan(k), default, k)
        np.add.at(self.inverter_pu, self._nodes(storage), infeed_mva / BASE_MVA)

    def _read_loads(self, load: pd.DataFrame) -> None:
        settings = self.settings
        if not settings.g74:
            return
        share = given(load, "hv_share", zero=True)
        share[self.grid.buses.kv[self._buses(load)] <= _LV_KV] = 0.0
        unknown = ~(share <= 1)
        text = f"For motor infeed, loads with no hv_share from 0 to 1 are {settings.hv_share:.0%} HV demand"
        self._assume(text, "load", load, unknown)
        share[unknown] = settings.hv_share
        power = complexes(load, "p_mw", "q_mvar") * numbers(load, "scaling")
        self._motors = self._motors.plus(
            self._nodes(load), self._motors_pu(np.where(power.real > 0, abs(power), 0.0), share)
        )

    def _motors_pu(self, demand_mva: Floats, hv_share: Floats | float) -> Complexes:
        settings = self.settings
        per_mva = hv_share * settings.hv_motor_infeed + (1 - hv_share) * settings.lv_motor_infeed
        return admittance(demand_mva * per_mva, 1 / settings.motor_xr)

    def _read_motors(self, motor: pd.DataFrame) -> None:
        mw, efficiency_pct, cos_phi, multiple, kv, rx = (given(motor, name) for name in MOTOR_COLUMNS)
        bus_kv = self.grid.buses.kv[self._buses(motor)]
        own = admittance(100 * mw / efficiency_pct / cos_phi * multiple * (bus_kv / kv) ** 2, rx)
        outcome = "count as HV demand" if self.settings.g74 else "feed no fault current"
        self._assume(f"Motors without full locked-rotor data {outcome}", "motor", motor, np.isnan(own))
        drawn_mw = mw * numbers(motor, "loading_percent") / numbers(motor, "efficiency_percent")
        drawn_mva = np.nan_to_num(drawn_mw * numbers(motor, "scaling") / numbers(motor, "cos_phi"))
        typical = admittance(drawn_mva * self.settings.hv_motor_infeed, 1 / self.settings.motor_xr)
        self._motors = self._motors.plus(self._nodes(motor), np.where(np.isnan(own), typical, own))

    def _read_extended_wards(self, xward: pd.DataFrame) -> None:
        ohm, kv = complexes(xward, "r_ohm", "x_ohm"), self.grid.buses.kv[self._buses(xward)]
        rx = ohm.real / np.maximum(ohm.imag, 1e-9)
        self._steady = self._steady.plus(self._nodes(xward), admittance(kv**2 / abs(ohm), rx))

    def _rating_mva(self, name: str, table: pd.DataFrame) -> Floats:
        mva, power_factor = given(table, "sn_mva"), self.settings.generator_power_factor
        text = f"Generators with no sn_mva are rated at their highest output over {power_factor:g}"
        self._assume(text, name, table, np.isnan(mva))
        highest_mw = np.fmax(abs(numbers(table, "p_mw")), given(table, "max_p_mw"))
        return np.where(np.isnan(mva), highest_mw / power_factor, mva)

    def _assume(self, text: str, name: str, table: pd.DataFrame, rows: Flags | None = None) -> None:
        self.notes += assumed(text, name, table, np.ones(len(table), bool) if rows is None else rows)

    def _buses(self, table: pd.DataFrame) -> Ints:
        return bus_positions(self.grid.net, table["bus"])

    def _nodes(self, table: pd.DataFrame) -> Ints:
        return self.grid.buses.node[self._buses(table)]


class InfeedReader:
    """Most schemes change branches alone, which leaves the infeeds as they were."""

    def __init__(self) -> None:
        self._read: deque[Infeeds] = deque(maxlen=_INFEEDS_KEPT)

    def read(self, grid: Grid, settings: FaultLevel) -> Infeeds:
        for known in self._read:
            if known.grid.nodes is grid.nodes and known.settings is settings:
                same = copy(known)
                same.grid = grid
                return same
        self._read.appendleft(Infeeds(grid, settings))
        return self._read[0]
