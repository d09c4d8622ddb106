"""Draw a small network by naming its parts. A bus is named by its place and voltage, as "Town 33"."""

import pandapower as pp

from empty import empty_network
from fcpflow import network
from fcpflow.settings import Study


class Sketch:
    def __init__(self, *sources):
        self.net = empty_network()
        self.buses = {}
        for name in sources:
            pp.create_ext_grid(self.net, self.bus(name))

    def bus(self, name):
        if name not in self.buses:
            self.buses[name] = pp.create_bus(self.net, kv(name), name=name)
        return self.buses[name]

    def line(self, name, start, end, km=2.0, **columns):
        ends = self.bus(start), self.bus(end)
        return pp.create_line_from_parameters(self.net, *ends, km, 0.2, 0.3, 0, 0.4, name=name, **columns)

    def trafo(self, name, hv, lv, mva=20.0, **columns):
        return pp.create_transformer_from_parameters(
            self.net, self.bus(hv), self.bus(lv), mva, kv(hv), kv(lv), 0.5, 12, 0, 0, name=name, **columns
        )

    def trafo3w(self, name, *ends):
        ratings = [60, 40, 20, 12, 14, 16, 0.3, 0.3, 0.3, 0, 0]
        return pp.create_transformer3w_from_parameters(
            self.net, *map(self.bus, ends), *map(kv, ends), *ratings, name=name
        )

    def switch(self, name, first, second, closed):
        return pp.create_switch(self.net, self.bus(first), self.bus(second), "b", closed=closed, name=name)

    def load(self, bus, p_mw, q_mvar=0.0, **columns):
        return pp.create_load(self.net, self.bus(bus), p_mw, q_mvar, **columns)

    def sgen(self, bus, p_mw, **columns):
        return pp.create_sgen(self.net, self.bus(bus), p_mw, **columns)

    def prepared(self, **settings):
        return network.prepare(self.net, Study(**settings))

    def areas(self, **settings):
        return network.supply_areas(self.prepared(**settings)[0], Study(**settings))[0]

    def area(self, **settings):
        [area] = self.areas(**settings)
        return area


def kv(name):
    return float(name.split()[-1])


def two_towns():
    """A GSP and two BSPs, each with a primary."""
    sketch = Sketch("Grid 400")
    sketch.trafo("SGT", "Grid 400", "GSP 132", 240)
    for town, load in (("East", (6, 8)), ("West", (10, 4))):
        sketch.line(f"{town} tower", "GSP 132", f"{town} 132")
        sketch.trafo(f"{town} GT", f"{town} 132", f"{town} 33", 60)
        sketch.line(f"{town} feeder", f"{town} 33", f"{town} primary 33")
        sketch.trafo(f"{town} T", f"{town} primary 33", f"{town} 11")
        sketch.load(f"{town} 11", *load)
    return sketch
