"""Buses, and the sources that swing buses stand for."""

from math import nan

from fcpflow.readers.psse.draft import DEAD_BUS, SWING_BUS, Bus, Draft, Row
from fcpflow.readers.psse.fields import Fields, Record, RecordError


def add_bus(draft: Draft, record: Record) -> None:
    fields = record.head
    number = fields.bus_number("I")
    if number in draft.declared:
        raise RecordError("an earlier bus has this number")
    draft.declared.add(number)
    # The number keeps a name unique, and the same when other buses come and go.
    label = " ".join(fields.text("NAME").split())
    name = str(number) if label in ("", str(number)) else f"{number} {label}"
    kv, kind = fields.positive("BASKV", None), fields.whole("IDE", 1, 1, 4)
    bus = draft.buses[number] = Bus(number, name, kv, kind, fields.number("VM", 1.0), fields.number("VA"))
    draft.add("bus", name=name, vn_kv=kv, type="b", in_service=kind != DEAD_BUS, **_band(draft, fields, name))
    if shunt_mva := complex(fields.number("GL"), fields.number("BL")):
        draft.add_shunt(bus, f"{name} shunt", shunt_mva)


def _band(draft: Draft, fields: Fields, name: str) -> Row:
    normal = fields.number("NVLO", 0.9), fields.number("NVHI", 1.1)
    if (fields.number("EVLO", normal[0]), fields.number("EVHI", normal[1])) != normal:
        draft.assume("Emergency voltage limits, EVLO and EVHI, are not used", name)
    columns = {"min_vm_pu": "NVLO", "max_vm_pu": "NVHI"}
    return {column: fields.number(key) for column, key in columns.items() if fields.text(key)}


def note_interchange(draft: Draft, record: Record) -> None:
    if record.head.number("ISW"):
        draft.assume("Area interchange, PDES, is not held, for areas", record.head.text("I"))


def add_sources(draft: Draft) -> None:
    swings = [bus for bus in draft.buses.values() if bus.kind == SWING_BUS]
    if not swings and len(draft.buses) == len(draft.declared):
        draft.faults.append("there is no swing bus (IDE of 3) to supply the network")
    for bus in swings:
        if bus.held_pu is None:
            draft.warn("Swing buses with no machine in service are sources at their stored voltage", bus.name)
        voltage = {"vm_pu": bus.held_pu or bus.vm_pu, "va_degree": bus.va_degree}
        strength = _fault_infeed(draft, bus)
        draft.add(
            "ext_grid", name=f"{bus.name} source", bus=bus.number, in_service=True, **voltage, **strength
        )


def _fault_infeed(draft: Draft, bus: Bus) -> Row:
    known = [infeed for infeed in bus.infeeds_mva if infeed is not None]
    if not known or len(known) < len(bus.infeeds_mva):
        draft.assume("Sources have no fault level where ZSORCE is 0 or the default", bus.name)
        return {"s_sc_max_mva": nan, "rx_max": nan}
    total = sum(known)
    # pandapower divides by its voltage factor of 1.1, so this gives back the stated impedance.
    return {"s_sc_max_mva": 1.1 * abs(total), "rx_max": abs(total.real / total.imag)}
