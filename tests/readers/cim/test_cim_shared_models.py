import re

import pandapower as pp
import pytest
from pytest import approx

from cim_files import archive
from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers.network import read_network
from fcpflow.settings import Study


@pytest.mark.parametrize("version", ["2.4.15", "3.0"])
def test_minigrid(shared, version):
    net, notes = read_network(shared / f"data/cgmes/minigrid-{version}.zip", Study())
    assert float(re.search(r"within (\S+) pu", notes[-1].text)[1]) < 0.005
    motor = prepare(net, Study())[0].motor
    assert (motor.pn_mech_mw * motor.loading_percent / motor.efficiency_percent).sum() == approx(9)


@pytest.mark.parametrize(
    ("version", "cause"),
    [("2.4.15", "reactive limits of NL-G2, NL-G3;"), ("3.0", "target voltage of NL-G1;")],
)
def test_microgrid(shared, version, cause):
    """Each SV profile contradicts its own equipment data."""
    net, notes = read_network(shared / f"data/cgmes/microgrid-{version}.zip", Study())
    assert cause in notes[-1].text
    if version == "2.4.15":
        pp.runpp(net, numba=False)
        kv = (net.res_bus.vm_pu * net.bus.vn_kv)[net.bus.name.str.contains("Border")]
        assert kv.max() == approx(412.6, abs=0.005 * 400)


def test_fullgrid_is_refused_for_its_dc_lines(shared, tmp_path):
    folder = shared / "data/cgmes/fullgrid-2.4.15"
    (tmp_path / "all.zip").write_bytes(archive({file.name: file.read_bytes() for file in folder.iterdir()}))
    for path in (folder, tmp_path / "all.zip"):
        with pytest.raises(InputError, match="DC lines are unsupported: LDC-1230531185, LDC-1230816355"):
            read_network(path, Study())
