"""The reader accounts for every column, and each remedy that it names gives a sound reading."""

import ast
import datetime as dt
import io
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ssdesign as ss
from ssdesign.cli import main

SAMPLES = Path(__file__).parent / "samples"
DAYS = {"time_unit": "days"}
NAN = np.nan
OPTION = re.compile(r"(\w+)=('[^']*'|\[.*?\]|-?\d+|True|)")


def source(table):
    return SAMPLES / f"{table}.csv" if table.isidentifier() else io.StringIO(table.replace(" / ", "\n"))


def offers(error):
    """The sets of options that a message offers, as a user would copy them. One left open is `...`."""
    advice = str(error).partition(" Give ")[2]
    return [
        {name: ast.literal_eval(value or "...") for name, value in OPTION.findall(offer)}
        for offer in re.split(r";? or (?=\w+=)", advice)
        if offer
    ]


@pytest.mark.parametrize(
    ("table", "options", "fields"),
    [
        ("left_with_equal_bounds", {}, {"time": [100, 200, 400, 400], "after": [0, 100, 200, NAN]}),
        ("left_right_one_time", {}, {"time": [6, 12, 12, 24, 24], "after": [NAN, 0, NAN, 0, NAN]}),
        ("left_right_one_time", {"failed_value": "left"}, {"after": [NAN, 0, NAN, 0, NAN]}),
        ("time,status / 5,L / 6,R", {"failed_value": "L"}, {"after": [0, NAN]}),
        ("time,status / 5,left / 6,failed", {"censored_value": "left"}, {"failed": [0, 1], "after": None}),
        ("failure_date_or_last_seen", DAYS, {"time": [56, 175, 109], "failed": [1, 0, 1], "after": None}),
        ("last_ok,time,status / ,24,F / 24,,S", {}, {"after": [0, NAN]}),
        ("dates_survivor_has_no_end", DAYS | {"end": "2024-06-30"}, {"time": [56, 175, 109]}),
        ("dates_survivor_has_no_end", DAYS | {"end": dt.date(2024, 6, 30)}, {"failed": [1, 0, 1]}),
        ("unit,hours / a,5 / b,", {"end": 9}, {"time": [5, 9], "failed": [1, 0]}),
        ("Failure time,Last seen / 5, / ,7 / ,-", {"end": 9}, {"time": [5, 7, 9], "after": None}),
        ("Failure time,Last seen,Status / 5,NaN,F / None,7,S", {}, {"time": [5, 7], "after": None}),
        ("Entry (days),Time (h) / 0,5 / ,6", {}, {"time": [5, 6]}),
        ("Entry (hrs),Hours / 1,5", {}, {"entry": [1]}),
        ("time,status,side / 5,F,left / 6,S,right", {}, {"after": None}),
        ("time,failed,type / 5,1,left / 6,1,exact / 9,0,right", {"status": "type"}, {"after": [0, NAN, NAN]}),
        ("Start,End,entry / 2024-01-01,2024-01-11,4", DAYS, {"time": [10], "entry": [4]}),
        ("date_of_installation", DAYS, {"time": [56, 175]}),
        ("serial_dates", {"started": "Start time"}, {"time": [45.25, 80, 131.5]}),
        ("start,entry,time / 10,15,30 / 20,,50", {"started": "start"}, {"time": [20, 30], "entry": [5, 0]}),
        ("time,censor time,failed / 5,9,1 / 8,8,0", {"time": "time"}, {"failed": [1, 0]}),
        ("Start,Hours / 0,5 / 0,6", {}, {"time": [5, 6]}),
        ("Start,End,Duration / 10,24,14 / 4,48,44", {}, {"time": [14, 44]}),
        ("time,event,tr / 5,1,inf / 6,1,", {}, {"time": [5, 6]}),
        ("Unit,Temp,Hours,Status / 1,85,900,S / 2,85,500,F / 1,105,200,F", {}, {"time": [900, 500, 200]}),
        ("Part,Hours,Status / A,100,F / A,300,F / A,500,S / B,500,S", {}, {"failed": [1, 1, 0, 0]}),
    ],
)
def test_readings(table, options, fields):
    data = ss.read_data(source(table), **options)
    for name, expected in fields.items():
        np.testing.assert_array_equal(getattr(data, name), expected)


@pytest.mark.parametrize(
    ("table", "problem", "offered"),
    [
        (
            "hours_and_empty_failure_date",
            "line 3: 'failure_date' is empty",
            [{"status": "failure_date", "censored_value": ""}, {"ignore": "failure_date"}],
        ),
        ("dates_survivor_has_no_end", "when it was last seen", [{"time_unit": "hours", "end": ...}]),
        (
            "numeric_start_dropped",
            "could change",
            [{n: "Start time"} for n in ("entry", "started", "ignore")],
        ),
        ("serial_dates", "a spreadsheet's dates", [{"started": "Start time"}]),
        ("start_stop_late_entry", "'start'", [{"time": "stop", n: "start"} for n in ("entry", "started")]),
        ("right_truncation", "right truncation, which ssdesign does not allow for", [{"ignore": "tr"}]),
        ("long_table_as_lives", "'1' in 'id' repeats.*ss.read_histories", [{"ignore": "id"}]),
        ("unit,hours,wear / a,0,0 / a,9,0.2 / b,0,0.1 / b,9,0.4", "'a' in 'unit' repeats", []),
        ("causes_in_status", "'Seal'", [{"cause": "status"}, {"failed_value": ..., "censored_value": ...}]),
        (
            "event_start_taken_for_start",
            "'COD' is before 'EventStart'",
            [{"time_unit": "hours", "time": "EventStart", "started": "COD"}],
        ),
        (
            "Week,Hours,Failures,Still running / 1,168,0,60 / 2,336,4,56 / 3,504,10,46",
            "with_survivors.*inspections",
            [{"time": name, "count": "Failures"} for name in ("Week", "Hours")],
        ),
        ("Hours,Failures,Survivors / 168,0,60 / 336,1,59", "counts failures", [{"count": "Failures"}]),
        ("Hours,Cumulative failures / 168,1 / 336,4", "only the failures since the row before", []),
        ("Failure hours,Test hours / 10,100 / ,100", "each be the time", [{"time": "Failure hours"}]),
        (
            "Survival time,Soak time / 5,1",
            "each be the time",
            [{"time": "Survival time"}, {"time": "Soak time"}],
        ),
        ("time,unit,status / 5,h,F / 30,min,F", "different units", [{"ignore": "unit"}]),
        (
            "hours,failure_date / 5,2024-01-01 / 6,NA",
            "line 3: 'failure_date' is 'NA'",
            [{"status": "failure_date", "censored_value": "NA"}, {"ignore": "failure_date"}],
        ),
        (
            "time,failed,type / 5,1,left / 6,1,exact / 9,0,right",
            "came before their time",
            [{"status": "type"}, {"ignore": "type"}],
        ),
        ("time,failed,type / 5,1,interval / 6,1,exact", "came before their time", [{"ignore": "type"}]),
        ("hours,cause / 5,seal / 6,left censored", "line 3: .* which is no cause", []),
        ("time,UoM,status / 5,h,F / 30,min,F", "different units", [{"ignore": "UoM"}]),
        ("Entry (days),Time (h) / 2,100", "are in different units", []),
        ("lower,upper / 30 min,40 h", "are in different units", []),
        ("Failure time (h),Last seen (days) / 100, / ,30", "are in different units", []),
        ("time,censored / 5,1 / x,0", "Even with failed_value=1 or failed_value=0, line 3", []),
    ],
)
def test_questions(table, problem, offered):
    with pytest.raises(ss.InputError, match=problem) as caught:
        ss.read_data(source(table))
    assert offers(caught.value) == offered
    assert type(caught.value) is ss.InputError


@pytest.mark.parametrize(
    ("table", "time"),
    [
        ("numeric_start_dropped", "Failure time"),
        ("hours_and_empty_failure_date", "operating_hours"),
        ("right_truncation", "hours"),
        ("long_table_as_lives", "time"),
    ],
)
def test_naming_the_times_turns_a_doubt_into_a_warning(table, time):
    assert any(note.startswith("Warning: ") for note in ss.read_data(source(table), time=time).notes)


def test_an_answer_keeps_the_columns_that_are_already_ignored_or_stresses():
    with pytest.raises(ss.InputError) as caught:
        ss.read_data(source("time,volts,a,b / 5,2,1,0 / 6,3,0,1"), ignore="a")
    assert offers(caught.value) == [{"status": "b"}, {"stress": ["volts", "b"]}, {"ignore": ["a", "b"]}]


def test_answers_are_tried_on_the_top_of_a_long_table():
    stop = np.arange(10.0, 5010)
    with pytest.raises(ss.InputError) as caught:
        ss.read_data({"start": stop - 5, "stop": stop, "event": stop % 2})
    assert offers(caught.value) == [{"time": "stop", name: "start"} for name in ("entry", "started")]


def test_a_remedy_is_a_line_of_the_study(tmp_path):
    (tmp_path / "lives.csv").write_text("time,step,status\n40,1,F\n60,1,F\n5,2,F\n9,2,F\n")
    study = tmp_path / "study.toml"
    study.write_text(
        'distribution.type = "Exponential"\nlink.type = "LogLinear"\n'
        "plan = { stresses = [1, 2], change_times = [100], end = 200, units = 4 }\n"
        '[data]\nfile = "lives.csv"\n'
    )
    (remedy,) = re.findall(r"Give (\S+) if", CliRunner().invoke(main, ["fit", str(study)]).output)
    study.write_text(study.read_text() + remedy + "\nend = 2025-01-01")
    assert ss.read_study(study).data_options.reading == {"time_in_step": True, "end": dt.date(2025, 1, 1)}


def test_profiles_in_segments():
    steps = ss.read_profile(source("segment_profile"))
    assert repr(steps) == repr(ss.Plan([12, 15, 18], change_times=[100, 160], end=200))
    ramps = ss.read_profile(source("ramp_segments_as_two_stresses"))
    assert [float(ramps.profile.stress(time)) for time in (0, 10, 70, 130, 140)] == [25, 55, 85, 105, 125]
    assert ramps.end == 140
    jump = ss.read_profile(source("Temp from,RH,Temp to,Duration / 20,50,80,10 / 90,60,90,5")).profile
    assert [jump.stress(time).tolist() for time in (5, 12)] == [[50, 50], [90, 60]]


def test_histories_in_segments():
    rows = "Unit,Segment Start Time,Segment End Time,Volts,Event / a,0,5,2,0 / a,5,9,3,1"
    assert ss.read_histories(source(rows))[1][0].change_times.tolist() == [5]
    with pytest.raises(ss.InputError, match="seem to give a ramp"):
        ss.read_histories(source("Unit,Start,Stop,Start Temp,End Temp,Event / a,0,5,20,30,1"))


@pytest.mark.parametrize(
    ("reader", "table", "problem"),
    [
        (ss.read_profile, "Temp,Duration,Unit / 20,5,h / 80,30,min", "different units"),
        (ss.read_histories, "unit,start (min),stop (h),volts / a,0,5,2 / a,5,9,3", "different units"),
        (ss.read_histories, "unit,start,stop,volts,status / a,0,5,2,left censored", "its exact time"),
    ],
)
def test_other_readers_refuse_times_that_mean_something_else(reader, table, problem):
    with pytest.raises(ss.InputError, match=problem):
        reader(source(table))


def generated(random):
    """A table, its true fields, and the values of each option that its author knows to be true."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    rows = random.integers(4, 12)
    life, failed = random.integers(100, 900, rows), random.permutation(rows) % 3 > 0
    start = random.integers(1, 90, rows)
    truth = {"time": life, "failed": failed, "count": np.ones(rows), "entry": None}
    form = pick("lives", "entry", "origin", "serial", "dates")
    first, last = pick(("Start", "Stop"), ("Start time", "Failure time"), ("Age at start", "Age at end"))
    known = {"time_unit": ["days"], "ignore": ["Rack", "Week"]}

    def cells(values):
        return [str(np.datetime64("2024-01-01") + value) if form == "dates" else value for value in values]

    if form == "lives":
        last = pick("Days", "Time to failure", "T50")
        columns = {last: life} | pick({}, {} if last == "T50" else {"Week": life // 7 + 1})
    elif form == "entry":
        columns, truth["entry"], known["entry"] = {first: start, last: life}, start, [first]
    else:
        if form == "dates":
            first, last = pick(("Date of installation", "Date of failure"), ("COD", "EventStart"), ("A", "B"))
        start = start + 45000 * (form == "serial")
        columns, known["started"] = {first: cells(start), last: cells(start + life)}, [first]
    known["time"] = [last]

    status = pick("words", "codes", "flag", "causes", "own words", "other column", "failure date")
    if status == "other column" and last == "Failure time":
        columns["Censor time"] = np.where(failed, "", columns[last])
        columns[last], known["end"] = np.where(failed, columns[last], ""), ["Censor time"]
    elif status == "failure date" and form in ("lives", "entry") and last != "T50":
        columns["Failure date"] = [f"2025-01-{row + 1:02}" * int(own) for row, own in enumerate(failed)]
        known |= {"status": ["Failure date"], "censored_value": [""]}
    elif status == "causes":
        columns["Status"] = np.where(failed, np.where(np.cumsum(failed) % 2, "Seal", "Shaft"), "Censored")
        known["cause"] = ["Status"]
    else:
        forms = {
            "codes": ("Censored", 0, 1),
            "flag": ("Flag", 1, 0),
            "own words": ("State", "kaputt", "heil"),
        }
        header, yes, no = forms.get(status, ("Status", "F", "S"))
        columns[header] = np.where(failed, yes, no)
        known |= {"status": [header], "failed_value": [yes], "censored_value": [no]}
    if pick(True, False):
        columns["Many"] = truth["count"] = random.permutation(rows) * 2 + 2
        known["count"] = ["Many"]
    if pick(True, False):
        columns["Rack"] = random.permutation(rows) % 2 * 3 + 4
    table = [[name, *map(str, columns[name])] for name in random.permutation(list(columns))]
    return " / ".join(map(",".join, zip(*table, strict=True))), truth, known


def is_true(offer, known):
    """Whether the table's author would accept an offer. Any column may stand in for an open value."""
    return all(
        name in known
        and (value is ... or name == "time_unit" or all(v in known[name] for v in listed(value)))
        for name, value in offer.items()
    )


def listed(value):
    return value if isinstance(value, list) else [value]


def readings(table, known, options, so_far=True, depth=0):
    """Follow every remedy to its end. Yields the data, and whether all the answers were true."""
    try:
        yield ss.read_data(source(table), **options), so_far
        return
    except ss.InputError as error:
        message = str(error)
    offered = offers(message)
    assert offered, f"{options} leads nowhere in {table}: {message}"
    assert depth < 8
    for offer in offered:
        if true := so_far and is_true(offer, known):
            offer |= {n: known[n][0] for n, value in offer.items() if value is ... or n == "time_unit"}
        elif ... in offer.values():
            continue
        # After a false answer one way on is enough to show that it is no dead end.
        for found in readings(table, known, options | offer, true, depth + 1):
            yield found
            if not true:
                break


@pytest.mark.parametrize("seed", range(4))
def test_every_remedy_leads_to_a_reading_and_the_true_ones_to_the_truth(seed):
    random = np.random.default_rng(seed)
    for _ in range(30):
        table, truth, known = generated(random)
        found = [data for data, true in readings(table, known, DAYS if "2024-" in table else {}) if true]
        assert found, f"No true remedy is offered for {table}"
        for data in found:
            for name, expected in truth.items():
                np.testing.assert_array_equal(getattr(data, name), expected, err_msg=f"{name} of {table}")
