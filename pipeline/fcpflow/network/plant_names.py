"""The names that people use for branches, buses and outages."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from fcpflow.network.circuits import circuits
from fcpflow.network.couplers import is_coupler
from fcpflow.network.model import Grid
from fcpflow.network.places import Places, is_code, places
from fcpflow.network.tables import TRANSFORMER_TABLES, bus_positions, flags, texts
from fcpflow.units import FROM_132_KV

K = TypeVar("K")
_BUILT = re.compile(r"(.+?)((?: new(?:#\d+)?)+)")  # how a scheme names its copy of a branch or bus
_CIRCUIT = re.compile(r" circuit(?=( \d+)?$)")
_SUPERGRID_KV = 200.0


class _Branch(NamedTuple):
    name: str
    nodes: tuple[int, ...]
    kv: float
    kind: str  # line, transformer, or link: a switch that is there only to trip with its circuit
    is_code: bool
    unit: str  # a transformer's number at its site, as `T1`, where the model gives it
    label: str
    rank: tuple[float | str, ...]  # orders twins by what they are, before their row can matter


class PlantNames:
    """Of one supply area. A name that the area does not have comes back as it is.

    Nothing is worked out until the first name is asked for.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def element(self, name: str) -> str:
        """A branch, a bus or a switch."""
        if name in self._branches:
            return self._branch_names[name] + self._weak_switches.get(name, "")
        if name in self._other_names:
            return self._other_names[name]
        built = _BUILT.fullmatch(name)
        return self.element(built[1]) + built[2] if built else name

    def outage(self, branch_names: Iterable[str]) -> str:
        """One name for each circuit that is out, or section of one. Empty for the intact network."""
        out: dict[tuple[int, str], list[_Branch]] = defaultdict(list)
        unknown = []
        for name in dict.fromkeys(branch_names):
            built = None if name in self._branches else _BUILT.fullmatch(name)
            original, suffix = built.groups() if built else (name, "")
            if original in self._branches:
                out[self._circuit_of[original], suffix].append(self._branches[original])
            else:
                unknown.append(name)
        names = [name + suffix for (k, suffix), part in out.items() for name in self._parts(k, part)]
        return " and ".join(sorted(names + unknown))

    def _parts(self, circuit: int, out: Sequence[_Branch]) -> list[str]:
        lines, units = _of_kind(out, "line"), self._names(_of_kind(out, "transformer"))
        if len(lines) + len(units) == sum(branch.kind != "link" for branch in self._circuits[circuit]):
            return [self._circuit_names[circuit]]
        if not lines:
            # A link is part of a busbar. It is named only if nothing else is out.
            return units or self._names(out)
        route = self._names(lines)[0] if len(lines) == 1 else self._section(circuit, lines)
        return [" with ".join([route, *units])]

    def _names(self, branches: Iterable[_Branch]) -> list[str]:
        return sorted(self._branch_names[branch.name] for branch in branches)

    @cached_property
    def _places(self) -> Places:
        return places(self._grid)

    @cached_property
    def _branches(self) -> dict[str, _Branch]:
        return {branch.name: branch for branch in _read_branches(self._grid)}

    @cached_property
    def _circuits(self) -> list[list[_Branch]]:
        branches = list(self._branches.values())
        every = [*circuits(self._grid), *((b,) for b in np.flatnonzero(is_coupler(self._grid)).tolist())]
        return [sorted((branches[b] for b in one), key=lambda b: b.rank) for one in every]

    @cached_property
    def _weak_switches(self) -> dict[str, str]:
        """By branch, words that name the switch whose rating it is held to."""
        branches, switch = self._grid.branches, self._grid.net.switch
        found = {}
        for branch in np.flatnonzero((branches.weak_switch >= 0).any(axis=1)):
            labels = branches.weak_switch[branch]
            weakest = switch.loc[labels[labels >= 0]]
            if branches.table[branch] == "line":
                weakest = weakest.nsmallest(1, "in_ka")
            found[branches.name[branch]] = f" (switch {' or '.join(weakest['name'])})"
        return found

    @cached_property
    def _circuit_of(self) -> dict[str, int]:
        return {branch.name: k for k, circuit in enumerate(self._circuits) for branch in circuit}

    @cached_property
    def _ends_at(self) -> Counter[int]:
        """How many branch ends, open points and customers each node has."""
        grid = self._grid
        others = np.r_[grid.buses.node[grid.buses.occupied], grid.links.node[grid.ties.link].ravel()]
        return Counter([*(n for branch in self._branches.values() for n in branch.nodes), *others.tolist()])

    @cached_property
    def _given(self) -> set[str]:
        """The model's own names, which are kept, and which no name built here may take."""
        net = self._grid.net
        own = {name for table in (net.bus, net.switch) for name in texts(table, "name")[~is_code(table)]}
        return own | {branch.name for branch in self._branches.values() if not branch.is_code}

    def _outwards(self, nodes: Iterable[int]) -> list[int]:
        return sorted(set(nodes), key=lambda node: (self._places.distance_pu[node], self._places.site[node]))

    def _site(self, transformer: _Branch) -> str:
        """That of its secondary, since its primary may be the far end of a line."""
        sites = (self._places.site[node] for node in (*transformer.nodes[1:], transformer.nodes[0]))
        return next(filter(None, sites), "")

    @cached_property
    def _transformer_names(self) -> dict[str, str]:
        units = sorted(_of_kind(self._branches.values(), "transformer"), key=lambda unit: unit.rank)
        coded = [unit for unit in units if unit.is_code and self._site(unit)]
        stated = _numbered(
            {u.name: f"{self._site(u)} {u.unit}" for u in coded if u.unit}, self._given, " no. "
        )
        stems = {u.name: f"{self._site(u)} {unit_letters(u.kv)}" for u in coded if not u.unit}
        counted = _numbered(stems, self._given | set(stated.values()), "", always=True)
        return {unit.name: unit.name for unit in units} | stated | counted

    @cached_property
    def _circuit_names(self) -> dict[int, str]:
        """Twins are numbered in the order of their transformers, so that circuit 1 feeds T1."""
        units = [
            sorted(self._transformer_names[b.name] for b in _of_kind(one, "transformer"))
            for one in self._circuits
        ]
        order = sorted(range(len(units)), key=lambda k: (not units[k], units[k], self._circuits[k][0].rank))
        kept = {k: name for k in order if (name := self._own_name(self._circuits[k], units[k]))}
        built = {k: self._route_name(self._circuits[k], units[k]) for k in order if k not in kept}
        return kept | _numbered(built, {*self._given, *kept.values()})

    def _own_name(self, circuit: Sequence[_Branch], units: Sequence[str]) -> str:
        """The user's label, or the name of a circuit's only branch."""
        label, plant = circuit[0].label, [branch for branch in circuit if branch.kind != "link"]
        is_generated = any(branch.is_code and label.startswith(branch.name) for branch in circuit)
        is_anothers = label in self._branches and all(branch.name != label for branch in circuit)
        if label and not is_generated:
            is_clear = re.search(r"[^\W\d]", label) and not is_anothers
            return (
                label if is_clear and (len(plant) == 1 or label not in self._branches) else f"circuit {label}"
            )
        if len(plant) != 1:
            return ""
        return units[0] if units else "" if plant[0].is_code else plant[0].name

    def _route_name(self, circuit: Sequence[_Branch], units: Sequence[str]) -> str:
        lines = _of_kind(circuit, "line")
        if len(lines) == 1 and not lines[0].is_code:
            return f"{lines[0].name} circuit"
        sites = self._route(circuit) if lines else []
        if len(sites) < 2 and units:
            return f"{'/'.join(units)} circuit"
        kv = max(branch.kv for branch in lines or circuit)
        return f"{'–'.join(sites)} {kv:g} kV circuit" if sites else f"{circuit[0].name} circuit"

    def _route(self, circuit: Sequence[_Branch]) -> list[str]:
        """The end nearest the supply, and the farthest substation, or failing that the farthest customer."""
        own = Counter(node for branch in circuit for node in branch.nodes)
        ends = [node for node, count in own.items() if count == 1 or count < self._ends_at[node]]
        sites = list(dict.fromkeys(filter(None, (self._places.brief[n] for n in self._outwards(ends)))))
        beyond = [site for site in sites[1:] if site in self._substations] or sites[1:]
        return [*sites[:1], *beyond[-1:]]

    @cached_property
    def _substations(self) -> set[str]:
        units = _of_kind(self._branches.values(), "transformer")
        return {self._places.brief[node] for unit in units for node in unit.nodes}

    def _section(self, circuit: int, lines: Sequence[_Branch]) -> str:
        spans = sorted(self._span(circuit, part) for part in _connected(lines))
        return f"{self._circuit_names[circuit]}, {'; '.join(spans)}"

    def _span(self, circuit: int, lines: Sequence[_Branch]) -> str:
        count = Counter(node for line in lines for node in line.nodes)
        ends = self._outwards([node for node in count if count[node] == 1] or count)
        first, *rest = (self._stops[circuit][node] for node in ends)
        return f"{first} to {'/'.join(rest) or first}"

    @cached_property
    def _stops(self) -> list[dict[int, str]]:
        """[circuit] what each of its nodes is called. Joints are counted from the supply."""
        stops = []
        for circuit in self._circuits:
            sites = {n: self._places.brief[n] for n in self._outwards(n for b in circuit for n in b.nodes)}
            joints = {node: "joint" for node, site in sites.items() if not site}
            tees = {node: site for node, site in sites.items() if site.endswith(" tee")}
            stops.append(sites | _numbered(tees, ()) | _numbered(joints, (), always=True))
        return stops

    @cached_property
    def _branch_names(self) -> dict[str, str]:
        names = {name: name for name in self._branches} | self._transformer_names
        built = {}
        for k, circuit in enumerate(self._circuits):
            for branch in (one for one in circuit if one.is_code and one.kind != "transformer"):
                if branch.kind == "link":
                    built[branch] = self._at(branch.nodes[0], branch.kv, "busbar link") or branch.name
                elif all(other is branch or other.kind == "link" for other in circuit):
                    names[branch.name] = self._circuit_names[k]
                elif len(_of_kind(circuit, "line")) == 1 and _CIRCUIT.search(self._circuit_names[k]):
                    built[branch] = _CIRCUIT.sub(" line", self._circuit_names[k])
                else:
                    built[branch] = self._section(k, [branch])
        ordered = {branch.name: built[branch] for branch in sorted(built, key=lambda branch: branch.rank)}
        return names | _numbered(ordered, self._given, " no. ")

    def _at(self, node: int, kv: float, what: str = "") -> str:
        site = self._places.site[node]
        return site and f"{site} {kv:g} kV {what}".strip()

    @cached_property
    def _other_names(self) -> dict[str, str]:
        """Of buses and switches. A joint goes by its circuit."""
        buses, net = self._grid.buses, self._grid.net
        joints = {
            node: f"{self._circuit_names[k]}, {stop}"
            for k in sorted(self._circuit_names, key=self._circuit_names.__getitem__)
            for node, stop in self._stops[k].items()
        }
        coded = sorted(np.flatnonzero(is_code(net.bus)), key=lambda b: (not buses.occupied[b], buses.name[b]))
        named = [b for b in coded if self._places.site[buses.node[b]] != buses.name[b]]
        places = {
            buses.name[b]: self._at(buses.node[b], buses.kv[b]) or joints.get(buses.node[b]) for b in named
        }
        switch = net.switch[is_code(net.switch)]
        switches = {}
        rows = zip(switch["name"], bus_positions(net, switch["bus"]), flags(switch, "closed"), strict=True)
        for name, bus, closed in sorted(rows):
            node, what = buses.node[bus], "switch" if closed else "open point"
            if name not in self._branches and (self._places.site[node] or node in joints):
                switches[name] = self._at(node, buses.kv[bus], what) or f"{joints[node]} {what}"
        found = _numbered({name: text for name, text in places.items() if text}, self._given, " bus ")
        return {name: name for name in self._given} | _numbered(switches, self._given) | found


def unit_letters(hv_kv: float) -> str:
    """A supergrid, a grid or a primary transformer."""
    return "SGT" if hv_kv > _SUPERGRID_KV else "GT" if hv_kv >= FROM_132_KV else "T"


def _read_branches(grid: Grid) -> Iterator[_Branch]:
    branches, buses, net = grid.branches, grid.buses, grid.net
    coded: dict[tuple[str, int], bool] = {}
    units: dict[tuple[str, int], str] = {}
    for table in set(branches.table):
        keys = [(table, label) for label in net[table].index]
        coded |= dict(zip(keys, is_code(net[table]).tolist(), strict=True))
        units |= dict(zip(keys, texts(net[table], "unit"), strict=True))
    impedance = np.zeros(len(branches.name))
    own = grid.links.branch >= 0
    np.add.at(impedance, grid.links.branch[own], 1 / abs(grid.links.admittance_pu[own, 1]))
    for b, key in enumerate(zip(branches.table, branches.label.tolist(), strict=True)):
        ends = branches.bus[b][branches.bus[b] >= 0]
        is_link = key[0] == "switch" and coded[key]
        kind = "transformer" if key[0] in TRANSFORMER_TABLES else "link" if is_link else "line"
        rating_mva, name = float(np.nan_to_num(branches.rating_mva[b])), branches.name[b]
        rank = ("\n".join(sorted(buses.name[ends])), -rating_mva, round(float(impedance[b]), 9), name)
        nodes, kv = tuple(buses.node[ends].tolist()), float(buses.kv[ends[0]])
        yield _Branch(name, nodes, kv, kind, coded[key], units[key], branches.circuit_label[b], rank)


def _of_kind(branches: Iterable[_Branch], kind: str) -> list[_Branch]:
    return [branch for branch in branches if branch.kind == kind]


def _connected(branches: Iterable[_Branch]) -> list[list[_Branch]]:
    sections: list[list[_Branch]] = []
    for branch in branches:
        met = [one for one in sections if any(set(other.nodes) & set(branch.nodes) for other in one)]
        sections = [one for one in sections if one not in met]
        sections.append([branch, *(other for one in met for other in one)])
    return sections


def _numbered(
    wanted: Mapping[K, str], taken: Collection[str], between: str = " ", always: bool = False
) -> dict[K, str]:
    """Names that are wanted twice, or taken, are numbered in the order given."""
    uses, last = Counter(wanted.values()), Counter[str]()
    found = {}
    for key, stem in wanted.items():
        name = stem
        is_shared = always or uses[stem] > 1 or stem in taken
        while is_shared and (name == stem or name in taken or name in uses):
            last[stem] += 1
            # Whatever has the bare name counts as the first.
            name = f"{stem}{between}{last[stem] + (stem in taken)}"
        found[key] = name
    return found
