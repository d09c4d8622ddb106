import pandapower as pp
import pytest

from fcpflow.readers.psse import read_raw


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        path = tmp_path / "case.raw"
        path.write_bytes(text.encode(encoding))
        return read_raw(path)

    return read_text


@pytest.fixture
def solve():
    def solved(net):
        pp.runpp(net, numba=False, init="dc", calculate_voltage_angles=True)
        return net

    return solved


@pytest.fixture
def case():
    """A version 33 case with buses at 132, 33, 11 and 33 kV, and the given lines in each section."""

    def text(load="", shunt="", generator="", branch="", transformer="", later=None):
        buses = "1,'GRID',132,3\n2,'BSP',33,1\n3,'TOWN',11,1\n4,'FARM',33,2"
        rest = [(later or {}).get(n, "") for n in range(13)]
        sections = [buses, load, shunt, generator, branch, transformer, *rest]
        return "0,100,33\n\n\n" + "".join(f"{lines}\n0\n".lstrip("\n") for lines in sections) + "Q\n"

    return text


@pytest.fixture
def in_version():
    """One network, with each value at the place that the version gives it."""

    def text(version):
        more_rates = ",0" * 9 if version >= 34 else ""
        v35 = "0," if version == 35 else ""
        buses = ["1,'GRID',132,3", "2,'BSP, A/B',33,1", "3,'Ynys Môn',33,2"]
        tails = [",0,0,1,1,1,5", ",0.1,2", ""] if version == 30 else [",1,1,1,1,5", "", ""]
        named, metered = "'OHL'," * (version >= 34), "1," * (version > 30)
        switched = {30: "3,1,1.1,0.9,0,100,'',3,1,9", 35: "3,'1',1,0,1,1.1,0.9,0,0,100,'',3,1,1,9"}
        switched |= {31: switched[30]}
        sections = [
            *(['GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1", "SET 1"'] if version >= 34 else []),
            "@! I, NAME\n" + "\n".join(bus + tail for bus, tail in zip(buses, tails, strict=True)),
            "3,'1',1,1,1,10,3 / the works",
            *(["2,'1',1,0.1,2"] if version > 30 else []),
            f"1,'1',0,0,,,1.02,0,{v35}200,0.01,0.1\n3,'G',4,0,2,-1,1.01,0,{v35}5,0.02,0.2,0,0,1,1",
            f"2,-3,'1',0.1,0.2,0.01,{named}20,24,16{more_rates},0,0,0,0,1,{metered}4",
            *([""] if version >= 34 else []),
            f"1,2,0,'1'\n0.01,0.2\n1.025,0,30,60,78,50{more_rates},1,-2,{v35}1.1,0.85,1.03,1.01,21\n1,0",
            *[""] * (3 if version == 30 else 10),
            switched.get(version, "3,1,0,1,1.1,0.9,0,100,'',3,1,9"),
        ]
        header = "0,100" if version == 30 else f"0,100,{version},0,1,50"
        return f"{header}\nTitle's\n\n" + "".join(f"{s}\n0 / END\n".lstrip("\n") for s in sections) + "Q\n"

    return text
