import random
import subprocess
import sys
import zipfile
from datetime import datetime

import pandas as pd
import pytest
from pydantic import ValidationError

from fcpflow.errors import InputError
from fcpflow.readers.clock import from_settlement, on_clock, parse_half_hour
from fcpflow.readers.periods import read_maxima
from fcpflow.settings.periods import DEFAULT_PERIODS, Period

TWO = [Period(name="night", start="23:00", end="07:00"), Period(name="day")]
MAXIMA, STAMPED = "group,period,demand_mva", "group,timestamp,demand_mva"
SETTLED = "group,date,settlement_period,demand_mva"


def read(folder, rows, periods=TWO):
    path = folder / "demand.csv"
    path.write_text("\n".join(rows))
    maxima, notes = read_maxima(path, periods, {"Ash": 0.8, "Elm": 1.0})
    return maxima, "\n".join(note.text for note in notes)


def test_maxima_in_mw_become_mva_in_the_order_of_the_periods(tmp_path):
    maxima, notes = read(tmp_path, ["Group,Period,Demand (MW)", "ash,Day,8", "Ash,night,4"])
    assert list(maxima["Ash"].items()) == [("night", 5), ("day", 10)]
    assert "no rows for these groups: Elm" in notes


@pytest.mark.parametrize(
    ("date", "period", "clock"),
    [
        ("30/03/2025", "3", "02:00"),
        ("30/03/2025", "46", "23:30"),
        ("2025-10-26", "5", "01:00"),
        ("2025-10-26", "50", "23:30"),
        ("1/7/25", "15", "07:00"),
    ],
)
def test_settlement_periods_follow_the_clock_changes(date, period, clock):
    assert f"{from_settlement(date, period):%H:%M}" == clock


@pytest.mark.parametrize(
    "text",
    [
        *("01/07/2025 7:00", "2025-07-01T06:00Z", "2025-07-01 07:00:00+01:00", "2025/07/01 06:00 UTC"),
        *(
            "1 Jul 2025 07:00",
            "01-JUL-25 07:00:00",
            "Tuesday, 1st July 2025 7:00 am",
            "Jul 1, 2025 07:00 BST",
        ),
        *("01JUL2025:07:00:00", "2025-07-01 06:59:59.997000"),
    ],
)
def test_timestamps_are_day_first_or_iso_or_name_the_month(text):
    assert on_clock(parse_half_hour(text)).replace(tzinfo=None) == datetime(2025, 7, 1, 7)


@pytest.mark.parametrize("header", [STAMPED, SETTLED])
def test_a_year_of_readings_agrees_with_pandas(tmp_path, header):
    times = pd.date_range("2025-01-01", "2025-12-31 23:30", freq="30min", tz="Europe/London")
    rng = random.Random(1)
    mva = pd.Series([rng.randrange(10**6) for _ in times])
    days = pd.Series(times.strftime("%d/%m/%Y"))
    numbered = days + "," + (days.groupby(days).cumcount() + 1).astype(str)
    stamps = times.strftime("%d/%m/%Y %H:%M") if header == STAMPED else numbered
    rows = [header, *(f"Elm,{stamp},{value}" for stamp, value in zip(stamps, mva, strict=True))]
    maxima, notes = read(tmp_path, rows, DEFAULT_PERIODS)
    winter, day, work = times.month.isin([11, 12, 1, 2]), times.hour >= 7, times.weekday < 5
    peak = winter & work & times.hour.isin([16, 17, 18])
    masks = [peak, winter & work & day & ~peak, winter & ~work & day, ~winter & day, ~day]
    assert list(maxima["Elm"].values()) == [mva[mask].max() for mask in masks]
    assert "gaps" not in notes
    assert "not added" not in notes


def test_doubtful_readings_are_warned_of(tmp_path):
    rows = ["Ash,2025-01-06 06:30,-2", "Ash,2025-01-06 07:00,3", "Ash,2025-01-06 07:00,4"]
    maxima, notes = read(tmp_path, [STAMPED, *rows, "Ash,2025-01-06 23:00,"])
    assert maxima == {"Ash": {"night": 0, "day": 4}}
    for text in ("too low: row 5", "taken: row 4", "3 of 17,520", "zero: Ash (night)"):
        assert text in notes


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([MAXIMA, "Yew,day,1"], "row 2, column 'group': there is no group 'Yew'"),
        ([MAXIMA, "Ash,dusk,1"], "there is no period 'dusk'; choose from night, day"),
        ([MAXIMA, "Ash,day,1"], "'Ash' has no demand for 'night'"),
        ([MAXIMA, "Ash,day,1", "Ash,day,2"], "row 3: repeats"),
        ([MAXIMA], "has no rows"),
        (["group,demand_mva", "Ash,1"], "needs one table"),
        ([SETTLED, "Ash,30/03/2025,47,1"], "which has 1 to 46"),
        ([SETTLED, "Ash,31/03/2025,49,1"], "which has 1 to 48"),
        ([SETTLED, "Ash,26/10/2025,0,1"], "which has 1 to 50"),
        ([STAMPED, "Ash,30/03/2025 01:30,1"], "clocks skip"),
        ([STAMPED, "Ash,01/31/2025 01:30,1"], "is not a date"),
        ([STAMPED, "Ash,6 Jam 2025 01:30,1"], "row 2, column 'timestamp': .* is not a date"),
        ([STAMPED, "Ash,45688.5,1"], "day number"),
        ([STAMPED + ",Reading Type", "Ash,6/1/25,1,Import", "Ash,6/1/25,1,Volts"], "mixes Import, Volts"),
        ([STAMPED, "Ash,31/01/2025 01:10,1"], "not on the hour or half hour"),
    ],
)
def test_bad_tables_are_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, rows)


@pytest.mark.parametrize("keys", [{"start": "16:15"}, {"end": "00:00"}, {"months": [13]}, {"months": []}])
def test_bad_periods_are_refused(keys):
    with pytest.raises(ValidationError):
        Period(name="peak", **keys)


def test_month_names_and_a_twelve_hour_clock(tmp_path):
    rows = ["Ash,6 Jan 2025,12:30 AM,3", "Ash,6 Jan 2025,12:30 PM,5", "Ash,6 Sept 2025,11:00 PM,4"]
    assert read(tmp_path, ["group,date,time,demand_mva", *rows])[0] == {"Ash": {"night": 4, "day": 5}}


def test_an_operators_zipped_export_adds_transformers_and_keeps_only_demand(tmp_path):
    rows = ["Timestamp,Substation Name,Transformer,Reading Type,MVA,MW"]
    for time, first, second in [("03:00", 1, 2), ("12:00", 10, 4), ("13:00", 6, 9), ("14:00", -20, -20)]:
        for name, mw in (("GT1", first), ("GT2", second)):
            rows += [
                f"2025-01-06 {time},Ash 33kV,{name},{k}" for k in (f"Demand,{abs(mw)},{mw}", "Import,99,99")
            ]
    with zipfile.ZipFile(tmp_path / "flows.zip", "w") as archive:
        archive.writestr("flows/ash.csv", "\n".join(rows))
        archive.writestr("__MACOSX/flows/._ash.csv", "\0")
        archive.writestr("README.txt", "Open data")
    for path in (tmp_path / "flows.zip", tmp_path):
        assert read_maxima(path, TWO, {"Ash 33 kV": 1.0})[0] == {"Ash 33 kV": {"night": 3, "day": 15}}


@pytest.mark.parametrize(
    ("first", "skipped_mva", "note", "day"),
    [("00:00", 1, "taken as UTC", 9), ("00:00", 0, "are left out", 1), ("00:30", 0, "end its half hour", 1)],
)
def test_readings_that_run_through_the_spring_clock_change(tmp_path, first, skipped_mva, note, day):
    # The 9 MVA start at 06:30 as written, which is 07:30 by the clock if that is UTC.
    values = [1, 1, skipped_mva, skipped_mva, *[1] * 9, 9, *[1] * 34]
    times = pd.date_range(f"2025-03-30 {first}", periods=48, freq="30min")
    maxima, notes = read(tmp_path, [STAMPED, *(f"Ash,{t},{v}" for t, v in zip(times, values, strict=True))])
    assert maxima["Ash"] == {"day": day, "night": 10 - day}
    assert note in notes


def test_the_shared_readings_agree_with_pandas(shared):
    (archive,) = (shared / "data/readings").glob("*.zip")
    rows = pd.read_csv(archive, parse_dates=["Timestamp"]).query("`Reading Type` == 'Demand' and MW > 0")
    night = (rows.Timestamp - pd.Timedelta("30min")).dt.hour.isin([23, *range(7)])
    expected = {"night": rows.MVA[night].max(), "day": rows.MVA[~night].max()}
    maxima, _ = read_maxima(archive, TWO, {"Cardiff North 33 kV": 1.0})
    assert maxima["Cardiff North 33 kV"] == pytest.approx(expected)
    groups = {"Aldminster BSP": 1.0, "Dunstow BSP": 1.0}
    maxima, _ = read_maxima(shared / "cases/readings-month-name.csv", TWO, groups)
    assert maxima["Aldminster BSP"] == {"night": 36.2, "day": 72.4}


def test_pandapower_is_not_imported():
    code = "import sys, fcpflow.readers.periods; sys.exit('pandapower' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
