import random
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter

import fcpflow
from fcpflow.errors import InputError
from fcpflow.pricing.plan import Plan
from fcpflow.readers import forecasts
from fcpflow.readers.periods import read_maxima
from fcpflow.readers.plans import read_plans
from fcpflow.readers.site_names import SiteNames
from fcpflow.readers.study import read_study
from fcpflow.settings.periods import Period

HEADER = "group,parent,demand_mva,trigger_mva,cost_gbp,growth_pct\n"
PLANS = (
    HEADER + "Top,,90,99,400,1.5\nAsh BSP,Top,50,55,100,2.4\nAsh BSP,Top,50,60,200,2.4\nElm,Top,40,,,0.4\n"
)
GROUPS = {"Ash": None, "Elm": None}


def names_of(parents):
    return SiteNames([Plan(group, parent, 1, 1) for group, parent in parents.items()])


def read_forecast(path, parents):
    rows, notes = forecasts.read_forecast(path, names_of(parents))
    return {places[0].group: (one.demand_mw, one.embedded_mw) for places, one in rows}, notes


def read_paths(path, parents):
    rows, _ = forecasts.read_paths([path], names_of(parents))
    return {(one.scenario, places[0].group if places else None): one.demand_mw for places, one in rows}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def said(notes):
    return "\n".join(note.text for note in notes)


def test_a_clean_table_of_plans_needs_no_note(saved):
    plans, notes = read_plans(saved(PLANS))
    assert [(p.group, p.parent, len(p.steps), p.forecasts.rate_pct) for p in plans] == [
        ("Top", None, 1, 1.5),
        ("Ash BSP", "Top", 2, 2.4),
        ("Elm", "Top", 0, 0.4),
    ]
    assert not notes


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PLANS.replace("Ash BSP,Top,50,55", "Ash\xa0BSP,Top,50,55"), "as 'Ash BSP'"),
        (PLANS.replace("Ash BSP,Top,50,60", "ash  bsp\u200b,TOP,50,60"), "'TOP' as 'Top'"),
        (PLANS.replace("Ash BSP,Top,50,60,200,2.4", ",,,60,200,"), "repeats the one above"),
        (PLANS + "Total,,230,214,700,6.7\n", "totals are left out: row 6"),
        (PLANS.replace("Elm", "Ash BSP Total,,100,115,300,\nElm") + "GRAND TOTAL:,,1,1,1,\n", "row 5, row 7"),
        (PLANS.replace(HEADER, HEADER + ",name,(MVA),MVA,£,% p.a.\n"), "units is skipped: row 2"),
        (PLANS.replace(",99,400", ",99 MVA,400 GBP"), "unit beside a number"),
    ],
)
def test_plans_laid_out_for_the_eye_read_as_the_clean_table(saved, text, note):
    plans, notes = read_plans(saved(text))
    assert plans == read_plans(saved(PLANS))[0]
    assert note in said(notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLANS.replace(HEADER, HEADER + ",,MVA,MVA,£k,%\n"), "row 2, column 'cost_gbp': the unit '£k'"),
        (PLANS.replace(",99,", ",99 kVA,"), "row 2, column 'trigger_mva': '99 kVA' is not a number"),
        (PLANS.replace(",99,", ",99%,"), "is a percentage"),
        (PLANS + ",,230,214,700,\n", "row 6.*different values.*blank name"),
        (PLANS.replace("cost_gbp", "Cost"), "the nearest, row 1, has .*'Cost'"),
        ("year,demand_mw,upgrade\n1,1,no\n2,2,perhaps", "neither yes nor no"),
    ],
)
def test_ambiguous_plans_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_plans(saved(text))


def test_a_customer_called_total_is_a_group_and_a_sum_by_another_name_is_doubted(saved):
    plans, notes = read_plans(saved(PLANS + "Total Refinery,,230,214,700,1\n"))
    assert plans[-1].group == "Total Refinery"
    assert "sum of the rows above" in said(notes)


def test_unused_columns_are_named_with_the_nearest(saved):
    _, notes = read_plans(saved(PLANS.replace("parent", "Parent group").replace("growth_pct", "Growth (%)")))
    assert "'Parent group' (did you mean 'parent'?), 'Growth (%)' (did you mean 'growth_pct'?)" in said(notes)


def workbook(path, merges):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(PLANS.splitlines()):
            sheet.write_row(row, 0, [float(c) if c[:1].isdigit() else c for c in line.split(",")])
        for cell, value, style in [("F2", 0.015, "0.0%"), ("F3", 0.024, 10), ("F4", 2.4, '0.0"%"')]:
            sheet.write(cell, value, book.add_format({"num_format": style}))
        for cells, value in merges.items():
            sheet.merge_range(cells, value)
    return path


def test_a_workbook_with_percent_formats_and_merged_cells(saved, tmp_path):
    plans, notes = read_plans(workbook(tmp_path / "t.xlsx", {"A3:A4": "Ash BSP", "B3:B5": "Top"}))
    assert plans == read_plans(saved(PLANS))[0]
    assert "as shown, such as 1.5%" in said(notes) and "merged cell" in said(notes)
    with pytest.raises(InputError, match="row 3, column 'cost_gbp': is merged"):
        read_plans(workbook(tmp_path / "t.xlsx", {"E3:E4": 300}))


def test_price_passes_on_repairs_and_warns_of_fractions(saved):
    path = saved(PLANS.replace("1.5", "0.015"))
    record = fcpflow.price(path, method="FCP", settings={"pricing.discount_pct": 0.069}).record
    assert "'FCP' is read as 'fcp'" in str(record["assumptions"])
    assert "write 1.5" in str(record["warnings"]) and "write 6.9" in str(record["warnings"])


@pytest.mark.parametrize(
    "text",
    [
        "group,year,demand_mw\nAsh,2030,100\nAsh,2032,121\n",
        "group,year,demand_mw\nAsh,2030/31,100\n,FY2031-2032,110\n,32/33,121\n",
        "Group,2032 (MW),2030 (MW)\nASH,121,100\nTotal,121,100\n",
        "scenario,group,2030/31,2031/32,2032/33\n,,MW,MW,MW\nLow,Ash,60,,61\nLow,Ash,40,-,60\n",
    ],
)
def test_years_may_be_wide_financial_or_missing(saved, text):
    forecast, notes = read_forecast(saved(text), GROUPS)
    assert forecast == {"Ash": (pytest.approx((100, 110, 121)), ())}
    assert notes


def test_a_gap_from_zero_is_a_straight_line(saved):
    text = "group,year,demand_mw,generation_mw\nAsh,1,4,\nAsh,3,9,8\n"
    assert read_forecast(saved(text), GROUPS)[0]["Ash"] == (pytest.approx((4, 6, 9)), (0, 4, 8))


def test_wide_paths(saved):
    paths = read_paths(saved("scenario,group,2030,2032\nHigh,Ash,1,4\nhigh,all,1,9\n"), GROUPS)
    assert paths == {("High", "Ash"): (1, 2, 4), ("High", None): (1, 3, 9)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "group,year,demand_mw\nAsh,2026/28,1\nAsh,2027/28,1",
            "row 2, column 'year': '2026/28' is not a year",
        ),
        (
            "group,year,demand_mw\nAsh,2026/27,1\nAsh,2030,1",
            "row 3, column 'year': '2030' is a calendar year",
        ),
        ("group,year,demand_mw\nAsh,2026,1\nAsh,2207,1", "gap between 2026 and 2207"),
        ("scenario,group,2026,2027\nLow,Ash,1,2\nHigh,Ash,1,3", "row 3, column 'scenario'.*one scenario"),
        ("group,2026,2027,2028\nAsh,1,2,3\nAsh,1,,3", "2027 has 1 figures to add up, but 2026 has 2"),
        ("group,2026,2027,2028\nAsh,1,2,3\nElm,,2,3", "row 3.*must start with"),
        ("group,2026,2027\n,kW,kW\nAsh,1,2", "column '2026' is in 'kW'"),
        ("group,2026,2027\nAsh,1,soon", "row 2, column '2027': 'soon' is not a number"),
    ],
)
def test_ambiguous_years_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_forecast(saved(text), GROUPS)


def test_the_shared_cases(shared):
    cases = shared / "cases"
    clean, _ = read_plans(cases / "plans-clean.csv")
    for name in (
        "percent-cells.xlsx",
        "nbsp-second-row.csv",
        "case.csv",
        "merged-cells.csv",
        "total-row.csv",
    ):
        plans, notes = read_plans(cases / f"plans-{name}")
        assert (plans, len(notes)) == (clean, 1)
    assert said(read_plans(cases / "plans-header-words.csv")[1]).count("did you mean") == 2
    names = ("Aldminster", "Brackenby", "Corvenham", "Dunstow", "Fellgarth", "Gullhaven")
    forecast, _ = read_forecast(cases / "forecast-financial-years.csv", {f"{n} BSP": None for n in names})
    assert forecast["Aldminster BSP"][0] == (69.0, 70.9, 72.9, 75.0, 77.1, 79.2)
    sites = {"Abbey Fields 11 kV": None, "Ashmere 11 kV": None}
    for name, in_2035, years in [("dfes-wide.csv", 16.77, 25), ("dfes-five-yearly.csv", 20.88, 15)]:
        path = next(iter(read_paths(cases / name, sites).values()))
        assert (path[0], path[9], len(path)) == (14.8, in_2035, years)


def maxima(path):
    return read_maxima(path, [Period(name="day")], {"Ash": 0.9})


SAMPLES = [
    (read_plans, PLANS),
    (read_plans, "group,year,demand_mw,spend_gbp,upgrade\nAsh,2026/27,1,5,no\nAsh,2027/28,2,6,yes"),
    (lambda path: read_forecast(path, GROUPS), "group,year,demand_mw,generation_mw\nAsh,1,4,1\nAsh,3,9,8"),
    (lambda path: read_paths(path, GROUPS), "scenario,group,2026,2030\n,,MW,MW\na,Ash,1,2\n,all,3,4"),
    (maxima, "timestamp,substation,transformer,reading type,mva,mw\n6 Jan 2025 3:00,Ash,T,Demand,1,1\n" * 2),
    (maxima, "group,date,period,demand_mw\nAsh,30/03/2025,3,1\nAsh,26-Oct-25,50,2"),
    (read_study, "pricing.method = 'FCP',growth.by_group.a = '1%',sensitivity.rates_pct = [0.01]"),
]
ODD = [
    *(
        "",
        "-",
        "Total",
        "MW",
        "£k",
        "5%",
        "0",
        "-1",
        "1e308",
        "1e-320",
        "9" * 5000,
        "\u00b2",
        "\u0663",
        "\xa0",
    ),
    *("2026", "2026/27", "9999", "year", "group", "Ash", "Top", "1,2", "\n", '"', "#REF!", "5 MVA", "Volts"),
    *("30 Mar 2025 01:00", "31 Dec 9999 23:59:59.9", "1 Jan 1970 0:00+23:30", "1 May 25 13:00 PM", "\u200b"),
]


@pytest.mark.parametrize(("read", "text"), SAMPLES, ids=range(len(SAMPLES)))
def test_no_edit_gives_a_traceback(saved, read, text):
    rng, refused = random.Random(1), 0
    for _ in range(150):
        rows = [line.split(",") for line in text.splitlines()]
        for _ in range(rng.randint(1, 3)):
            row = rng.choice(rows)
            place = rng.randrange(len(row) + 1)
            row[place : place + rng.choice([0, 1, 1, 1, 9])] = rng.sample(ODD, rng.choice([0, 1, 1, 1]))
        try:
            read(saved("\n".join(("\n" if read is read_study else ",").join(row) for row in rows)))
        except InputError:
            refused += 1
    assert 15 < refused < 150


def test_no_damage_inside_an_archive_or_workbook_gives_a_traceback(tmp_path):
    rng = random.Random(1)
    with zipfile.ZipFile(workbook(tmp_path / "whole.xlsx", {"B3:B5": "Top"})) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(40):
        name = rng.choice(["xl/styles.xml", "xl/worksheets/sheet1.xml"])
        data = bytearray(parts[name])
        data[rng.choice([n for n, byte in enumerate(data) if chr(byte).isdigit()])] = rng.choice(b"0189A<")
        with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
            for part, content in (parts | {name: bytes(data)}).items():
                archive.writestr(part, content)
        with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("t.csv", PLANS)
        data = bytearray((tmp_path / "t.zip").read_bytes())
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / "t.zip").write_bytes(data)
        for path in (tmp_path / "t.xlsx", tmp_path / "t.zip"):
            with suppress(InputError):
                assert read_plans(path)[0]
