"""Whatever the conversion did not read is refused or named, unless it is known to change nothing."""

from collections import defaultdict

from fcpflow.errors import InputError, listing
from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.cim.model import Item, Model

_DIRECT_CURRENT = {"DC lines": ("DCLineSegment",), "DC converters": ("CsConverter", "VsConverter")}
# Containers, labels, measurements, market data and results.
_INERT_CLASSES = """
    GeographicalRegion SubGeographicalRegion Substation Bay Line Feeder EquivalentNetwork BoundaryPoint
    PSRType BusNameMarker Name NameType NameTypeAuthority ReportingGroup Location PositionPoint
    CoordinateSystem LoadArea SubLoadArea ConformLoadGroup NonConformLoadGroup ControlAreaGeneratingUnit
    TieFlow FossilFuel HydroPowerPlant EnergySchedulingType Analog AnalogValue Discrete DiscreteValue
    Accumulator AccumulatorValue MeasurementValueSource TopologicalIsland SvPowerFlow SvStatus SvSwitch
"""
_INERT_FIELDS = """
    name description shortName aliasName mRID energyIdentCodeEic aggregate EquipmentContainer BaseVoltage
    PSRType ConnectivityNodeContainer Substation Location BusNameMarker ReportingGroup LoadGroup
    EquivalentNetwork TopologicalNode boundaryPoint fromEndIsoCode fromEndName fromEndNameTso toEndIsoCode
    toEndName toEndNameTso retained direction type operatingMode asynchronousMachineType curveStyle xUnit
    y1Unit y2Unit discrete targetDeadband neutralU tculControlMode nomU maximumSections EnergyArea
    pTolerance EnergySchedulingType normalPF longPF shortPF initialP nominalP minOperatingP maxP minP
    genControlSource governorSCD qPercent limitType acceptableDuration isInfiniteDuration pFrequencyExponent
    qFrequencyExponent
"""
# These bear only on fault levels, where fcpflow's own method does not need them.
_FAULT_FIELDS = """
    r0 x0 r2 x2 b0 g0 g0ch b0PerSection g0PerSection grounded earthing earthingStarPointR earthingStarPointX
    ikk mu satDirectSyncX satDirectTransX shortCircuitRotorType voltageRegulationRange
    shortCircuitEndTemperature isPartOfGeneratorUnit operationalValuesConsidered highSideMinOperatingU
    beforeShortCircuitAnglePf beforeShCircuitHighestOperatingCurrent beforeShCircuitHighestOperatingVoltage
    ikSecond voltageFactor minInitialSymShCCurrent minR0ToX0Ratio minR1ToX1Ratio minZ0ToZ1Ratio ratedS
    polePairNumber reversible varistorPresent varistorRatedCurrent varistorVoltageThreshold
"""
_NO_EFFECT = ("", "false", "PhaseCode.ABC", "PhaseCode.ABCN")


def refuse_direct_current(model: Model) -> None:
    draft, faults = Draft(model), []
    for label, kinds in _DIRECT_CURRENT.items():
        with draft.gathering_faults():
            if names := [item.name for item in model.all(*kinds) if item.in_service]:
                faults.append(f"{label} are unsupported: {listing(names)}; replace them with injections")
    draft.raise_faults()
    if faults:
        raise InputError(faults)


def note_the_rest(draft: Draft, converted: set[str]) -> None:
    model, left_out = draft.model, set()
    for terminal in model.all("Terminal"):
        if (item := terminal.link("ConductingEquipment")).kind not in converted:
            left_out.add(item.kind)
            label = f"{item.name} ({item.kind})" if item else f"the owner of terminal {terminal.name}"
            draft.warn("Plant that fcpflow cannot model is left out", label)
    for key in draft.limits:
        owner = model.items[key].link("ConductingEquipment")
        draft.warn("Limits on plant that is not a branch or a switch are not watched", owner.name)
    inert, fields = {*_INERT_FIELDS.split(), *_FAULT_FIELDS.split()}, defaultdict(list)
    for kind in sorted(model.by_kind.keys() - left_out - set(_INERT_CLASSES.split())):
        given = {field for item in model.all(kind) for field in item.fields if _has_effect(item, field)}
        for field in sorted(given - inert):
            if (kind, field) not in model.read:
                fields[kind].append(field)
    if fields:  # in full, as this is the only place where they are named
        names = "; ".join(f"{kind} ({', '.join(own)})" for kind, own in fields.items())
        draft.warn(f"These CIM fields are not used: {names}")


def _has_effect(item: Item, field: str) -> bool:
    if field == "inService":
        return item.fields[field] != "true"
    try:
        return float(item.fields[field]) != 0
    except ValueError:
        return item.fields[field] not in _NO_EFFECT
