"""A small CIM model that tests edit as text: a 33 kV source, a line, and a substation with 10 MW + 3 Mvar."""

import io
import zipfile

CIM = "http://iec.ch/TC57/2013/CIM-schema-cim16#"
# One object a line: class, identifier, then fields. `#` marks a link and `@` an enumeration.
# A later line overrides an earlier one, and `-` removes a field.
EQ = """BaseVoltage v33 nominalVoltage=33
BaseVoltage v11 nominalVoltage=11
ExternalNetworkInjection G name=Grid RegulatingControl=#gc
RegulatingControl gc Terminal=#G1 mode=@RegulatingControlModeKind.voltage
ACLineSegment L name=Feeder r=0.4 x=0.6 bch=0 gch=0 length=2 BaseVoltage=#v33
EnergyConsumer D name=Demand
PowerTransformer T name=T1
PowerTransformerEnd e1 PowerTransformer=#T Terminal=#T1 endNumber=1 ratedS=20 ratedU=33 r=0 x=6.534 b=0 g=0
PowerTransformerEnd e2 PowerTransformer=#T Terminal=#T2 endNumber=2 ratedS=20 ratedU=11 r=0 x=0 b=0 g=0
RatioTapChanger tap TransformerEnd=#e1 lowStep=1 highStep=17 neutralStep=9 stepVoltageIncrement=1.25
RatioTapChanger tap TapChangerControl=#tc
TapChangerControl tc Terminal=#T2 mode=@RegulatingControlModeKind.voltage
OperationalLimitType patl limitType=@LimitTypeKind.patl
OperationalLimitType tatl limitType=@LimitTypeKind.tatl acceptableDuration=900
"""
SSH = """ExternalNetworkInjection G p=0 q=0 referencePriority=1 controlEnabled=true
RegulatingControl gc enabled=true targetValue=33
EnergyConsumer D p=10 q=3
RatioTapChanger tap step=9 controlEnabled=true
TapChangerControl tc enabled=true discrete=true targetValue=11.22 targetDeadband=0.2
"""
NODES = {"a": 33, "b": 33, "c": 11}
PLACES = {"G": "a", "L": "ab", "T": "bc", "D": "c"}


def document(profile, text):
    objects, body = {}, ""
    for kind, key, *fields in map(str.split, filter(None, text.splitlines())):
        objects.setdefault((kind, key), {}).update(pair.split("=") for pair in fields)
    for (kind, key), fields in objects.items():
        new = "Equipment" in profile or kind in ("TopologicalNode", "SvVoltage", "SvTapStep")
        body += f'<cim:{kind} rdf:ID="_{key}">' if new else f'<cim:{kind} rdf:about="#_{key}">'
        for name, value in fields.items():
            tag, link = f"cim:{kind}.{name}", value.replace("#", "#_").replace("@", CIM)
            if value != "-":
                body += f"<{tag}>{value}</{tag}>" if link == value else f'<{tag} rdf:resource="{link}"/>'
        body += f"</cim:{kind}>\n"
    return (
        f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="{CIM}" '
        'xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"><md:FullModel rdf:about="urn:uuid:1">'
        f"<md:Model.profile>http://entsoe.eu/CIM/{profile}/3/1</md:Model.profile></md:FullModel>{body}</rdf:RDF>"
    )


def model(eq="", ssh="", sv="", nodes=None, node_breaker=False, **places):
    """The files by name. `X="ab"` puts plant X's terminals, X1 and X2, on nodes a and b."""
    kind = "ConnectivityNode" if node_breaker else "TopologicalNode"
    tp = "".join(f"{kind} {n} name={n} BaseVoltage=#v{kv}\n" for n, kv in (NODES | (nodes or {})).items())
    terminals = ""
    for plant, on in (PLACES | places).items():
        for number, node in enumerate(on, 1):
            terminals += f"Terminal {plant}{number} ConductingEquipment=#{plant} sequenceNumber={number}\n"
            tp += f"Terminal {plant}{number} {kind}=#{node}\n"
    files = {"ssh.xml": document("SteadyStateHypothesis", SSH + ssh)}
    if node_breaker:
        files["eq.xml"] = document("CoreEquipment-EU", EQ + terminals + tp + eq)
    else:
        files |= {
            "eq.xml": document("EquipmentCore", EQ + terminals + eq),
            "tp.xml": document("Topology", tp),
        }
    return files | ({"sv.xml": document("StateVariables", sv)} if sv else {})


def limit(terminal, kind, value, season="", quantity="Current"):
    key = f"{terminal}{kind}{season}"
    return (
        f"OperationalLimitSet s{key} Terminal=#{terminal} name={season or 'Ratings'}\n"
        f"{quantity}Limit {key} OperationalLimitSet=#s{key} OperationalLimitType=#{kind} value={value}\n"
    )


def archive(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return data.getvalue()
