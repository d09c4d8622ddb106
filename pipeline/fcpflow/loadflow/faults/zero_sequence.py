"""The zero-sequence impedance behind each node, where the data for it are complete."""

import re

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.faults.data import VOLTAGE_FACTOR, Shunts, given
from fcpflow.loadflow.faults.earthing import neutral_unknown
from fcpflow.loadflow.faults.impedances import Impedances, Layout
from fcpflow.loadflow.faults.infeeds import Infeeds
from fcpflow.loadflow.faults.series import Series
from fcpflow.network.model import BASE_MVA, TIE_RX_RATIO, Array, Complexes, Floats, Ints
from fcpflow.network.tables import bus_positions, complexes, components, flags, in_service, numbers, texts

_WINDING = re.compile(r"yn|zn|y|z|d")
_UNKNOWN = complex(np.nan, np.nan)


def has_earth_data(net: pandapowerNet) -> bool:
    """Whether any source or transformer could give a known path to earth."""
    columns = {"ext_grid": "x0x_max", "trafo": "vk0_percent", "trafo3w": "vk0_hv_percent"}
    return not all(np.isnan(given(net[table], column)).all() for table, column in columns.items())


class ZeroSequence:
    """An unknown impedance is NaN, and spoils the whole of the part that it is connected to."""

    def __init__(self, infeeds: Infeeds) -> None:
        self.grid, self.corrected = infeeds.grid, not infeeds.settings.g74
        self.count = len(self.grid.nodes.held_pu)
        self.size = self.count
        self.paths: list[tuple[int, int, complex, float]] = []  # two nodes, impedance and ratio
        self.earths: list[tuple[int, complex]] = []
        self.charging_pu = np.zeros(self.count, complex)
        net = self.grid.net
        supply = in_service(net.ext_grid)
        x = (1 / infeeds.source_pu).imag * given(supply, "x0x_max")
        self.earths += zip(self._nodes(supply), x * (given(supply, "r0x0_max", zero=True) + 1j), strict=True)
        gen = in_service(net.gen)
        for node in (*self._nodes(in_service(net.xward)), *self._nodes(gen)[flags(gen, "slack")]):
            self.earths.append((node, _UNKNOWN))
        self._add_lines(in_service(net.line))
        self._add_others()
        self._add_two_winding(in_service(net.trafo))
        if len(net.trafo3w):
            self._add_three_winding(in_service(net.trafo3w))

    def impedance_pu(self) -> Complexes:
        """NaN where data are missing, and where the model shows no path to earth."""
        node = np.array([path[:2] for path in self.paths], dtype=np.int64).reshape(-1, 2)
        series = np.array([path[2] for path in self.paths], dtype=complex)
        ratio = np.array([path[3] for path in self.paths], dtype=float)
        shunt = np.zeros(self.size, complex)
        with np.errstate(invalid="ignore", divide="ignore"):
            for at, impedance in self.earths:
                shunt[at] += 1 / np.complex128(impedance)
            mutual = 1 / series / ratio
        part = components(self.size, node[:, 0], node[:, 1])
        spoilt = np.concatenate([part[~np.isfinite(shunt)], part[node[~np.isfinite(mutual), 0]]])
        known = np.isin(part, part[shunt != 0]) & ~np.isin(part, spoilt)
        shunt[: self.count] += self.charging_pu
        kept = known[node[:, 0]]
        network = Series(node[kept], np.column_stack([mutual, mutual])[kept], ratio[kept], known)
        shunts = Shunts(np.flatnonzero(known), shunt[known])
        own = Impedances(Layout(network), shunts, self.count).diagonal
        return np.where(known[: self.count], own, _UNKNOWN)

    def _add_lines(self, line: pd.DataFrame) -> None:
        base_ohm = self._kv(line, "from_bus") ** 2 / BASE_MVA
        km, parallel = numbers(line, "length_km"), numbers(line, "parallel")
        ohm_per_km = given(line, "r0_ohm_per_km", zero=True) + 1j * given(line, "x0_ohm_per_km", zero=True)
        # Short links are published with none. The positive-sequence value is the least that a line has.
        ohm_per_km = np.where(ohm_per_km == 0, complexes(line, "r_ohm_per_km", "x_ohm_per_km"), ohm_per_km)
        ends = self._nodes(line, "from_bus"), self._nodes(line, "to_bus")
        self._add_paths(*ends, ohm_per_km * km / parallel / base_ohm)
        farad = np.nan_to_num(given(line, "c0_nf_per_km")) * 1e-9 * km * parallel
        for end in ends:
            np.add.at(self.charging_pu, end, 1j * np.pi * self.grid.net.f_hz * farad * base_ohm)

    def _add_others(self) -> None:
        table, branches = in_service(self.grid.net.impedance), self.grid.branches
        impedance = complexes(table, "rft0_pu", "xft0_pu") * BASE_MVA / numbers(table, "sn_mva")
        self._add_paths(self._nodes(table, "from_bus"), self._nodes(table, "to_bus"), impedance)
        switch = self.grid.net.switch.loc[branches.label[branches.table == "switch"]]
        size = numbers(switch, "z_ohm") * BASE_MVA / self._kv(switch, "bus") ** 2
        impedance = size * (TIE_RX_RATIO + 1j) / np.hypot(TIE_RX_RATIO, 1)
        self._add_paths(self._nodes(switch), self._nodes(switch, "element"), impedance)

    def _add_two_winding(self, trafo: pd.DataFrame) -> None:
        sides = ("hv", "lv")
        nodes, turns = self._windings(trafo, sides)
        leakage = self._leakage(trafo, "", numbers(trafo, "sn_mva")) / numbers(trafo, "parallel")
        neutral_ohm = numbers(trafo, "rn_ohm", 0.0) + 1j * numbers(trafo, "xn_ohm", 0.0)
        neutral_ohm[neutral_unknown(trafo)] = _UNKNOWN
        rx = numbers(trafo, "mag0_rx", 0.0)
        magnetising = abs(leakage) * given(trafo, "mag0_percent") / 100 * (rx + 1j) / np.hypot(rx, 1)
        kv = np.column_stack([self._kv(trafo, f"{side}_bus") for side in sides])
        for k, group in enumerate(texts(trafo, "vector_group")):
            kinds = _WINDING.findall(group.casefold())
            neutral = 3 * neutral_ohm[k] * BASE_MVA / kv[k] ** 2
            if len(kinds) != len(sides) or "zn" in kinds:
                self.earths += [(node, _UNKNOWN) for node in nodes[k]]
            elif kinds == ["yn", "yn"]:
                series = (leakage[k] + neutral[0] / turns[k, 0] ** 2) * turns[k, 1] ** 2
                self.paths.append((nodes[k, 0], nodes[k, 1], series, turns[k, 0] / turns[k, 1]))
            elif "yn" in kinds:
                end = kinds.index("yn")
                inner = leakage[k] if "d" in kinds else leakage[k] + magnetising[k]
                self.earths.append((nodes[k, end], inner * turns[k, end] ** 2 + neutral[end]))

    def _add_three_winding(self, trafo: pd.DataFrame) -> None:
        sides = ("hv", "mv", "lv")
        nodes, turns = self._windings(trafo, sides)
        mva = [numbers(trafo, f"sn_{side}_mva") for side in sides]
        # pandapower's hv, mv and lv values are those of the pairs HV-MV, MV-LV and LV-HV.
        pairs = [
            self._leakage(trafo, f"_{s}", np.minimum(mva[k], mva[(k + 1) % 3])) for k, s in enumerate(sides)
        ]
        legs = np.column_stack([(pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2 for k in range(3)])
        legs[legs == 0] = 1e-9j
        for k, group in enumerate(texts(trafo, "vector_group")):
            kinds = _WINDING.findall(group.casefold())
            if len(kinds) != len(sides) or "zn" in kinds:
                self.earths += [(node, _UNKNOWN) for node in nodes[k]]
                continue
            star, self.size = self.size, self.size + 1
            for kind, node, leg, ratio in zip(kinds, nodes[k], legs[k], turns[k], strict=True):
                if kind == "yn":
                    self.paths.append((node, star, leg, ratio))
                elif kind == "d":
                    self.earths.append((star, leg))

    def _leakage(self, trafo: pd.DataFrame, pair: str, mva: Floats) -> Complexes:
        size, r = given(trafo, f"vk0{pair}_percent"), given(trafo, f"vkr0{pair}_percent", zero=True)
        percent = r + 1j * np.sqrt(np.where(size >= r, size**2 - r**2, np.nan))
        if self.corrected:
            x_pct = np.sqrt(
                numbers(trafo, f"vk{pair}_percent") ** 2 - numbers(trafo, f"vkr{pair}_percent") ** 2
            )
            percent *= 0.95 * VOLTAGE_FACTOR / (1 + 0.6 * x_pct / 100)
        return np.asarray(percent * (BASE_MVA / 100 / mva), dtype=np.complex128)

    def _windings(self, trafo: pd.DataFrame, sides: tuple[str, ...]) -> tuple[Ints, Floats]:
        """Each winding's node, and its rated voltage over that of its bus."""
        nodes = [self._nodes(trafo, f"{side}_bus") for side in sides]
        turns = [numbers(trafo, f"vn_{side}_kv") / self._kv(trafo, f"{side}_bus") for side in sides]
        return np.column_stack(nodes), np.column_stack(turns)

    def _add_paths(self, first: Ints, second: Ints, impedance_pu: Array) -> None:
        self.paths += [(a, b, z, 1.0) for a, b, z in zip(first, second, impedance_pu, strict=True)]

    def _nodes(self, table: pd.DataFrame, column: str = "bus") -> Ints:
        return self.grid.buses.node[bus_positions(self.grid.net, table[column])]

    def _kv(self, table: pd.DataFrame, column: str) -> Floats:
        return self.grid.buses.kv[bus_positions(self.grid.net, table[column])]
