import io

import openpyxl
import pytest

from fcpflow.reports import sites
from fcpflow.reports.site_words import cause, due, verdict
from fcpflow.reports.workbook import workbook_bytes
from fcpflow.results.schema import make_table
from site_tables import ODD, OVERLOAD, connect_tables, headroom_tables, scheme, site_rows

STOP = "Ash T1 overloads with Ash T2 out"


def book_of(tables):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(tables, tables.record)))


@pytest.mark.parametrize(
    ("headrooms", "options", "expected"),
    [
        ([3, 2, 0.01], {}, ""),
        ([3, 0, 1], {}, "2027"),
        ([-1, -2, -3], {}, "2026"),
        ([3, 2, -1], {"base_year": None}, "+2"),
        ([3, 2, -1], {"ahead": (0, 4, 9)}, "by 2035"),
        ([-1, -2, -3], {"ahead": (4, 5, 6)}, "by 2030"),
        ([3, None, -1], {"caveats": ("", "failed", "")}, "by 2028"),
        ([3, None, 1], {"caveats": ("", "failed", "")}, "not known"),
    ],
)
def test_the_year_in_which_headroom_runs_out(headrooms, options, expected):
    [one] = sites.series(make_table("substations", site_rows("Ash", "North", "", headrooms, **options)))
    assert sites.runs_out(one) == expected


def test_the_workbook_has_a_row_for_each_substation_and_scenario():
    book = book_of(headroom_tables())
    grids = ["demand headroom", "inverter headroom", "synchronous headroom"]
    assert book.sheetnames == [*grids, "substations", "settings", "notes"]
    head, *rows = book["demand headroom"].values
    assert head[5:] == ("2026", "2027", "2028", "Runs out", "Caveats") and len(rows) == 8
    assert rows[0][5:] == (None, None, None, None, "no-limit")
    assert rows[3] == ("Ash", "North", 11, "High", "MW", 3, 0.5, -0.04, "2028", None)
    assert rows[5][5:] == (20, None, None, "not known", "failed (2027 to 2028)")
    assert rows[7][-1] == "intertrip; not-cleared-here (2027 to 2028)"
    assert [list(book[name].values)[3][4:6] for name in grids[1:]] == [("MVA", 20), ("MVA", 6)]
    assert (book["demand headroom"]["A6"].value, book["demand headroom"]["A6"].data_type) == (ODD, "s")

    [marked] = book["demand headroom"].conditional_formatting
    [rule] = marked.rules
    assert (str(marked.sqref), rule.operator, rule.formula) == ("A2:J9", "lessThan", ["0"])
    notes = " ".join(text for _, text in book["notes"].values)
    assert "power factor of 0.95" in notes and "intertrip: some generators" in notes


def test_generation_that_was_not_studied_has_no_sheet():
    book = book_of(headroom_tables(settings={"generation": {"enabled": False}}))
    assert book.sheetnames == ["demand headroom", "substations", "settings", "notes"]


def test_a_cause_names_the_switching_and_the_season():
    row = OVERLOAD | {"limit_scenario": "maintenance", "limit_switching_name": "the tie"}
    assert cause(row) == f"{STOP} and the tie closed, in the maintenance season"
    assert cause(row, "inverter_") == ""
    assert cause({"inverter_limit_kind": "supply"}, "inverter_") == "the busbar has no supply"


@pytest.mark.parametrize(
    ("headrooms", "said", "unsaid"),
    [
        (
            [9, 8, 7],
            ["fits at Ash in 2026", "every year to 2028", "is 9.00 MW", "Up to 7.00 MW"],
            "no longer",
        ),
        ([7, 6, 4, 6], ["until 2027", f"In 2028 it no longer fits: {STOP}.", "Up to 4.00"], "last studied"),
        ([7, 4, -1], ["but not the year after", "runs out in 2028 even without it"], "Up to"),
        ([7, 7, None], ["until 2027", "2028 could not be studied"], "every year"),
        ([3, 2, 6], ["does not fit at Ash", STOP, "fits then is 3.00 MW", "first fit in 2028"], "until"),
        ([-2, -3], ["does not fit", "No size fits", "2.00 MW"], "largest"),
        ([None, None], ["not known to fit"], "does not fit"),
    ],
)
def test_the_verdict(headrooms, said, unsaid):
    text = verdict(connect_tables(headrooms))[0]
    assert [part for part in said if part not in text] == [] and unsaid not in text


def test_a_verdict_with_no_calendar():
    text = verdict(connect_tables([7, 6, 4], base_year=None))[0]
    assert "in the base year" in text and "until year +1" in text


def test_the_verdict_counts_the_schemes_that_change():
    schemes = [scheme("new", None, 2), scheme("sooner", 5, 1), scheme("sooner", 6, 2), scheme("same", 3, 3)]
    text = verdict(connect_tables([3], schemes, 123_456))[1]
    assert "needs 1 new scheme and brings 2 schemes forward" in text
    assert "rises by £123,456, at illustrative costs" in text


def test_a_limit_with_no_scheme_is_never_called_free():
    text = verdict(connect_tables([3], [scheme("new", None, 0, flags="unresolved", cost_gbp=0)]))[1]
    assert "the true cost may be higher" in text and "does not change" not in text and "needs" not in text


def test_no_cost_is_given_when_reinforcement_is_off():
    off = {"settings": {"reinforcement": {"enabled": False}}}
    assert verdict(connect_tables([3], added_gbp=None, changes=off))[1].startswith("Reinforcement is off")


@pytest.mark.parametrize(("headrooms", "is_explained"), [([3], True), ([9, 3], True), ([9, 8], False)])
def test_a_connection_that_does_not_fit_but_costs_nothing_is_explained(headrooms, is_explained):
    text = verdict(connect_tables(headrooms, [scheme("same", 0, 0)]))[1]
    assert "adds no scheme" in text and ("triggers no scheme" in text) == is_explained


def test_a_scheme_that_moves_within_a_year_shows_by_how_much():
    moved = scheme("sooner", 5, 5, years_without=5.8, years_with=5.2)
    assert [due(moved, side) for side in ("without", "with")] == [
        "2031 (in 5.8 years)",
        "2031 (in 5.2 years)",
    ]
