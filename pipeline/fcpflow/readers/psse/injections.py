"""Loads, shunts and generators."""

from math import nan, sqrt

from fcpflow.readers.psse.draft import LOAD_BUS, SWING_BUS, Bus, Draft
from fcpflow.readers.psse.fields import Fields, Record, RecordError

_LOAD_PARTS = ("", " constant current", " constant admittance")


def add_load(draft: Draft, record: Record) -> None:
    fields = record.head
    bus, live = draft.bus(fields), fields.in_service()
    name = f"{bus.name} load {fields.text('ID', '1')}"
    if live and not fields.number("SCALE", 1.0):
        draft.warn("Loads marked as fixed (SCALE of 0) grow like any other", name)
    if live and fields.number("INTRPT"):
        draft.assume("Interruptible loads (INTRPT of 1) must be secured like any other", name)
    p_mw = [fields.number(part) for part in ("PL", "IP", "YP")]
    # YQ is a susceptance, so negative where the load is inductive.
    q_mvar = [fields.number("QL"), fields.number("IQ"), -fields.number("YQ")]
    if any(min(parts) < 0 < max(parts) for parts in (p_mw, q_mvar)):
        # Parts of opposite sign cannot be written as shares of one total.
        for kept, suffix in enumerate(_LOAD_PARTS):
            p, q = ([x if n == kept else 0.0 for n, x in enumerate(parts)] for parts in (p_mw, q_mvar))
            if p[kept] or q[kept]:
                _add_load_row(draft, bus, name + suffix, p, q, live)
    else:
        _add_load_row(draft, bus, name, p_mw, q_mvar, live)
    if embedded := complex(fields.number("DGENP"), fields.number("DGENQ")):
        running = live and fields.whole("DGENM", 0, 0, 1) == 1
        _add_fixed_output(draft, bus, f"{name} generation", embedded, running)


def _add_load_row(draft: Draft, bus: Bus, name: str, p: list[float], q: list[float], live: bool) -> None:
    shares = {
        f"const_{kind}_{power}_percent": 100 * (parts[n] / sum(parts)) if parts[n] else 0.0
        for power, parts in (("p", p), ("q", q))
        for n, kind in ((1, "i"), (2, "z"))
    }
    draft.add("load", name=name, bus=bus.number, p_mw=sum(p), q_mvar=sum(q), in_service=live, **shares)


def add_fixed_shunt(draft: Draft, record: Record) -> None:
    fields = record.head
    bus, admittance = draft.bus(fields), complex(fields.number("GL"), fields.number("BL"))
    draft.add_shunt(bus, f"{bus.name} shunt {fields.text('ID', '1')}", admittance, fields.in_service())


def add_switched_shunt(draft: Draft, record: Record) -> None:
    fields = record.head
    bus = draft.bus(fields)
    name = f"{bus.name} switched shunt {fields.text('ID', '1')}"
    draft.add_shunt(bus, name, 1j * fields.number("BINIT"), fields.in_service())
    if fields.number("MODSW", 1) and fields.in_service():
        draft.assume("Switched shunts stay at their stored setting, BINIT", name)


def add_generator(draft: Draft, record: Record) -> None:
    fields = record.head
    bus, live = draft.bus(fields), fields.in_service()
    name = f"{bus.name} generator {fields.text('ID', '1')}"
    base_mva, z_pu = fields.amount("MBASE") or draft.base_mva, _source_impedance_pu(fields)
    if live and fields.number("GTAP", 1.0) not in (0, 1):
        draft.assume("The ratio GTAP of a generator's own step-up transformer is not used", name)
    if bus.kind == SWING_BUS:
        if live:
            _held_voltage_pu(draft, fields, bus, name)
            bus.infeeds_mva.append(base_mva / z_pu if z_pu else None)
        return
    p_mw = fields.number("PG")
    low, high = _reactive_limits_mvar(fields, p_mw)
    machine = {"sn_mva": base_mva, "max_p_mw": fields.number("PT", nan)}
    if live and p_mw < 0:
        draft.warn("Generators that draw power do not count as demand; make them loads if they should", name)
    if bus.kind == LOAD_BUS or low == high:
        if live and bus.kind == LOAD_BUS:
            draft.assume("Generators on load buses (IDE of 1) give their stored output", name)
        if z_pu:
            machine |= {"k": 1 / abs(z_pu), "rx": z_pu.real / z_pu.imag}
        output = complex(p_mw, low if low == high else fields.number("QG"))
        _add_fixed_output(draft, bus, name, output, live, **machine)
        return
    machine |= {
        "vm_pu": _held_voltage_pu(draft, fields, bus, name) if live else fields.number("VS", 1.0),
        "vn_kv": bus.kv,
        "xdss_pu": z_pu.imag if z_pu else nan,
        "rdss_ohm": z_pu.real * bus.kv**2 / base_mva if z_pu else nan,
    }
    limits = {"min_q_mvar": low, "max_q_mvar": high}
    draft.add("gen", name=name, bus=bus.number, p_mw=p_mw, in_service=live, **limits, **machine)


def _add_fixed_output(draft: Draft, bus: Bus, name: str, mva: complex, live: bool, **more: float) -> None:
    output = {"p_mw": mva.real, "q_mvar": mva.imag, "current_source": "k" not in more}
    draft.add("sgen", name=name, bus=bus.number, in_service=live, **output, **more)


def _source_impedance_pu(fields: Fields) -> complex | None:
    """ZSORCE and any step-up transformer, on MBASE. None where it was never filled in."""
    z_pu = complex(fields.number("ZR"), fields.number("ZX", 1.0))
    if z_pu == 1j or z_pu.imag <= 0:
        return None
    return z_pu + complex(fields.amount("RT"), fields.amount("XT"))


def _reactive_limits_mvar(fields: Fields, p_mw: float) -> tuple[float, float]:
    mode = fields.whole("WMOD", 0, 0, 4)
    if mode not in (2, 3):
        return fields.number("QB", -9999.0), fields.number("QT", 9999.0)
    factor = fields.number("WPF", 1.0)
    if not 0 < abs(factor) <= 1:
        raise RecordError(f"WPF must be a power factor, but is {factor:g}")
    q_mvar = p_mw * sqrt(1 - factor**2) / factor
    return (q_mvar, q_mvar) if mode == 3 else (-abs(q_mvar), abs(q_mvar))


def _held_voltage_pu(draft: Draft, fields: Fields, bus: Bus, name: str) -> float:
    wanted = fields.positive("VS", 1.0)
    if fields.bus_number("IREG", 0) not in (0, bus.number):
        draft.warn("Generators that regulate a remote bus hold their own at its stored voltage", name)
        wanted = bus.vm_pu
    if bus.held_pu is None:
        bus.held_pu = wanted
    elif wanted != bus.held_pu:
        draft.warn("Generators take the voltage of the first one on their bus", name)
    return bus.held_pu
