import random
import zipfile

import pytest
from pytest import approx

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers import cim
from fcpflow.readers.cim import read_cim, sources
from fcpflow.settings import Study

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

CIM = "http://iec.ch/TC57/2013/CIM-schema-cim16#"
# One object a line: class, identifier, then properties. `#` marks a link and `@` an enumeration.
ENDS = {"g": "a", "l1": "a", "l2": "b", "t1": "b", "t2": "c", "d": "c"}
EQ = """BaseVoltage v33 nominalVoltage=33
BaseVoltage v11 nominalVoltage=11
Substation s name=Town
VoltageLevel w33 BaseVoltage=#v33 Substation=#s
VoltageLevel w11 BaseVoltage=#v11 Substation=#s
ExternalNetworkInjection G name=Grid RegulatingControl=#gc
RegulatingControl gc Terminal=#g mode=@RegulatingControlModeKind.voltage
ACLineSegment L name=Feeder r=0.4 x=0.6 bch=0 gch=0 length=2 BaseVoltage=#v33
EnergyConsumer D name=Demand
PowerTransformer T name=T1
PowerTransformerEnd e1 PowerTransformer=#T Terminal=#t1 endNumber=1 ratedS=20 ratedU=33 r=0 x=6.534 b=0 g=0
PowerTransformerEnd e2 PowerTransformer=#T Terminal=#t2 endNumber=2 ratedS=20 ratedU=11 r=0 x=0 b=0 g=0
RatioTapChanger tap TransformerEnd=#e1 lowStep=1 highStep=17 neutralStep=9 stepVoltageIncrement=1.25
RatioTapChanger tap TapChangerControl=#tc
TapChangerControl tc Terminal=#t2 mode=@RegulatingControlModeKind.voltage
OperationalLimitType patl limitType=@LimitTypeKind.patl
OperationalLimitType tatl limitType=@LimitTypeKind.tatl acceptableDuration=900
"""
for end in ENDS:
    EQ += f"Terminal {end} ConductingEquipment=#{end[0].upper()} sequenceNumber={end[1:] or 1}\n"
    EQ += f"OperationalLimitSet s{end} Terminal=#{end}\n"
for end, kind, amps in [("l1", "patl", 400), ("l2", "patl", 300), ("t2", "patl", 800), ("t2", "tatl", 1200)]:
    EQ += f"CurrentLimit {end}{kind} OperationalLimitSet=#s{end} OperationalLimitType=#{kind} value={amps}\n"
TP = "".join(f"Terminal {end} TopologicalNode=#{node}\n" for end, node in ENDS.items()) + "".join(
    f"TopologicalNode {node} name={node} BaseVoltage=#v{kv} ConnectivityNodeContainer=#w{kv}\n"
    for node, kv in zip("abc", (33, 33, 11), strict=True)
)
SSH = """ExternalNetworkInjection G p=0 q=0 referencePriority=1 controlEnabled=true
RegulatingControl gc enabled=true targetValue=33
EnergyConsumer D p=10 q=3
RatioTapChanger tap step=9 controlEnabled=true
TapChangerControl tc enabled=true discrete=true targetValue=11.22 targetDeadband=0.2
""" + "".join(f"Terminal {end} connected=true\n" for end in ENDS)


def document(profile, text):
    objects, body = {}, ""
    for kind, key, *properties in map(str.split, text.splitlines()):
        objects.setdefault((kind, key), []).extend(properties)
    for (kind, key), properties in objects.items():
        new = profile == "EquipmentCore" or kind == "TopologicalNode"
        body += f'<cim:{kind} rdf:ID="_{key}">' if new else f'<cim:{kind} rdf:about="#_{key}">'
        for name, value in (pair.split("=") for pair in properties):
            tag, link = f"cim:{kind}.{name}", value.replace("#", "#_").replace("@", CIM)
            body += f"<{tag}>{value}</{tag}>" if link == value else f'<{tag} rdf:resource="{link}"/>'
        body += f"</cim:{kind}>\n"
    return (
        f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="{CIM}" '
        'xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"><md:FullModel rdf:about="urn:uuid:1">'
        f"<md:Model.profile>http://entsoe.eu/CIM/{profile}/3/1</md:Model.profile></md:FullModel>{body}</rdf:RDF>"
    )


FILES = {
    "eq.xml": document("EquipmentCore", EQ),
    "tp.xml": document("Topology", TP),
    "ssh.xml": document("SteadyStateHypothesis", SSH),
}


def zipped(folder, files):
    with zipfile.ZipFile(folder / "model.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return folder / "model.zip"


def test_ratings_and_tap_control_survive(tmp_path):
    net = prepare(read_cim(zipped(tmp_path, FILES))[0], Study())[0]
    trafo = net.trafo.iloc[0]
    assert (net.load.p_mw.sum(), net.line.max_i_ka.iloc[0]) == approx((10, 0.3))
    assert (trafo.sn_mva, trafo.sn_mva_emergency) == approx((15.242, 22.863), abs=1e-3)
    assert trafo.vk_percent / 100 * 33**2 / trafo.sn_mva == approx(6.534)
    assert (trafo.target_vm_pu, trafo.tap_max - trafo.tap_min) == approx((1.02, 16))


def test_a_folder_with_tap_control_switched_off(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(
            text.replace("Changer.controlEnabled>true", "Changer.controlEnabled>false")
        )
    assert read_cim(tmp_path)[0].trafo.tap_locked.all()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"eq.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}, "eq.xml: has a DOCTYPE"),
        ({"eq.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16")}, "has a DOCTYPE"),
        ({"eq.xml": FILES["eq.xml"]}, "no CIM steady state"),
        ({"big.xml": " " * 2**21}, "unpacks to more"),
        ({"inner.zip": "text"}, "cannot be read as a CIM model"),
    ],
)
def test_refusals(tmp_path, monkeypatch, files, cause):
    monkeypatch.setattr(sources, "MAX_FILE_MB", 1)
    with pytest.raises(InputError, match=cause):
        read_cim(zipped(tmp_path, files))


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cim, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"fcpflow\[cim\]"):
        read_cim(tmp_path)


def test_damage_gives_only_input_errors(tmp_path):
    rng = random.Random(1)
    for _ in range(60):
        name, text = rng.choice(list(FILES.items()))
        at, lines = rng.randrange(len(text)), text.splitlines()
        damaged = rng.choice([text[:at], text[:at] + "<<" + text[at:], "".join(reversed(lines))])
        with pytest.raises(InputError):
            read_cim(zipped(tmp_path, FILES | {name: damaged}))


def test_a_missing_boundary_file_is_named(tmp_path):
    files = FILES | {"eq.xml": document("EquipmentCore", EQ.replace("BaseVoltage v11", "BaseVoltage v6"))}
    with pytest.raises(InputError, match="add the boundary files"):
        read_cim(zipped(tmp_path, files))
