import random
import re

import pytest

from cim_files import archive, document, limit, model
from fcpflow.errors import InputError
from fcpflow.readers.cim import archives
from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.network import read_network
from fcpflow.settings import Study

FILES = model()
DOCTYPE = '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'


def nested(depth):
    return {"inner.zip": archive(nested(depth - 1))} if depth else FILES


def test_a_folder_of_folders_of_nested_archives(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "all.ZIP").write_bytes(archive(nested(2)))
    assert read_network(tmp_path, Study())[0].load.p_mw.sum() == 10


def test_extra_profiles_are_skipped_and_named(read):
    extras = {
        f"{name}.xml": document(f"LTDS/{name}", "EnergyConsumer D p=99")
        for name in ("ShortCircuit", "SystemCapacity")
    }
    net, notes = read(FILES | extras | {"index.xml": "<files/>"})
    assert net.load.p_mw.sum() == 10
    assert re.search("skipped: ShortCircuit.xml .*SystemCapacity.xml .*index.xml", notes)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"eq.xml": DOCTYPE}, "eq.xml: has a DOCTYPE"),
        ({"eq.xml": DOCTYPE.encode("utf-16")}, "has a DOCTYPE"),
        ({"eq.xml": '<?xml version="1.0" encoding="odd"?><a/>'}, "eq.xml: is not valid XML"),
        ({"eq.xml": FILES["eq.xml"]}, "no CIM steady state"),
        ({"table.csv": "a,b"}, "holds no CIM XML"),
        ({"big.xml": " " * 2**21}, "unpacks to more"),
        (nested(4), "nested more than 4 deep"),
        ({"inner.zip": "text"}, "inner.zip: is damaged"),
        ({name: text for name, text in FILES.items() if name != "tp.xml"}, r"add the topology \(TP\)"),
        (model(nodes={"c": 6}), "no base voltage for c; add the boundary files"),
        (model(L="ax"), "nodes of Feeder; add the boundary files"),
        (model(ssh="EnergyConsumer X p=1"), "EnergyConsumer X, which no file defines"),
        (model(ssh="EnergyConsumer D p=-"), "EnergyConsumer Demand: no steady state"),
        (FILES | {"summer.xml": model(ssh="EnergyConsumer D p=4")["ssh.xml"]}, "p of Demand; .* one case"),
        (model("DCLineSegment X name=Link"), "DC lines are unsupported: Link"),
        (model("ACLineSegment L x=big"), "eq.xml: ACLineSegment Feeder: x must be a number"),
        (model(L="ac"), "Feeder: it joins 33 kV to 11 kV"),
    ],
)
def test_refusals(read, monkeypatch, files, cause):
    monkeypatch.setattr(archives, "MAX_FILE_MB", 1)
    with pytest.raises(InputError, match=cause):
        read(files)


def test_damage_gives_only_input_errors(read, monkeypatch):
    monkeypatch.setattr(Draft, "finish", lambda draft, _: draft.raise_faults())  # making tables is slow
    eq = "SynchronousMachine M ratedS=5 r=0.01 satDirectSubtransX=0.2\nBreaker B ratedCurrent=400\n"
    files = model(eq + limit("T2", "patl", 800), "SynchronousMachine M p=-1 q=0", M="c", B="ab")
    rng, refused = random.Random(1), 0
    for _ in range(150):
        name, text = rng.choice(list(files.items()))
        spot = rng.choice(list(re.finditer(r'(?<=>)[^<\n]+|(?<="#_)\w+|(?m:^<cim.*$)', text)))
        value = rng.choice(["", "0", "-1", "nan", "1e400", "1e-300", "x", "T", "L1", "<"])
        try:
            read(files | {name: text[: spot.start()] + value + text[spot.end() :]})
        except InputError as error:
            assert "cannot be read as" not in str(error)  # which is how a Python error would come out
            refused += 1
    assert 30 < refused < 150
