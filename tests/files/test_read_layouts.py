"""Separators, headers, rows that hold no data, and the layouts of other programs."""

import io
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from spreadsheets import FORMATS, xlsx

import ssdesign as ss


def read(rows, **options):
    return ss.read_data(io.StringIO(rows.replace(" / ", "\n")), **options)


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        (
            "Status\tSerial No\tHours\tOhms\tNote"
            " / F\t1\t12.07\t55.1\tfilament open / S\t2\t140\t56.3\tstill lit",
            [12.07, 140],
        ),
        ("Status;Serial No;Hours;Note / F;1;12;seal cracked open / S;2;140;still lit today", [12, 140]),
        ("Time, h;Status / 12,5;F / 14,5;S", [12.5, 14.5]),
        ("Time, h;Volts / 12,5;3 / 14,5;4", [12.5, 14.5]),
        ("status,\ttime / F,\t12 / S,\t14", [12, 14]),
        ("time status\tcount / 12 F\t1 / 14 S\t2", [12, 14]),
        ("Test Time / 12 / 14", [12, 14]),
        ("Life test, bulbs / time / 12 / 14", [12, 14]),
        ("Life test,, / Hours,Volts, / 12,3, / 14,3,", [12, 14]),
        ("Time,Status,Stress / hours,,volts / 12,F,3 / 14,S,3", [12, 14]),
        ("time,status / 12,F / # time of door opening, status / 14,S", [12, 14]),
        ("| time | status | / |---|---| / | 12 | F | / | 14 | S |", [12, 14]),
        ("Test Cycles,Status / 12,F / 14,S", [12, 14]),
        ("Unit,Failure Cycles / a,12 / b,14", [12, 14]),
        ("time,status,Soak hours / 12,F,0.5 / 14,S,0.5", [12, 14]),
        ("Unit,Hours,Status / #1,12,F / #2,14,F / 3,15,S", [12, 14, 15]),
        ("Hours,Status / 12,F / #14,F / 15,S", [12, 15]),
        ("Group,Hours / Low,12 / Average,14 / Average,15 / High,16", [12, 14, 15, 16]),
        ("Hours,Status,Cause / 12,1,seal / 14,1,total", [12, 14]),
        ("Unit,Hours / 1,12 / 2,14 / Mean,13 / N,2", [12, 14]),
        ("Unit,Hours / SUM-1,12 / AVG-2,14 / SD-3,15", [12, 14, 15]),
        ("Hours,Weight / 12,1.5 / 14,2", [12, 14]),
        ("Hours,Note / 12, / 14, / 26,Total", [12, 14]),
        ("Lot,Unit,Hours / A,1,12 / A,Total,12 / B,2,14", [12, 14]),
        ("Hours,Event,Note / 12,1, / 14,1,total", [12, 14]),
        ("Hours,Operator,Note / 12,Ann,x / 14,Max,", [12, 14]),
        ("last_ok,time,status / ,12,F / ,14,F", [12, 14]),
        ("Unit,Hours,Operator / 1,12,Ann / 2,14,Max", [12, 14]),
    ],
)
def test_the_reading_that_makes_sense(rows, times):
    assert read(rows).time.tolist() == times


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("time,status / n/a,failed / 14,failed", "line 2: 'time' is 'n/a'"),
        ("time,status / lost,failed / 14,censored", "line 2: 'time' is 'lost'"),
        ("time,status / no time,failed / 14,censored", "line 2: 'time' is 'no time'"),
        ("id,time,status / 1,no time,1 / 2,14,0", "line 2: 'time' is 'no time'"),
        ("time / 5 / more hours / 7", "line 3.*not a number"),
        ("Time, h;Ohms / 12,5;3 / 14,5;4", "two ways.*separator=';'.*separator=','"),
        ("Test Time / 1 400 / 1 500", "two ways"),
        ("time,status / 12,F / hours,status,count / 14,F,2", "line 1 .* line 3 .*header=1 or header=3"),
        ("Operator,Hours / Ann,12 / Max,14", "line 3.*a unit or a summary"),
        ("hours,status,cause / 12,F,#REF!", "line 2.*error value"),
        ("Start,End / 0,24 / 24,48", "lower='Start', upper='End'"),
        ("Hours,Note / 12, / 14, / 13,Average", "line 4.*a unit or a summary"),
        ("Hours,Status,Left / 12,F,9", "time='Hours'.*lower='Left', upper='Hours'"),
        ("last_ok,time / 0,24 / ,30", "line 3.*never seen working"),
        ("last_ok,time / 30,24", "line 2.*before 'last_ok'"),
    ],
)
def test_doubts(rows, message):
    with pytest.raises(ss.InputError, match=message):
        read(rows)


def test_options_choose_a_reading():
    assert read("Time, h;Ohms / 12,5;3 / 14,5;4", separator=";", ignore="Ohms").time.tolist() == [12.5, 14.5]
    two = "time,status / 12,F /  / hours,status,count / 14,F,2"
    assert read(two, header=4).time.tolist() == [14]
    assert read(two, header=1).time.tolist() == [12]
    assert "Another table begins at line 4" in read(two, header=1).notes[0]
    assert read("log / " * 300 + "time / 5", header=301).time.tolist() == [5]


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("Unit,Hours", "Total,42", "a summary ('Total')"),
        ("Unit,Hours", "Average,14", "a summary ('Average')"),
        ("Unit,Hours", "Std. Dev.:,2", "a summary ('Std. Dev.:')"),
        ("Unit,Hours", "Mean life (h),14", "a summary ('Mean life (h)')"),
        ("Unit,Hours", "Total (3 units),42", "a summary ('Total (3 units)')"),
        ("Unit,Hours", "Σ,42", "a summary ('Σ')"),
        ("Unit,Hours", ",42", "a summary (the sum of the times above)"),
        ("Unit,Hours,Status", "Grand Total,42,", "a summary ('Grand Total')"),
        ("Unit,Hours,Status", ",42,Sum", "a summary ('Sum')"),
    ],
)
def test_summaries_are_named(header, row, named):
    status = ",F" * ("Status" in header)
    data = read(f"{header} / 1,12{status} / 2,14{status} / 3,16{status} / {row}")
    assert data.time.tolist() == [12, 14, 16]
    assert f"Skipped as {named}: line 5." in data.notes


def test_a_word_among_numbered_units_is_pointed_out():
    assert "'Shape' in line 4 was read as a unit's name." in read("Unit,Hours / 1,12 / 2,14 / Shape,2").notes


def test_a_profile_logs_its_skipped_rows(caplog):
    assert ss.read_profile(io.StringIO("Step,Volts,Duration\n1,2,100\n2,3,50\nTotal,,150")).end == 150
    assert caplog.messages == ["open file: Skipped as a summary ('Total'): line 4."]


def test_every_skipped_row_is_reported():
    data = read("Bulbs / id,time / ,[h] / 1,5 /  / , / # off / id,time / Subtotal,5 / 2,6 /  / ")
    assert data.time.tolist() == [5, 6]
    assert {note.removeprefix("Skipped as ") for note in data.notes[:6]} == {
        "a title, above the header: line 1.",
        "a row of units: line 3.",
        "empty: line 5, 6.",
        "a comment: line 7.",
        "a repeated header: line 8.",
        "a summary ('Subtotal'): line 9.",
    }
    assert "Skipped as empty: row 2, 4." in ss.read_data({"time": [5, None, 6, np.nan]}).notes
    assert "and 12 more" in read("time / 5" + " / # off" * 20).notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        "last_ok,time,status,count / 0,24,F,2 / 24,48,F,3 / 48,48,S,5",
        "Last seen working (h),Hours,Status,n / ,24,F,2 / 24,48,F,3 / 48,,S,5",
        "Last good,First failed,Qty / 0,24,2 / 24,48,3 / 48,,5",
        "Start,End,Freq / *,24,2 / 24,48,3 / 48,*,5",
        "Number in State,Last Inspected (hr),State F or S,State End Time (hr),Subset ID"
        " / 2,0,F,24,1 / 3,24,F,48,1 / 5,0,S,48,2",
    ],
)
def test_inspections(rows):
    data = read(rows)
    assert (data.time.tolist(), data.count.tolist(), data.failures) == ([24, 48, 48], [2, 3, 5], 5)
    np.testing.assert_array_equal(data.after, [0, 24, np.nan])


def test_naming_the_time_keeps_the_last_inspection():
    assert read("last_ok,found,status / 10,24,F", time="found").after.tolist() == [10]


def test_case_weights_are_warned_of():
    rows = "time,status,weight / 10,1,1.5 / 80,1,2 / 100,0,30"
    assert "case weights are not applied" in " ".join(read(rows).notes)
    assert "case weights" not in " ".join(read(rows, ignore="weight").notes)
    assert "case weights" not in " ".join(read(rows.replace("weight", "Weight (kg)")).notes)


@pytest.mark.parametrize("workbook", FORMATS)
@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#REF!", "error"), ("#DIV/0!", "error"), ("#N/A", "error"), ("=1+1", "no saved value")],
)
def test_faulty_cells_of_workbooks(workbook, cell, cause):
    for rows, name in [([["time"], [5], [cell], [7]], "A3"), ([["lower", "upper"], [1, 2], [3, cell]], "B3")]:
        with pytest.raises(ss.InputError, match=f"row 3.*cell {name}.*{cause}"):
            ss.read_data(workbook(rows))
    unused = [["time", "status", "note"], [5, "F", cell], [7.5, "S", "ok"]]
    assert ss.read_data(workbook(unused)).time.tolist() == [5, 7.5]


def with_text_replaced(workbook, old, new):
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as changed:
        for name in source.namelist():
            changed.writestr(name, source.read(name).replace(old, new))
    return io.BytesIO(copy.getvalue())


def test_saved_results_of_formulas_are_read():
    rows = [["time", "failed"], [5, "=0+1"]]
    assert ss.read_data(with_text_replaced(xlsx(rows), b"<v />", b"<v>1</v>")).failures == 1
    with pytest.raises(ss.InputError, match="cell B2.*no saved value"):  # the 0 only stands in for a result
        ss.read_data(with_text_replaced(xlsx(rows), b"<v />", b"<v>0</v>"))


def test_only_a_filled_cell_makes_a_sheet_large():
    far = xlsx([["time"], [5], [6]], XFD1048576="0.0")
    assert ss.read_data(far).time.tolist() == [5, 6]
    with pytest.raises(ss.InputError, match="over the limit"):
        ss.read_data(with_text_replaced(far, b't="n" />', b't="n"><v>1</v></c>'))


@pytest.mark.parametrize("number", [1e300, -1e300])
def test_a_huge_duration(number):
    with pytest.raises(ss.InputError, match="far too large"):
        ss.read_data(xlsx([["hours"], [number]], A2="[h]:mm:ss"))


@pytest.mark.parametrize(
    "frame",
    [dict, pd.DataFrame, lambda c: pd.DataFrame(c).convert_dtypes(), pl.DataFrame, pl.LazyFrame],
)
def test_float32_columns_are_the_decimals_that_were_meant(frame):
    columns = {"lower": np.float32([10.1, 20.2, 48.7]), "upper": np.float32([10.1, 30.3, np.nan])}
    data = ss.read_data(frame(columns), plan=ss.Plan([1, 2], change_times=[20.2], end=48.7))
    assert (data.time.tolist(), data.after[1], data.failures) == ([10.1, 30.3, 48.7], 20.2, 2)


def test_float32_arithmetic_does_not_pass_the_end():
    time = np.float32([1, 9]) * np.float32(0.1)
    assert time[1] > np.float32(0.9)
    data = ss.read_data({"time": time, "failed": [True, False]}, plan=ss.Plan([1], end=0.9))
    assert data.time[1] == pytest.approx(0.9)
