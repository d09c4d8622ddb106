import hashlib
import json
import shutil
import subprocess
import sys

import pandapower as pp
import pytest
from pandapower.toolbox import nets_equal
from pandas.testing import assert_frame_equal

import fcpflow
from fcpflow.quiet import quiet_pandapower
from two_bsps import two_bsps

NAME = "=../x"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run from a file, with its folder moved and its input deleted afterwards."""
    root = tmp_path_factory.mktemp("run")
    pp.to_json(two_bsps(north=NAME), str(root / "net.json"))
    digest = hashlib.sha256((root / "net.json").read_bytes()).hexdigest()
    results = fcpflow.run(root / "net.json", root / "first", jobs=1, settings={"growth.rate_pct": 2})
    (root / "net.json").unlink()
    return results, (root / "first").rename(root / "moved"), digest


def test_capacity_is_one_transformers_rating(finished):
    group = finished[0].groups.set_index("group").loc[NAME]
    assert group.capacity_mva == pytest.approx(30, abs=0.02)
    assert (group.status, group.limit_kind, group.parent) == ("limited", "thermal", "Grid")


def test_text_that_cannot_be_saved_is_named():
    with pytest.raises(fcpflow.InputError, match=r"udce9.*not valid Unicode"):
        fcpflow.run(two_bsps(north="Caf\udce9"))


def test_the_folder_reads_back(finished):
    results, folder, digest = finished
    saved = fcpflow.read_results(folder)
    for name, table in results.tables.items():
        assert_frame_equal(saved.tables[name], table, check_exact=True)
    on_disk = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert {name for name in on_disk if not name.startswith(".fcpflow-groups/")} == set(saved.record["files"])
    assert saved.record["inputs"]["network"]["sha256"] == digest
    assert saved.record["versions"]["pandapower"] == pp.__version__
    assert saved.record["settings"]["growth"]["rate_pct"] == 2
    assert sum(saved.record["case_counts"]["total"].values()) > 0
    assert pp.from_json_string(saved.reinforced_json(NAME)).trafo.sn_mva.sum() > 4 * 30


def test_case_gives_the_solved_network_behind_a_limit(finished, tmp_path):
    solved = fcpflow.case(finished[1], "N+T1", tmp_path / "case.json")
    assert (solved.limit.outage, solved.growth_pct, solved.notes) == (("N+T2",), 12, ())
    net = pp.from_json(str(tmp_path / "case.json"))
    unit = net.trafo.index[net.trafo.name == "N+T1"][0]
    stored = net.res_trafo.loading_percent[unit]
    assert stored == pytest.approx(100 * 27 * 1.12 / 30, abs=0.1)
    with quiet_pandapower():
        pp.runpp(net, numba=False)
    assert net.res_trafo.loading_percent[unit] == pytest.approx(stored, abs=0.01)


@pytest.mark.parametrize(
    ("element", "options", "cause"),
    [
        ("n+t1", {}, r"did you mean 'N\+T1'"),
        ("N+T1", {"kind": "voltage"}, "kind 'voltage'; choose from thermal"),
        ("N+T1", {"group": "South"}, "group 'South'"),
        ("N+T1", {"scenario": "maintenance"}, "scenario 'maintenance'"),
    ],
)
def test_case_without_a_matching_limit(finished, element, options, cause):
    with pytest.raises(fcpflow.InputError, match=cause):
        fcpflow.case(finished[0], element, **options)


def test_case_takes_the_earliest_limit(finished, tmp_path):
    folder = shutil.copytree(finished[1], tmp_path / "copy")
    limits = json.loads((folder / "limits.json").read_text())
    later = [limit | {"scenario": "maintenance", "trigger_pct": 30, "exact_pct": 30} for limit in limits]
    (folder / "limits.json").write_text(json.dumps(later + limits))
    assert fcpflow.case(folder, "N+T1").limit.scenario == "peak"


def test_case_guards_the_results(finished, tmp_path):
    folder = shutil.copytree(finished[1], tmp_path / "copy")
    with pytest.raises(fcpflow.InputError, match="part of the results"):
        fcpflow.case(folder, "N+T1", folder / "input_network.json")
    (folder / "limits.json").write_text("[{}]")
    with pytest.raises(fcpflow.InputError, match=r"limits\.json: is damaged"):
        fcpflow.case(folder, "N+T1")


def test_case_says_when_a_collapse_has_no_solution():
    net = pp.create_empty_network()
    source, far = (pp.create_bus(net, 11, name=name) for name in ("source", "far"))
    pp.create_ext_grid(net, source)
    pp.create_load(net, far, 5)
    for name, length_km in (("short", 1), ("long", 60)):
        pp.create_line_from_parameters(net, source, far, length_km, 0.2, 0.3, 0, 0.4, name=name)
    results = fcpflow.run(net, settings={"reinforcement.enabled": False})
    solved = fcpflow.case(
        results, results.limits.query("kind == 'collapse'").element.iloc[0], kind="collapse"
    )
    assert solved.growth_pct < 0
    assert "last level that solves" in solved.notes[0].text


def test_a_network_in_memory_is_left_unchanged():
    net = two_bsps()
    fcpflow.run(net, groups=["North"])
    assert nets_equal(net, two_bsps())


def test_many_workers_from_a_script_with_no_main_guard_give_the_same_bytes(finished, tmp_path):
    folder = finished[1]
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, fcpflow\n"
        "fcpflow.run(sys.argv[1], sys.argv[2], jobs=64, settings={'growth.rate_pct': 2})\n"
    )
    subprocess.run([sys.executable, script, folder / "input_network.json", tmp_path / "out"], check=True)
    tables = sorted(folder.glob("*.csv"))
    assert len(tables) == 12
    for path in tables:
        assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes(), path.name


@pytest.mark.parametrize(("source", "jobs", "cause"), [({}, 1, "not a dict"), (None, 0, "jobs must be")])
def test_bad_arguments(source, jobs, cause):
    with pytest.raises(fcpflow.InputError, match=cause):
        fcpflow.run(source, jobs=jobs)
