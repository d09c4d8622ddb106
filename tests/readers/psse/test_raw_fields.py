"""Switches, odd names and the fields that are only noted."""

import pytest
from pytest import approx

import fcpflow
from fcpflow.readers.psse import read_raw
from fcpflow.readers.psse.fields import RecordError, split


def said(notes, words):
    return any(words in note.text for note in notes)


@pytest.mark.parametrize("mark", ["'@1'", "'*2'", "@1"])
def test_a_branch_marked_as_a_switch_is_one(read, case, mark):
    net, _ = read(case(branch=f"2,4,{mark},0,0.0001,0,40,50\n2,4,'@9',0,0.0001,0,0,0,0,0,0,0,0,0"))
    assert net.line.empty
    assert list(net.switch.closed) == [True, False]
    assert (net.switch.in_ka[0], net.switch.in_ka_emergency[0]) == approx((0.6998, 0.8748), abs=1e-4)
    net, notes = read(case(branch=f"2,4,{mark},0.1,0.2"))
    assert len(net.line) == 1
    assert said(notes, "outaged")


@pytest.mark.parametrize("name", ["bus-tie.raw", "rated-breaker.raw"])
def test_shared_switches_are_not_outaged(shared, name):
    results = fcpflow.run(shared / "cases" / name, settings={"generation.enabled": False}, jobs=1)
    assert results.failures == {}
    assert results.groups.headroom_mva.min() == approx(3.26, abs=0.005)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'ST JOHN'S RD'", "ST JOHN'S RD"),
        ("'ST JOHN''S RD'", "ST JOHN'S RD"),
        ("'ST JAMES' RD'", "ST JAMES' RD"),
        ("'ST JAMES'   '", "ST JAMES'"),
        ("'ST JAMES'''", "ST JAMES'"),
        ("''", ""),
    ],
)
def test_an_apostrophe_in_a_name(written, name):
    assert split(f"2,{written},11,'1' / it's a comment") == ["2", name, "11", "1"]


def test_a_missing_quotation_mark_swallows_no_values():
    with pytest.raises(RecordError, match="not closed"):
        split("2,'A,11,'B',1")


def test_comments_may_follow_the_last_section(read, case):
    assert len(read(case().replace("Q\n", "// exported\n\n/ by a script\n"))[0].bus) == 4


@pytest.mark.parametrize("name", ["apostrophe.raw", "last-line-comment.raw"])
def test_shared_odd_files(shared, solve, name):
    assert solve(read_raw(shared / "cases" / name)[0]).res_bus.vm_pu[2] == approx(0.9772, abs=5e-5)


def test_ratings_as_currents_are_at_the_buss_base_voltage(read, case):
    text = case(load="3,'1',1,1,1,10,3", transformer="3,2,0,'1'\n0.01,0.5\n1.05,11.55,0,20\n1,0")
    assert said(read(text)[1], "XFRRAT says that ratings are MVA")
    net, notes = read(text.replace("0,100,33", "0,100,33,1,1"))
    assert not said(notes, "XFRRAT")
    assert net.trafo.sn_mva[0] / net.trafo.vn_lv_kv[0] == approx(20 / 11)


def test_fields_that_are_not_used_are_named(read, case):
    plain = case(load="3,'1',1,1,1,10,3,0,0,0,0,1,1,0", branch="2,4,'1',0.1,0.2,0,20")
    text = case(
        load="3,'1',1,1,1,10,3,0,0,0,0,1,0,1", generator="4,'1'" + "," * 12 + "1.05", later={0: "1,1,5"}
    )
    net, notes = read(text.replace("11,1", "11,1,1,1,1,1,0,1.05,0.95,1.1,0.9"))
    for words in ("SCALE", "INTRPT", "GTAP", "PDES", "EVLO"):
        assert said(notes, words)
        assert not said(read(plain)[1], words)
    assert said(read(plain)[1], "NXFRAT")
    assert (net.bus.min_vm_pu[3], net.bus.max_vm_pu[3]) == (0.95, 1.05)
