"""A run keeps each group as it finishes, and reuses it only while nothing that it depends on has changed."""

import errno
import math

import pandapower as pp
import pytest
from pandapower.toolbox import reindex_buses, reindex_elements

import fcpflow
from fcpflow.batch import checkpoints, fingerprints
from fcpflow.reports import folder
from two_bsps import two_bsps

FIRST_AREA = ["Grid", "North", "South"]


def two_areas(island_mw=6.5):
    net = two_bsps()
    source, town = (pp.create_bus(net, 11, name=name) for name in ("Island", "Harbour"))
    pp.create_ext_grid(net, source, s_sc_max_mva=100, rx_max=0.1)
    pp.create_load(net, town, island_mw)
    for name in ("I1", "I2"):
        pp.create_line_from_parameters(net, source, town, 2, 0.2, 0.3, 0, 0.4, name=name)
    return net


def run(out, net=None, **options):
    return fcpflow.run(net or two_areas(), out, jobs=1, **options).record["reused_groups"]


def files(out):
    paths = [*out.glob("*.csv"), *out.glob("reinforced/*"), out / "plans.json"]
    return {path.name: path.read_bytes() for path in paths}


def test_a_run_cut_short_resumes_and_gives_the_same_files(tmp_path):
    def stop(message, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "cut", progress=stop)
    assert run(tmp_path / "cut") == ["Grid", "North"]
    assert run(tmp_path / "whole") == []
    assert files(tmp_path / "cut") == files(tmp_path / "whole")


def test_only_what_has_changed_is_redone(tmp_path, monkeypatch):
    run(tmp_path)
    assert run(tmp_path, two_areas(7)) == FIRST_AREA
    assert len(run(tmp_path, two_areas(7), settings={"pricing.cost_scale": 2})) == 4
    assert run(tmp_path, two_areas(7), settings={"growth.by_group.Island": 6}) == FIRST_AREA
    settings = {"limits.thermal_pct": 90, "reinforcement.enabled": False, "generation.enabled": False}
    assert run(tmp_path, settings=settings) == []
    monkeypatch.setattr(fingerprints, "PACKAGE_DIGEST", "another version")
    assert run(tmp_path, settings=settings) == []


def spread_out(net):
    reindex_buses(net, {label: 3 * label + 5 for label in net.bus.index})
    for table in ("line", "trafo", "load", "switch"):
        reindex_elements(net, table, 2 * net[table].index + 1)
    return net


def test_rows_that_only_move_are_reused_under_their_new_labels(tmp_path):
    """Adding plant to one supply area renumbers the rows of those after it."""
    net = two_areas()
    pp.create_switch(net, net.line.from_bus.iloc[-1], net.line.index[-1], "l", name="Breaker")
    pp.create_switch(net, net.bus.index[-1], pp.create_bus(net, 11, name="Quay"), "b", name="Coupler")
    for table in ("load", "ext_grid"):
        net[table]["name"] = [f"{table} {number}" for number in net[table].index]
    run(tmp_path / "kept", spread_out(net))
    assert len(run(tmp_path / "kept", spread_out(net))) == 4
    run(tmp_path / "fresh", net)
    assert files(tmp_path / "kept") == files(tmp_path / "fresh")


def test_an_unnamed_row_that_moves_is_redone_since_notes_give_its_label(tmp_path):
    net = two_areas()
    run(tmp_path, net, groups="Island")
    net.load = net.load.rename(index={net.load.index[-1]: 99})
    assert run(tmp_path, net, groups="Island") == []


def test_a_blank_cell_is_not_taken_for_an_infinite_one(tmp_path):
    net = two_areas()
    net.load["transfer_mw"] = math.inf
    run(tmp_path, net, groups="Island")
    net.load["transfer_mw"] = math.nan
    assert run(tmp_path, net, groups="Island") == []


def test_a_damaged_checkpoint_is_redone(tmp_path):
    run(tmp_path, groups="Island")
    [kept] = (tmp_path / checkpoints.FOLDER).iterdir()
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run(tmp_path, groups="Island") == []


def test_a_full_disk_is_named_and_finished_groups_are_kept(tmp_path, monkeypatch):
    write, written = folder._write, []

    def fill_up(path, text):
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(write(path, text))

    with monkeypatch.context() as patched, pytest.raises(fcpflow.InputError, match="No space left"):
        patched.setattr(folder, "_write", fill_up)
        run(tmp_path)
    assert run(tmp_path) == ["Grid", "North"]
