"""The order of sections, and of the values in each record, in each version of the format."""

Layout = dict[str, int]
HEADER = "IC SBASE REV XFRRAT NXFRAT BASFRQ"


def layout(names: str) -> Layout:
    """The position of each name. A dot stands for a value that is not read."""
    return {name: position for position, name in enumerate(names.split()) if name != "."}


def section_order(version: int) -> list[str]:
    links = ["area", "two-terminal DC line", "VSC DC line"]
    rest = ["impedance correction", "multi-terminal DC line", "multi-section line"]
    rest += ["zone", "inter-area transfer", "owner", "FACTS device"]
    if version == 30:
        return ["bus", "load", "generator", "branch", "transformer", *links, "switched shunt", *rest]
    devices = ["switching device"] if version >= 34 else []
    first = ["bus", "load", "fixed shunt", "generator", "branch", *devices, "transformer"]
    return [*first, *links, *rest, "switched shunt", "GNE device", "induction machine", "substation"]


def record_layouts(version: int) -> dict[str, Layout]:
    def since(first: int, names: str, before: str = "") -> str:
        return names if version >= first else before

    rates = " ".join(f"RATE{n}" for n in range(1, 13 if version >= 34 else 4))
    names = {
        "bus": f"I NAME BASKV IDE {since(31, '. . .', 'GL BL . .')} VM VA "
        + since(33, "NVHI NVLO EVHI EVLO"),
        "load": f"I ID STAT . . PL QL IP IQ YP YQ . SCALE INTRPT {since(34, 'DGENP DGENQ DGENM')}",
        "fixed shunt": "I ID STAT GL BL",
        "generator": f"I ID PG QG QT QB VS IREG {since(35, '.')} MBASE ZR ZX RT XT GTAP STAT . PT PB "
        f"{since(35, '.')} . . . . . . . . {since(31, 'WMOD WPF')}",
        "branch": f"I J CKT R X B {since(34, 'NAME')} {rates} GI BI GJ BJ STAT {since(31, '.')} LEN",
        "switching device": f"I J CKT X {rates} STAT NSTAT . . NAME",
        "transformer": "I J K CKT CW CZ CM MAG1 MAG2 . NAME STAT",
        "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
        "winding": f"WINDV NOMV ANG {rates} COD CONT {since(35, '.')} RMA RMI VMA VMI NTP TAB CR CX",
        "switched shunt": f"I {since(35, 'ID')} MODSW {since(32, '. STAT')} . . . {since(35, '.')} . . BINIT",
        "area": "I ISW PDES",
        "two-terminal DC line": "NAME MDC",
        "VSC DC line": "NAME MDC",
        "multi-terminal DC line": "NAME NCONV NDCBS NDCLN MDC",
        "multi-section line": "I J ID",
        "FACTS device": "NAME . . MODE",
        "GNE device": "NAME . NTERM",
        "induction machine": "I ID STAT",
        "substation": "I NAME",
    }
    return {section: layout(text) for section, text in names.items()}
