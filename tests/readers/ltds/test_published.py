import pytest

import fcpflow
from fcpflow.readers.ltds import read_ltds
from fcpflow.settings.ltds import Ltds

QUICK = {
    "reinforcement.enabled": False,
    "generation.enabled": False,
    "security.n2": "off",
    "demand.max_growth_pct": 2,
}


@pytest.fixture
def folder(shared):
    return shared / "data" / "ltds" / "bicker-fen"


def test_the_published_tables_as_they_are(folder):
    net, notes = read_ltds(folder, Ltds())
    assert (len(net.trafo), net.load.p_mw.sum()) == (44, pytest.approx(163.95))
    [removed] = [note for note in notes if "marked as removed and" in note.text]
    assert (removed.level, removed.text.rpartition(": ")[2]) == ("warning", "Warth Lane (18.61 MW).")
    assets = fcpflow.run(folder, settings=QUICK, jobs=1).assets
    alford = assets.worst_loading_pct[assets.element.str.startswith("Alford transformer")]
    assert len(alford) == 2
    assert (alford > 100 * 5.91 / 0.96 / 6).all()


def test_the_likely_open_points_part_the_bsps(folder):
    groups = fcpflow.check(folder).groups
    demand_mw = dict(zip(groups.group, groups.demand_mw, strict=True))
    # The sums of table 3's live rows, by its own BSP Group column.
    for name, mw in {"Grantham": 37.72, "Skegness": 50.32, "Sleaford": 66.15}.items():
        assert demand_mw[f"{name} 33 kV"] == pytest.approx(mw)
