import pytest

from fcpflow.errors import InputError
from ltds_tables import GSP, nged, read, replaced, ukpn


def without(tables, name):
    return {key: rows for key, rows in tables.items() if key != name}


@pytest.mark.parametrize("tables", [nged(), ukpn()])
def test_a_missing_transformer_table_is_a_fault(tmp_path, tables):
    with pytest.raises(InputError, match=r"no table of two-winding transformers.*lower voltage"):
        read(tmp_path, without(tables, "transformers"))


def test_demand_at_the_source_voltage_needs_no_transformers(tmp_path):
    tables = without(nged(), "transformers")
    tables["demand"] = [tables["demand"][0], tables["demand"][-1]]
    assert read(tmp_path, tables)[0].load.p_mw.sum() == 10


@pytest.mark.parametrize(("name", "said", "unsaid"), [("faults", 4, 5), ("generation", 5, 4)])
def test_a_missing_optional_table_is_noted(tmp_path, name, said, unsaid):
    notes = read(tmp_path, without(nged(), name))[1]
    assert f"(table {said})" in notes
    assert f"(table {unsaid})" not in notes


def test_a_readme_and_a_subfolder_are_left_out(tmp_path):
    (tmp_path / "readme.txt").write_text('"Draft" tables, for comment\n')
    (tmp_path / "sub.csv").mkdir()
    net, notes = read(tmp_path, nged())
    assert net.load.p_mw.sum() == 18
    assert "left out: readme.txt" in notes
    assert "not read: sub.csv" in notes


def test_a_damaged_table_in_a_text_file_is_still_refused(tmp_path):
    (tmp_path / "five.txt").write_text("\n".join([*nged()["generation"], '"Moor" 132,Ash']))
    with pytest.raises(InputError, match=r"five\.txt: row 5"):
        read(tmp_path, without(nged(), "generation"))


def test_footnotes_are_left_out(tmp_path):
    net, notes = read(tmp_path, {name: [*rows, "", "* See section 2"] for name, rows in nged().items()})
    assert (len(net.trafo), net.load.p_mw.sum()) == (4, 18)
    assert "transformers.csv is taken as a footnote: row 8" in notes


def test_a_row_cut_short_is_no_footnote(tmp_path):
    tables = nged()
    tables["transformers"].append(GSP)
    with pytest.raises(InputError, match="row 7, column 'Node 1': is blank"):
        read(tmp_path, tables)


@pytest.mark.parametrize(
    ("name", "copied", "named"),
    [("circuits", 4, "MOOR1_&1 to ASH1"), ("transformers", 1, "ASH1 to ASH3_#T")],
)
def test_rows_pasted_twice_are_warned_of(tmp_path, name, copied, named):
    tables = nged()
    assert "pasted twice" not in read(tmp_path, tables)[1]
    tables[name].append(tables[name][copied])
    assert f"overstated: {named} ({name}.csv row {len(tables[name])})." in read(tmp_path, tables)[1]


@pytest.mark.parametrize("nodes", ['"ASH3, ASH3_#L"', "ASH3"])
def test_a_bsp_has_its_firm_capacity_on_one_bus(tmp_path, nodes):
    tables = replaced(nged(), "demand", "-,ASH3,", f"-,{nodes},")
    if nodes == "ASH3":
        tables["demand"].append(f"{GSP},Ash (GT2),-,ASH3_#L,Updated,4,1,4.4,3,90,47.64%")
    bus = read(tmp_path, tables)[0].bus
    assert list(bus.node[bus.firm_capacity_mva == 90]) == ["ASH3", "ELM3"]
