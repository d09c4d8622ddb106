"""Name busbars and transformers after their substations. Other nodes keep their codes."""

from typing import Any

import numpy as np
import pandas as pd

from fcpflow.network.model import Ints
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.spelling import distinct, site_name, without_voltage
from fcpflow.readers.ltds.wiring import Wiring


def name_plant(wiring: Wiring, sources: Ints, demand: pd.DataFrame, findings: Findings) -> None:
    """Every switch is taken as closed, so that names stay the same when a study opens some."""
    nodes = wiring.nodes
    places = _places(wiring, sources, demand)
    bus = places["bus"].to_numpy()
    titles = [f"{name} {kv:g} kV" for name, kv in zip(places["name"], nodes["kv"].iloc[bus], strict=True)]
    repeated = pd.Series(titles, dtype=object).duplicated().to_numpy()
    code = nodes["code"].to_numpy()
    name = code.copy()
    name[bus] = [f"{t} {c}" if again else t for t, c, again in zip(titles, code[bus], repeated, strict=True)]
    nodes["name"] = distinct(name)
    nodes["title"] = pd.Series(titles, index=bus, dtype=object)
    nodes["site"] = pd.Series(places["name"].to_numpy(), index=bus, dtype=object)
    nodes["site_rank"] = pd.Series(np.arange(len(bus)), index=bus)
    zone = wiring.parts()
    leading = places["leads"].to_numpy(bool)
    nodes["principal_busbar"] = wiring.marked(bus[leading | ~wiring.marked(zone[bus[leading]])[zone[bus]]])
    _name_transformers(wiring, places, findings)


def _places(wiring: Wiring, sources: Ints, demand: pd.DataFrame) -> pd.DataFrame:
    """The buses that have a name. A GSP's or BSP's busbar `leads`: it names its group."""
    nodes = wiring.nodes
    summary, others = (
        demand[demand["summary"]],
        demand[~demand["summary"]].sort_values("removed", kind="stable"),
    )
    secondary = np.unique(wiring.windings[1])
    choices: list[tuple[Any, Any, bool]] = [
        (sources, nodes["gsp"].iloc[sources].map(without_voltage), True),
        (summary["bus"], summary["name"].map(site_name), True),
        (others["bus"], others["name"].map(without_voltage), False),
        (secondary, nodes["substation"].iloc[secondary].map(without_voltage), False),
    ]
    rows = [
        (bus, name, leads) for buses, names, leads in choices for bus, name in zip(buses, names, strict=True)
    ]
    places = pd.DataFrame(rows, columns=["bus", "name", "leads"]).astype({"bus": np.int64})
    return places[places["name"] != ""].drop_duplicates("bus")


def _name_transformers(wiring: Wiring, places: pd.DataFrame, findings: Findings) -> None:
    """A transformer goes by the nearest named busbar that it feeds, and by its secondary node."""
    site = dict(zip(places["bus"], map(site_name, places["name"]), strict=True))
    _, nearest = wiring.nearest(places["bus"].to_numpy())
    code = wiring.nodes["code"].to_numpy()
    two, three = wiring.two_winding, wiring.three_winding
    fed = np.concatenate([two["lv_bus"], three["mv_bus"]])
    names = distinct(f"{site.get(nearest[bus], '')} transformer {code[bus]}".strip() for bus in fed)
    two["name"], three["name"] = np.split(np.array(names, dtype=object), [len(two)])
    busbar = wiring.parts(~wiring.is_line)
    findings.assume(
        "A cable lies between these transformer terminals and their busbar. Taps hold the terminal, "
        "so name each terminal in taps.target_pu",
        [code[bus] for bus in fed if nearest[bus] >= 0 and busbar[nearest[bus]] != busbar[bus]],
    )
