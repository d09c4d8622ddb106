import random
import re

import pytest
from pandas.testing import assert_frame_equal

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.settings import Study


def values(table, columns, row=0):
    return list(table.iloc[row][columns.split()])


@pytest.mark.parametrize("version", range(30, 36))
def test_each_version_gives_the_hand_figures(read, in_version, version):
    net, notes = read(in_version(version))
    assert list(net.bus.name) == ["1 GRID", "2 BSP, A/B", "3 Ynys Môn"]
    assert net.line.name[0] == "2 BSP, A/B - 3 Ynys Môn (1)"
    # 10.89 ohm is 1 pu, and 57.158 MVA is 1 kA.
    assert values(net.line, "length_km r_ohm_per_km x_ohm_per_km c_nf_per_km") == pytest.approx(
        [4, 0.27225, 0.5445, 730.739]
    )
    ratings_ka = values(net.line, "max_i_ka max_i_ka_emergency max_i_ka_summer")
    assert ratings_ka == pytest.approx([0.34991, 0.41989, 0.27993], abs=1e-5)
    assert values(net.trafo, "sn_mva sn_mva_emergency sn_mva_summer shift_degree") == [60, 78, 50, 30]
    assert values(net.trafo, "vkr_percent vk_percent") == pytest.approx([0.6, 12.01499])
    taps = values(net.trafo, "tap_min tap_neutral tap_pos tap_max tap_step_percent target_vm_pu")
    assert taps == pytest.approx([-12, 0, 2, 8, 1.25, 1.02])
    assert values(net.trafo, "tap_side regulated_side tap_locked") == ["hv", "lv", False]
    assert values(net.load, "bus p_mw q_mvar") == [3, 10, 3]
    assert net.shunt[["bus", "p_mw", "q_mvar"]].to_numpy().tolist() == [[2, 0.1, -2], [3, 0, -3]]
    machine = values(net.gen, "p_mw vm_pu min_q_mvar max_q_mvar sn_mva xdss_pu rdss_ohm")
    assert machine == pytest.approx([4, 1.01, -1, 2, 5, 0.2, 4.356])
    assert values(net.ext_grid, "vm_pu va_degree s_sc_max_mva rx_max") == pytest.approx(
        [1.02, 5, 1.1 * 1990.074, 0.1]
    )
    assert any("no version" in note.text for note in notes) == (version == 30)


@pytest.mark.parametrize(
    ("separator", "newline", "encoding"),
    [(" ", "\n", "utf-16"), ("\t", "\r\n", "cp1252"), (" ,\t", "\r", "utf-8-sig")],
)
def test_the_way_of_saving_changes_nothing(read, in_version, separator, newline, encoding):
    text = in_version(33).replace(",,,", ",9999,-9999,")
    clean, _ = read(text)
    saved, _ = read(re.sub(",(?! A/B)", separator, text).replace("\n", newline), encoding)
    for table in ("bus", "line", "trafo", "load", "gen", "shunt", "ext_grid"):
        assert_frame_equal(saved[table], clean[table])


@pytest.mark.parametrize(
    ("section", "record", "named"),
    [
        (1, "'LINK',{},1,10,400\n1,1\n2,1", "two-terminal DC line LINK"),
        (2, "'LINK',{},1\n1,1\n2,2", "VSC DC line LINK"),
        (4, "'MESH',1,1,1,{}\n1,1\n1,1\n1,2", "multi-terminal DC line MESH"),
        (9, "'SVC',2,0,{}", "FACTS device SVC"),
        (11, "'BOX','MODEL',1,2,2,0,0\n{},1,2\n0,1.5", "GNE device BOX"),
        (12, "3,'1',{}", "induction machine 3"),
    ],
)
def test_other_equipment_is_refused_only_in_service(read, case, section, record, named):
    with pytest.raises(InputError, match=rf"case.raw: line \d+, {named}: is unsupported"):
        read(case(later={section: record.format(1)}))
    net, _ = read(case(later={section: record.format(0), 10: "2,0,0,1,,,,,,5"}))
    assert list(net.shunt.q_mvar) == [-5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0,100,33", "0,100,29", "version 29"),
        ("0,100,33", "1,100,33", "changes to another case"),
        ("132,3", "132,1", "no swing bus"),
        ("4,'FARM'", "3,'FARM'", "line 7, bus 3: an earlier bus"),
        ("'FARM'", "'FARM", "line 7: a quotation mark"),
        ("'FARM'", "x" * 6000, "line 7: is longer"),
        ("Q\n", "1\n" * 1_000_001, "limit of 1,000,000"),
    ],
    ids=range(7),
)
def test_bad_files_name_the_cause(read, case, old, new, message):
    with pytest.raises(InputError, match=message):
        read(case().replace(old, new))


def test_faults_are_listed_together(read, case):
    with pytest.raises(InputError) as error:
        read(
            case(
                load="9,'1'\n2,'1',1,1,1,nan",
                branch="2,4,'1',0.1",
                transformer="1,2\n0,1\n1,,,,,,,,,,,,,7\n1",
            )
        )
    causes = ("bus 9 is not", "PL must be", "X is missing", "correction tables")
    assert all(cause in fault for cause, fault in zip(causes, error.value.faults, strict=True))


def test_a_file_cut_short_is_never_read_as_a_smaller_network(read, in_version):
    lines = in_version(33).splitlines()
    for kept in range(len(lines) - 1):
        with pytest.raises(InputError, match="ends too soon"):
            read("\n".join(lines[:kept]))


def damage(text, rng):
    lines = text.splitlines()
    kind = rng.randrange(8)
    if kind == 0:
        return text[: rng.randrange(len(text))] + rng.choice(["", "\nQ"])
    if kind == 1:
        start = rng.randrange(len(lines))
        part = lines[start : start + 4]
        lines[start : start + 4] = rng.sample(part, len(part))
        return "\n".join(lines)
    if kind == 2:
        at = rng.randrange(len(text))
        return text[:at] + chr(rng.randrange(256)) + text[at + 1 :]
    number = rng.choice(list(re.finditer(r"(?<=,)-?[\d.]+", text)))
    odd = ["", "0", "-1", "1", "2", "3", "4", "1e11", "1e-19", "-1e9", "1e999", "nan", "'", "0.5", "999999"]
    return text[: number.start()] + rng.choice(odd) + text[number.end() :]


def test_damaged_files_give_only_input_errors(read, in_version, case, rounds=80, seed=3):
    three = (
        "1,2,3,'1',3,3,2,2e4,0.005,2,'',1\n9e4,0.1,60,9e4,0.1,20,9e4,0.15,20\n1,132,0,60,0,0,1,2\n1,33\n1,11"
    )
    other = case("3,'1',1,1,1,5,1,1,1,1,-1", "", "4,'1',2,0,1,-1,1", "2,4,'1',0,0.1,0,9,9,9,0,0.1,0,0", three)
    texts = [in_version(30), in_version(35), other]
    rng, refused = random.Random(seed), 0
    for _ in range(rounds):
        try:
            prepare(read(damage(rng.choice(texts), rng))[0], Study())
        except InputError:
            refused += 1
    assert 0 < refused < rounds
