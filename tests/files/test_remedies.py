"""A reader's error carries the options that it advises, and following them reads the file."""

import io

import pytest

import ssdesign as ss
from ssdesign.files.messages import Option, complaint

PLAN = ss.Plan([10, 12], change_times=[100], end=200)


def read(reader, text, options):
    given = {name: value for name, value in options.items() if value is not None}
    return reader(io.StringIO(text.replace(" / ", "\n")), **given)


def times_in(result):
    if isinstance(result, ss.Plan):
        return [*result.change_times, result.end]
    return (result if isinstance(result, ss.Data) else result[0]).time.tolist()


@pytest.mark.parametrize(
    ("reader", "text", "options", "readings"),
    [
        (ss.read_data, "time;status / 1,250;F", {}, {("decimal", "."): [1250], ("decimal", ","): [1.25]}),
        (ss.read_data, "time,censored / 5,1", {}, {("failed_value", 1): [5], ("failed_value", 0): [5]}),
        (ss.read_data, "time,life / 5,6", {}, {("time", "time"): [5], ("time", "life"): [6]}),
        (
            ss.read_data,
            "time,n / 5,1 / 6,2 / 7,3",
            {},
            {(name, "n"): [5, 6, 7] for name in ("count", "ignore")},
        ),
        (ss.read_data, "time / 36:30:00", {}, {("time_unit", "hours"): [36.5]}),
        (ss.read_data, "time / 5", {"sheet": 1}, {("sheet", None): [5]}),
        (ss.read_data, "time / 5", {"started": "08:00"}, {("started", None): [5]}),
        (ss.read_data, "time,step / 20,2", {"plan": PLAN}, {("time_in_step", True): [120]}),
        (
            ss.read_data,
            "time,step / 120,2",
            {"plan": PLAN, "time_in_step": True},
            {("time_in_step", None): [120]},
        ),
        (ss.read_data, "time,status / 5,F / time,event / 6,1", {}, {("header", 1): [5], ("header", 3): [6]}),
        (
            ss.read_data,
            "time / 01/02/2025",
            {"started": "2025-01-01", "time_unit": "days"},
            {("date_order", "dmy"): [31], ("date_order", "mdy"): [1]},
        ),
        (
            ss.read_profile,
            "time,volts / 5,1 / 7,2",
            {},
            {("times", "durations"): [5, 12], ("times", "ends"): [5, 7]},
        ),
        (ss.read_profile, "duration,volts / 5,1", {"end": 9}, {("end", None): [5]}),
    ],
)
def test_each_remedy_with_a_value_can_be_followed(reader, text, options, readings):
    with pytest.raises(ss.InputError) as caught:
        read(reader, text, options)
    remedies = [(each.name, each.value) for each in caught.value.remedies if each.value is not ...]
    assert {
        (name, value): times_in(read(reader, text, options | {name: value})) for name, value in remedies
    } == readings


def test_a_remedy_holds_the_whole_header_whatever_is_in_it():
    header = "time {0} " + "x" * 70
    with pytest.raises(ss.InputError, match="could each be the time") as caught:
        ss.read_data({header: [5], "life": [6]})
    assert caught.value.remedies == [Option("time", header), Option("time", "life")]


def test_a_complaint_words_its_options_as_python_does():
    error = complaint("{} has {time}, {header} and {}.", "'{a}'", Option("failed_value", 2.0), header=3)
    assert str(error) == "'{a}' has time=, header=3 and failed_value=2."
    assert error.remedies == [Option("time"), Option("header", 3), Option("failed_value", 2)]
