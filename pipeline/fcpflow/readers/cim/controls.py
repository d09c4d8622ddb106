"""What a regulating control asks for."""

from typing import NamedTuple

from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.cim.model import Item

TARGET_RANGE_PU = (0.8, 1.2)


class Target(NamedTuple):
    bus: int
    pu: float


def voltage_target(draft: Draft, item: Item, owner: str) -> Target | None:
    """None unless the plant or tap changer is holding a voltage."""
    control = item.link("RegulatingControl") or item.link("TapChangerControl")
    mode, value, terminal = (
        control.choice("mode"),
        control.number("targetValue", 0.0),
        control.text("Terminal"),
    )
    in_volts = control.choice("targetValueUnitMultiplier") == "none" and value > 1e3
    if not (item.flag("controlEnabled", True) & control.flag("enabled")):
        return None
    if mode != "voltage":
        draft.warn("Controls of anything but voltage stay at their stored setting", owner)
        return None
    if (bus := draft.bus_at.get(terminal)) is not None:
        pu = value / (1e3 if in_volts else 1) / draft.kv(bus)
        if TARGET_RANGE_PU[0] <= pu <= TARGET_RANGE_PU[1]:
            return Target(bus, pu)
    draft.warn("Controls with no usable bus or target voltage stay at their stored setting", owner)
    return None


def is_controlled(item: Item) -> bool:
    control = item.link("RegulatingControl") or item.link("TapChangerControl")
    return item.flag("controlEnabled", True) and control.flag("enabled")


def stored_setting(draft: Draft, item: Item, owner: str, given: float, solved: list[float]) -> float:
    """A control may have moved a tap or a shunt from where the load flow started."""
    if not solved or solved[0] == given:
        return given
    if is_controlled(item):
        return solved[0]
    draft.warn("Fixed taps and shunts keep their SSH setting, though the SV profile has another", owner)
    return given
