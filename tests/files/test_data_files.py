"""Data files read with a plan, profiles, and writing."""

import io
import os
from pathlib import Path

import numpy as np
import pytest

import ssdesign as ss
from ssdesign.files.profiles import read_profile
from ssdesign.files.reading import read_data
from ssdesign.files.writing import write_data

PLAN = ss.Plan(stresses=[2, 3, 4], change_times=[100, 150], end=170, units=10)


@pytest.fixture
def field():
    if not os.environ.get("SSDESIGN_FIELD_DATA"):
        pytest.skip("SSDESIGN_FIELD_DATA is not set")
    return Path(os.environ["SSDESIGN_FIELD_DATA"])


@pytest.mark.parametrize("text", ["time,volts\n40,2\n50,3\n5,4", "time,step\n40,1\n50,2\n5,Step 3"])
def test_time_in_step(text):
    data = read_data(io.StringIO(text), plan=PLAN, time_in_step=True)
    assert data.time.tolist() == [40, 150, 155]
    assert data.stress.tolist() == [2, 3, 4]


def test_time_in_step_with_bounds_and_groups():
    other = ss.Plan(stresses=[3, 4], change_times=[10], end=50)
    columns = {"lower": [0, 5], "upper": [20, None], "stress": [3, 4], "group": [0, 1]}
    data = read_data(columns, plan=[PLAN, other], time_in_step=True)
    assert data.time.tolist() == [120, 15]
    np.testing.assert_array_equal(data.after, [100, np.nan])


@pytest.mark.parametrize(
    ("text", "in_step", "message"),
    [
        ("time\n5\n171", False, "line 3.*ends at 170"),
        ("time,step\n5,2", False, "line 2.*time_in_step=True"),
        ("time,volts\n120,3", True, "line 2.*no time_in_step= if"),
        ("time,volts\n-1,3", True, "line 2.*negative"),
        ("time,volts\n5,1", True, "line 2.*step='volts'"),
        ("time,step\n5,4", True, "line 2.*no step has that number"),
        ("time,volts,temp\n5,2,20", True, "1 stress variable"),
        ("time\n5", True, "stress= or step="),
    ],
)
def test_rows_that_do_not_fit_the_plan(text, in_step, message):
    with pytest.raises(ss.InputError, match=message):
        read_data(io.StringIO(text), plan=PLAN, time_in_step=in_step)


class Warming(ss.Profile):
    def stress(self, time):
        return 60 - 40 / (1 + time)


@pytest.mark.parametrize(
    "profile",
    [
        ss.Ramp(start=20, rate=0.5),
        ss.profiles.Piecewise(times=[0, 100], stresses=[20, 60]),
        ss.profiles.Cyclic(ss.profiles.Piecewise(times=[0, 12, 24], stresses=[20, 60, 20]), period=24),
        Warming(),
    ],
)
def test_plans_without_steps(profile):
    plan = ss.Plan(profile=profile, end=100)
    columns = {"time": [10, 90], "volts": [25, 55]}
    assert read_data(columns, plan=plan).stress.tolist() == [25, 55]
    assert read_data(columns | {"group": [1, 0]}, plan=[plan, PLAN]).group.tolist() == [1, 0]
    for source, options, message in [
        ({"time": [10, 101]}, {"plan": plan}, "row 2.*ends at 100"),
        (columns, {"plan": [plan, PLAN]}, "each row needs a group"),
        (columns, {"plan": plan, "time_in_step": True}, "needs a plan of constant steps"),
        ({"time": [10], "step": [1]}, {"plan": plan}, "needs a plan of constant steps"),
    ]:
        with pytest.raises(ss.InputError, match=message):
            read_data(source, **options)


@pytest.mark.parametrize("text", ["time,volts\n40,2\n1,3", "time,step\n40,1\n1,2"])
def test_a_level_not_yet_reached_is_not_recorded_as_the_stress(text):
    plan = ss.Plan([2, 3], change_times=[100], ramp_rate=0.1, end=170)
    data = read_data(io.StringIO(text), plan=plan, time_in_step=True)
    assert (data.time.tolist(), data.stress) == ([40, 101], None)


@pytest.mark.parametrize(
    ("censoring", "stop", "stress"),
    [(ss.schemes.TypeI(), 170, 4), (ss.Hybrid(failures=2), 120, 3), (ss.Hybrid(failures=3), 170, 4)],
)
def test_survivors_are_censored_when_the_test_stops(censoring, stop, stress):
    plan = PLAN.unchecked(censoring=censoring)
    data = ss.with_survivors(ss.Data([120, 40], stress=[3, 2]), plan)
    assert (data.time[-1], data.failed[-1], data.count[-1], data.stress[-1]) == (stop, False, 8, stress)
    assert len(ss.with_survivors(data, plan)) == 3


def test_survivors_of_each_group():
    groups = ss.Groups.constant([2, 3], units=[4, 5], end=[50, 60])
    data = ss.with_survivors(ss.Data([10, 20], stress=[3, 3]), groups)
    assert (data.time[2:].tolist(), data.count[2:].tolist()) == ([50, 60], [4, 3])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (ss.Plan([2], end=9, units=1), "more than the plan's 1"),
        (ss.Plan([2], units=5), "Give the plan an end"),
        (ss.Plan([2, 3], end=9, units=5, censoring=ss.WithdrawSurvivors([0.3])), "at any step"),
    ],
)
def test_survivors_are_not_guessed(plan, message):
    with pytest.raises(ss.InputError, match=message):
        ss.with_survivors(ss.Data([1, 2]), plan)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Volts,Test Time\n2,100\n3,50\n4,20", {}),
        ("Step;Volts;Duration (h)\n1;2,0;100\n2;3;50\n3;4;20", {}),
        ("stress,end\n2,100\n3,150\n4,170", {}),
        ("stress,time\n2,100\n3,150\n4,170", {"times": "ends"}),
        ("stress,time\n2,0\n3,100\n4,150", {"end": 170}),
        ("from,to,stress\n0,100,2\n100,150,3\n150,170,4", {}),
    ],
)
def test_profiles(text, options):
    assert repr(read_profile(io.StringIO(text), units=10, **options)) == repr(PLAN)


def test_durations_add_up_as_written():
    plan = read_profile({"temp": [300, 320], "humidity": [70, 80], "duration": [0.1, 0.2]})
    assert (plan.end, plan.stresses.tolist()) == (0.3, [[300, 70], [320, 80]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Volts,Test Time\n2,100\n3,150", "times='durations' or times='ends'"),
        ("stress,end\n2,100\n3,50", "line 3.*after the one before"),
        ("stress,duration\n2,100\n3,0", "line 3.*positive"),
        ("stress,start\n2,0\n3,50", "Give end="),
        ("from,to,stress\n0,100,2\n110,150,3", "line 3.*disagrees"),
        ("stress,salt,duration\n2,1,100", "'salt' is unclear"),
        ("step,stress,duration\n2,3,50\n1,2,100", "line 3.*in order"),
    ],
)
def test_doubtful_profiles(text, message):
    with pytest.raises(ss.InputError, match=message):
        read_profile(io.StringIO(text))


@pytest.mark.parametrize(
    "data",
    [
        ss.Data([1.234, 2.345]),
        ss.Data([1 / 3, 1e-300, 1e22], [True, False, True], [1, 2, 3], group=[2, 1, 1], stress=[0.1, -2, 3]),
        ss.Data.between([0, 1, 2, 3], [1, 1, 5, np.inf], [1, 0, 2, 9], stress=[[1, 2]] * 4),
        ss.Data([5, 6, 7], [True, False, True], entry=[1, 2, 3]),
        ss.Data.between([0, 2, 3], [1, 5, np.inf], entry=[0, 1 / 3, 1]),
    ],
)
def test_written_data_read_back_exactly(data, tmp_path):
    path, text, binary = tmp_path / "lives.csv", io.StringIO(), io.BytesIO()
    for destination in (path, text, binary):
        write_data(data, destination)
    assert path.read_bytes() == binary.getvalue() == text.getvalue().encode()
    back = read_data(path)
    for name in ("time", "failed", "count", "after", "entry", "group", "stress", "notes"):
        np.testing.assert_array_equal(getattr(back, name), getattr(data, name), strict=True)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "lives.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ss.InputError, match="No space left"):
        write_data(ss.Data([1]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "units"),
    {
        "light_bulbs": 64,
        "solar_lighting": 35,
        "connectors": 64,
        "alta_voltage": 11,
        "device_a": 165,
        "ic_device": 250,
    }.items(),
)
def test_field_files_need_no_options(field, name, units):
    assert read_data(field / f"{name}.csv").units == units


def test_field_voltage_files_agree(field):
    saved = field / "as_saved"
    plan = read_profile(saved / "voltage_profile.csv", units=11)
    total = read_data(saved / "voltage_total_time.csv", failed_value=1)
    in_step = read_data(saved / "voltage_time_in_step.csv", failed_value=1, plan=plan, time_in_step=True)
    for data in (total, in_step):
        assert data.time.tolist() == read_data(field / "alta_voltage.csv").time.tolist()
        assert data.failed.all()


def test_field_humidity_test(field):
    saved = field / "as_saved"
    plan = read_profile(saved / "humidity_profile.csv", units=15)
    data = read_data(saved / "humidity_time_in_step.csv", failed_value=1, plan=plan, time_in_step=True)
    assert (data.units, data.failures, data.stress.shape) == (15, 8, (15, 2))
    assert (data.time[~data.failed] == plan.end).all()


def test_field_workbook_without_survivors(field):
    plan = ss.Plan([131.5, 142.5, 158], change_times=[1.25, 1.41], end=1.54, units=64)
    data = read_data(field / "as_saved/connectors_failures_only.xlsx", step="stress", plan=plan)
    model = ss.Model(ss.Weibull(shape=2), ss.LogLinear.through([130, 160], scales=[2, 0.2]))
    expected = ss.log_likelihood(model, plan, read_data(field / "connectors.csv"))
    assert ss.log_likelihood(model, plan, ss.with_survivors(data, plan)) == pytest.approx(float(expected))
