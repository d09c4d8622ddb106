"""Invented LTDS tables: a GSP, two BSPs, and a primary that has one transformer on each."""

import csv
import io

from fcpflow.readers.ltds import read_ltds
from fcpflow.settings.ltds import Ltds

GSP = "Moor 132kV"


def line(bsp, a, b, kv=33, r=2, x=10, amps=400, km=5, status="Unchanged"):
    return f"EAST,{GSP},{bsp},{a},{b},{status},{kv},{r},{x},0.5,6,30,{amps},{amps * 0.8:g},{km},Circuit"


def switch(bsp, a, b, kv=33, kind="Circuit Breaker"):
    return f"EAST,{GSP},{bsp},{a},{b},Unchanged,{kv},-,-,-,-,-,-,-,-,{kind}"


def nged():
    circuits = [
        "Licence,GSP Group,BSP Group,Node 1,Node 2,Circuit Status,Operating Voltage (kV),R1,X1,B1,R0,X0,"
        "Winter,Summer,Circuit Length (km),Equipment",
        *(switch(GSP, "MOOR1", end, 132) for end in ("MOOR1_&1", "MOOR1_&2", "MILL1")),
        line(GSP, "MOOR1_&1", "ASH1", 132, 0.5, 2, 600, 10),
        line(GSP, "MOOR1_&2", "ELM1", 132, 0.5, 2, 600, 10),
        switch("Ash", "ASH3_#T", "ASH3"),
        switch("Ash", "ASH3", "ASH3_#L"),
        line("Ash", "ASH3_#L", "TEE"),
        line("Ash", "TEE", "OAK3_1"),
        line("Ash", "TEE", "FARM3_L", amps=0),
        line("Ash", "TEE", "GONE", status="Removed"),
        switch("Ash", "FARM3_L", "FARM3"),
        switch("Ash", "OAK5_T1", "OAK5_1", 11),
        switch("Elm", "ELM3_#T", "ELM3"),
        switch("Elm", "ELM3", "ELM3_#L"),
        line("Elm", "ELM3_#L", "OAK3_L"),
        switch("Elm", "OAK3_L", "OAK3_2", kind="Disconnector"),
        switch("Elm", "OAK5_T2", "OAK5_2", 11),
        switch("Elm", "OAK5_1", "OAK5_2", 11),
    ]
    transformers = f"""\
GSP Group,Node 1,Operating Voltage 1,Node 2,Operating Voltage 2,Status,Vector Group,R1,X1,X0,Min Tap,Max Tap,\
Nominal Rating,Emergency Rating,Reverse Power Capability,Method of Earthing
{GSP},ASH1,132,ASH3_#T,33,New,YNd1,0.5,25,20,-12,6,45,90,-,-
{GSP},ELM1,132,ELM3_#T,33,New,YNd1,0.5,25,20,-12,6,45,90,-,-
{GSP},OAK3_1,33,OAK5_T1,11,Updated,Dyn11,28,96,45,-12,4,12,24,7.5,Resistor
{GSP},OAK3_2,33,OAK5_T2,11,Updated,Dyn11,28,96,45,-12,4,12,24,-,Resistor
{GSP},OAK3_2,33,OAK5_OLD,11,Removed,Dyn11,28,96,45,-12,4,6,6,-,Solid"""
    demand = f"""\
GSP Group,BSP Group,Primary Substation,Node,Status,Current Year Max Demand,Current Year Power Factor,\
Forecast Year 1,Forecast Year 2,Firm Capacity of Substation,Minimum demand Scaling Factor (%)
{GSP},Ash,Oak (T1),OAK5_1,Unchanged,4,0.8,4.5,5,24,47.64%
{GSP},Elm,Oak (T2),OAK5_2,Unchanged,3,1,3.5,4,24,47.64%
{GSP},Ash,Café Farm,FARM3,New,1,1,1,1,0,47.64%
{GSP},Ash,Old Farm,FARM3_L,Removed,2,1,2,2,0,50%
{GSP},Ash (GT1),-,ASH3,Updated,4,1,4.4,3,90,47.64%
{GSP},Elm (GT1),-,ELM3,Updated,3,1,3.5,4,90,47.64%
{GSP},Steel Mill,-,"MILL1, MOOR1",New,10,1,10,10,0,47.64%"""
    faults = f"""\
GSP Group,Substation or Busbar Name,Node A,Status,R1,X1,3ph Peak Make,3ph RMS Break,3ph Peak Make Rating,\
3ph RMS Break Rating,1ph RMS Break
{GSP},Moor 400/132kV,MOOR1,New,0.014,0.048,25,9,50,20,10
{GSP},Oak 33/11kV,OAK5_1,New,0.2,1.2,12,5,32.75,-,1
{GSP},Oak 33/11kV,OAK5_1,New,0.2,1.2,10,4,20,13.1,1"""
    generation = """\
GSP Group,Bulk Supply Point,Primary Substation,Connection Voltage,Agreed Export Capacity,Fuel Type,\
Connection Status
Moor 132 kV S Stn,Elm 33 kV S Stn,Oak 33 11 kV S Stn,11,1.5,Photovoltaic,Connected
Moor 132 kV S Stn,Ash 33 kV S Stn,-,33,9,Onshore Wind,Accepted
Moor 132 kV S Stn,Ash 33 kV S Stn,Yew 33 11 kV S Stn,11,2,Hydro,Connected"""
    texts = {"transformers": transformers, "demand": demand, "faults": faults, "generation": generation}
    return {"circuits": circuits} | {name: text.splitlines() for name, text in texts.items()}


def ukpn(gsp="Fen", area="EPN"):
    return {
        "circuits": [
            "GridSupplyPoint,FromSubstation,FromNode,ToNode,ToSubstation,LineName,OperatingVoltage (kV),"
            "Positive_Sequence_Impedance_R_Percent,Positive_Sequence_Impedance_X_Percent,"
            "Susceptance_B_ Percent,Rating_Amps_Summer,Rating_Amps_Winter,Circuit_Length (km),LicenceArea",
            *(f"{gsp},{gsp} 132kV,G{n},H{n},Reed Grid,{n},132,1,2,0,500,600,9,{area}" for n in (1, 2)),
            *(
                f"{gsp},Reed Grid 33kV,B{n},P{n},Sedge,{n},33,2,9,Not Available,300,400,4,{area}"
                for n in (1, 2)
            ),
        ],
        "transformers": [
            "GridSupplyPoint,HV_Node,HV_Substation,Voltage_HV (kV),LV_Node,LV_Substation,Voltage_LV (kV),"
            "Vector_Group,Positive_Sequence_Impedance_R_Percent,Positive_Sequence_Impedance_X_Percent,"
            "Tap_Range_Max_Percent,Tap_Range_Min_Percent,Transformer_Rating_MVA_Winter,"
            "Transformer_Rating_MVA_Summer",
            *(f"{gsp},H{n},Reed Grid,132,B{n},Reed Grid 33kV,33,Yd1,1,25,110,80,60,50" for n in (1, 2)),
            *(f"{gsp},P{n},Sedge,33,L{n},Sedge 11kV,11,Dy11,5,80,110,90,15,12" for n in (1, 2)),
        ],
        "demand": [
            "GridSupplyPoint,Substation,Season,Maximum_Demand_31_32_MW,Maximum_Demand_31_32_PF,"
            "Forecast_M_D_MW_33_34,Forecast_M_D_MW_32_33,Firm_Capacity_MW",
            f"{gsp},Sedge 11kV,Winter,10,0.8,12,11,12",
            f"{gsp},Sedge 11kV,Summer,6,0.8,8,7,9.6",
            f"{gsp},Reed Grid 33kV,Winter,9,1,11,10,60",
        ],
    }


def replaced(tables, name, old, new):
    assert any(old in row for row in tables[name])
    return tables | {name: [row.replace(old, new) for row in tables[name]]}


def cells(rows):
    return list(csv.reader(rows))


def write(folder, tables, encoding="utf-8", delimiter=",", change=lambda rows: rows):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(change(cells(rows)))
        (folder / f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
    return folder


def read(folder, tables, **settings):
    """The network, and its notes as one text."""
    net, notes = read_ltds(write(folder, tables), Ltds(**settings))
    return net, "\n".join(f"{note.level}: {note.text}" for note in notes)


def row(table, name):
    [label] = table.index[table.name == name]
    return table.loc[label]


def npg():
    """Northern Powergrid's form. Vale's circuit to Fir is listed under Dale, and Yew is Dale's."""
    none = "Not given for Yorkshire"

    def circuit(gsp, a, b, kv=33):
        return f"{gsp},{a},{b},{kv},1,2,0,20,3"

    def unit(group, node, site, hv=33, lv=11.5, low=none):
        rest = "Yy0,4,100,Not given for Northeast,-15,6,24,NOT KNOWN,Solid"
        return f"{group},{node},{hv},{low},{lv},{rest},{site}"

    return {
        "circuits": [
            "GSP,S/S or Busbar Name Node 1,S/S or Busbar Name Node 2,Operating Voltage (kV),"
            "Positive Sequence Impedance R % on (100 MVA Base),"
            "Positive Sequence Impedance X (% on 100 MVA Base),Susceptance B (% on 100 MVA Base),"
            "Rating Information (MVA),Circuit Length (km)",
            *(circuit("Vale", f"VALE SGT{n}", f"ASH T{n}", 132) for n in (1, 2)),
            *(circuit("Vale", f"ASH T{n}", f"Oak Road T{n} 33kV") for n in (1, 2)),
            circuit("Dale", "ASH T1", "FIR T1"),
            circuit("Vale", "ASH T2", "YEW T1"),
            circuit("Dale", "Dale 33kV", "YEW T1"),
            "Dale,YEW T1,YEW T2,33,0,0.001,0,Busbar,Busbar",
        ],
        "transformers": [
            "S/S Group,S/S or Busbar Name Node,Primary Voltage (kV),S/S or Busbar Name Node 2,"
            "Secondary Voltage (kV),Vector Group,Positive Sequence Impedance R (% on 100 MVA Base),"
            "Positive Sequence Impedance X (% on 100 MVA Base),Zero Sequence Reactance X (% on 100 MVA Base),"
            "Minimum Tap %,Maximum Tap %,Transformer Rating (MVA),Reverse Power Capability (MVA),"
            "Method of Earthing,Transformer Substation",
            *(unit("VALE & CO", f"Ash 132/33kV GT{n}", "Ash", 132, 33) for n in (1, 2)),
            *(unit("VALE & CO", f"OAK RD T{n}", "Oak Road") for n in (1, 2)),
            unit("VALE & CO", "FIR", "Fir"),
            unit("VALE & CO", "LOST T1", "Lost"),
            *(unit("DALE", f"Yew T{n}", "Yew", low="Yew") for n in (1, 2)),
        ],
        "demand": [
            "Primary,2030/31,2031/32,2032/33,2035/36,Scenario name",
            "OAK ROAD 33/11KV,10,11,12,15,High",
            "FIR,3,3,3,3,High",
            "LOST,2,2,2,2,High",
            "YEW,7,7,7,7,High",
        ],
    }
