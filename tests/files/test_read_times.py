"""Dates, clock times and durations."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from spreadsheets import FORMATS, xlsx

import ssdesign as ss

START = dt.datetime(2025, 3, 13, 8)
LIVES = [dt.timedelta(hours=6.5), dt.timedelta(hours=36.25)]
ENDS = [START + life for life in LIVES]


def text(rows):
    return io.StringIO(rows.replace(" / ", "\n"))


def hours(source, **options):
    source = text(source) if isinstance(source, str) else source
    return ss.read_data(source, **{"time_unit": "hours"} | options).time.tolist()


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y%m%dT%H%M%S",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        "%B %d, %Y at %I:%M%p",
        "%d%b%Y:%H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
    ],
)
def test_forms_of_dates(form):
    rows = " / ".join(f"{START:{form}};{end:{form}};F" for end in ENDS)
    assert hours("Start;End;Status / " + rows) == [6.5, 36.25]
    assert hours("Soak;Failed at;Status / " + rows, ignore="Soak", started=START) == [6.5, 36.25]
    assert hours("In;Out;Status / " + rows, started="In", time="Out") == [6.5, 36.25]


@pytest.mark.parametrize(
    "cells",
    [
        "6:30:00 / 36:15:00",
        "06:30 / 36:15",
        "0 days 06:30:00 / 1 days 12:15:00",
        "6:30:00 / 1 day, 12:15:00",
        "06:30:00 / 1.12:15:00",
        "6.5h / 1d 12h 15m",
        "PT6H30M / P1DT12H15M",
    ],
)
def test_forms_of_durations(cells):
    rows = "time;status / " + cells.replace(" / ", ";F / ") + ";S"
    assert hours(rows) == [6.5, 36.25]
    assert hours(rows, time_unit="minutes") == [390, 2175]
    assert hours(rows.replace("time", "Time (h)"), time_unit=None) == [6.5, 36.25]


@pytest.mark.parametrize(
    ("rows", "options", "times"),
    [
        ("time / 23:30 / 00:15 / 7:00", {"started": "22:00"}, [1.5, 2.25, 9]),
        ("time / 11:30 PM / 12:15 AM / 12:00 pm", {"started": dt.time(22)}, [1.5, 2.25, 14]),
        ("Failure Time / 2025-03-13 9:30", {"started": START}, [1.5]),
        ("start,time / 08:00,6:30:00 / 09:00,36:15:00", {}, [6.5, 36.25]),
        ("Time In,Time Out / 2025-03-01 08:00,2025-03-02 09:00", {}, [25]),
        ("Date,Time / 2025-03-02,12:30:00 / 2025-03-04,36:30:00", {}, [12.5, 36.5]),
        ("Date,Time / 2025-03-02,12:30:00", {"started": 0}, [12.5]),
        ("start,end / 22:00,01:30 / 08:00,09:00", {}, [3.5, 1]),
        ("time / 12:30:00 / 6:00:00", {"started": 0}, [12.5, 6]),
        ("Elapsed (mm:ss) / 30:00 / 7:30", {}, [0.5, 0.125]),
        ("Date,Time / 2025-03-14,08:30 / 2025-03-13,9:00 PM", {"started": START}, [24.5, 13]),
        ("Start Date,Start Time,End Date,End Time / 13.3.2025,8:00,14.3.2025,24:00", {}, [40]),
        ("Date,Start,End / 2025-03-13,22:00,02:00", {}, [4]),
        ("Date / 2025-03-15", {"started": dt.date(2025, 3, 13), "time_unit": "days"}, [2]),
        ("time / 01/02/2025", {"started": "2025-01-01", "date_order": "mdy"}, [24]),
        ("time / 01/02/2025", {"started": "31/01/2025"}, [24]),
        ("time / 2025-03-30T12:00+02:00", {"started": "2025-03-29 12:00 CET"}, [23]),
        ("time / 2025-03-30 12:00", {"started": "2025-03-29 12:00", "time_zone": "Europe/Berlin"}, [23]),
        ("time / 2025-03-30T10:00Z", {"started": "2025-03-29 12:00", "time_zone": "Europe/Berlin"}, [23]),
        ("Start Date,Failure Date,Hours / 2025-03-13,2025-03-20,12", {}, [12]),
    ],
)
def test_clocks(rows, options, times):
    assert hours(rows, **options) == times


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (
            "time / 01/02/2025",
            {"started": "2025-01-01"},
            "line 2.*'dmy' for 2025-02-01.*'mdy' for 2025-01-02",
        ),
        ("time / 25/03/14", {"started": "2001-01-01"}, "'dmy'.*'ymd'"),
        ("time / 13/02/2025 / 02/14/2025", {"started": "2025-01-01"}, "line 3.*no such date"),
        ("time / 2025-03-14", {}, "line 2.*started="),
        ("time / 2025-03-14", {"started": "08:00"}, "line 2.*started="),
        ("time / 12:30", {}, "started= .*'08:00'.*started=0"),
        ("time / 36:15:00", {"time_unit": None}, "time_unit="),
        ("time / 36:15:00", {"time_unit": "horus"}, "Did you mean 'hours'"),
        ("time / 14:00 / 11:00", {"started": "08:00"}, "line 3.*another day"),
        ("time / 2025-03-12", {"started": START}, "line 2.*'2025-03-12', or -32 from the start.*positive"),
        ("time / 2025-03-14 / 12:30", {"started": START}, "line 3.*one way"),
        ("time / 2025-03-14 / 45731", {"started": START}, "line 3.*not a date"),
        ("time / 2025-03-14T08:00Z", {"started": START}, "time_zone="),
        ("time / 2025-10-26 02:30", {"started": START, "time_zone": "Europe/Berlin"}, "line 2.*twice"),
        ("time / 2025-03-14", {"started": START, "time_zone": "Mars"}, "'Mars' is unknown"),
        ("time / 12", {"started": START}, "no dates or clock times"),
        ("Time (min) / 12", {}, "not converted"),
        ("Date,Time / 2025-03-14,8:00 / 2025-03-14,", {"started": START}, "line 3.*both"),
    ],
)
def test_doubts_about_times(rows, options, message):
    with pytest.raises(ss.InputError, match=message):
        hours(rows, **options)


@pytest.mark.parametrize("end", [[1, [2]], "soon", np.array([5.0, 6.0])])
def test_an_end_that_is_no_time(end):
    with pytest.raises(ss.InputError, match="end= is"):
        ss.read_profile({"volts": [2, 3], "start": [0, 4]}, end=end)


def test_a_study_gives_the_options(tmp_path):
    (tmp_path / "steps.csv").write_text("volts,start\n2,13/03/2025 08:00\n3,13/03/2025 20:00\n")
    (tmp_path / "study.toml").write_text("""
        distribution = { type = "Exponential" }
        link = { type = "InversePower" }
        plan = { file = "steps.csv", time_unit = "hours", end = 2025-03-15T08:00:00, units = 2 }
        data = { started = 2025-03-13T08:00:00, time_unit = "hours", date_order = "dmy" }
    """)
    study = ss.read_study(tmp_path / "study.toml")
    assert (study.plan.change_times.tolist(), study.plan.end) == ([12], 48)
    assert hours("time / 14/03/25 20:15", **study.data_options.reading) == [36.25]


def test_bounds_and_entry_as_dates():
    rows = "entry,last ok,time,status / 2025-03-02,2025-03-03,2025-03-05,F / ,,2025-03-02,F / ,2025-03-09,,S"
    data = ss.read_data(text(rows), started="2025-03-01", time_unit="days")
    assert (data.time.tolist(), data.entry.tolist()) == ([4, 1, 8], [1, 0, 0])
    np.testing.assert_array_equal(data.after, [2, 0, np.nan])


@pytest.mark.parametrize("workbook", FORMATS)
def test_cells_of_workbooks(workbook):
    assert hours(workbook([["time"], *zip(LIVES)])) == [6.5, 36.25]
    assert hours(workbook([["start", "end"], *([START, end] for end in ENDS)])) == [6.5, 36.25]


def test_a_duration_formatted_as_a_clock_time():
    assert hours(xlsx([["time"], [0.25], [1.5]], A2="h:mm", A3="h:mm")) == [6, 36]


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_columns_of_frames(frame):
    assert hours(frame({"time": LIVES})) == [6.5, 36.25]
    assert hours(frame({"time": np.array(LIVES, "m8[ns]")})) == [6.5, 36.25]
    assert hours(frame({"time": np.array(ENDS, "M8[ns]")}), started=np.datetime64(START)) == [6.5, 36.25]
    assert hours(frame({"lower": LIVES, "upper": [LIVES[1], None]})) == [36.25, 36.25]
    zone = dt.timezone(dt.timedelta(hours=-5))
    aware = frame({"time": [end.replace(tzinfo=zone) for end in ENDS]})
    assert hours(aware, started=pd.Timestamp("2025-03-13 13:00Z")) == [6.5, 36.25]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("volts,duration / 2,12:00 / 3,6:30 / 4,20:00", {}),
        ("volts,end / 2,12:00:00 / 3,18:30:00 / 4,38:30:00", {}),
        ("volts,start / 2,0:00 / 3,12:00 / 4,18:30", {"end": dt.timedelta(hours=38.5)}),
        ("volts,start / 2,08:00 / 3,20:00 / 4,02:30", {"end": "22:30"}),
        ("volts,from,to / 2,08:00,20:00 / 3,20:00,02:30 / 4,02:30,22:30", {}),
        ("volts,time / 2,20:00 / 3,02:30 / 4,22:30", {"started": "08:00"}),
        ("Timestamp,volts / 2025-03-13 08:00,2 / 2025-03-13 20:00,3 / 2025-03-14 02:30,4", {"end": 38.5}),
        (
            "Date,Time,volts / 13/3/2025,8:00,2 / 13/3/2025,20:00,3 / 14/3/2025,2:30,4",
            {"end": "14/3/2025 22:30"},
        ),
    ],
)
def test_profiles_by_the_clock(rows, options):
    plan = ss.read_profile(text(rows), time_unit="hours", **options)
    assert repr(plan) == repr(ss.Plan([2, 3, 4], change_times=[12, 18.5], end=38.5))


@pytest.mark.parametrize(
    "rows",
    [
        "a,2025-03-13 20:00,2025-03-14 02:00,3,1 / a,2025-03-13 08:00,2025-03-13 20:00,2,0"
        " / b,2025-04-01 00:00,2025-04-01 05:00,2,0",
        "a,08:00,20:00,2,0 / a,20:00,02:00,3,1 / b,23:00,04:00,2,0",
        "a,12:00:00,18:00:00,3,1 / a,0:00:00,12:00:00,2,0 / b,0:00:00,5:00:00,2,0",
    ],
)
def test_histories_by_the_clock(rows):
    data, (plan,) = ss.read_histories(text("unit,start,stop,volts,event / " + rows), time_unit="hours")
    assert (data.time.tolist(), plan.change_times.tolist()) == ([18, 5], [12])
