"""A test is replayed only if its plan could have produced the data, and readouts are not exact times."""

import dataclasses
import io
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support import MEDIAN, WearAndAccidents, two_step

import ssdesign as ss
from ssdesign import schemes
from ssdesign.cli import main
from ssdesign.observations.kinds import observations_of

MODEL, PLAN = two_step(ss.Weibull(2.0), change_times=[600])
WEEKLY = ss.Inspections(every=168)


class HalfOff(schemes.Rule):
    """Each unit leaves at 300 with chance one half, and the test stops at 800."""

    jumps = (300.0, 800.0)

    def on_test(self, time, hazard, units):
        return jnp.where(time <= 300, 1.0, jnp.where(time <= 800, 0.5, 0.0))

    def removal_times(self, plan, steps, lives, key):
        return jnp.where(jax.random.bernoulli(key, shape=lives.shape), 300.0, 800.0)


class Impatient(ss.Hybrid):
    def removal_times(self, plan, steps, lives, key):
        return jnp.minimum(super().removal_times(plan, steps, lives, key), 700)


def plan_with(censoring, **options):
    return dataclasses.replace(PLAN, censoring=censoring, **options)


def replay(data, plan, model=MODEL):
    return observations_of(data, plan).matched().replay(model)


def lives(failures, survivors):
    """Failures at some times, and a number of survivors at each of some others."""
    failed = [True] * len(failures) + [False] * len(survivors)
    return ss.Data([*failures, *survivors], failed, [1] * len(failures) + [*survivors.values()])


PLANS = {
    "type one": PLAN,
    "type two": plan_with(ss.TypeII(20), end=np.inf),
    "hybrid": plan_with(ss.Hybrid(24)),
    "waits": plan_with(schemes.TypeIIHybrid(27)),
    "generalised": plan_with(schemes.GeneralisedHybrid(24, 26)),
    "progressive": plan_with(schemes.ProgressiveTypeII([5, 0, 3, 0, 0, 4, 0, 0, 0, 8]), end=700),
    "random loss": plan_with(schemes.RandomLoss(1e-3)),
    "counts": plan_with(schemes.WithdrawCounts([19])),
    "share": plan_with(schemes.WithdrawShare([0.15])),
    "survivors": plan_with(ss.WithdrawSurvivors([0.3])),
    "rounded": plan_with(ss.WithdrawSurvivors([0.3], rounding="up")),
    "overall": plan_with(ss.WithdrawSurvivors(overall=[0.2])),
    "own rule": plan_with(HalfOff()),
    "own sampler": plan_with(Impatient(25)),
    "given": plan_with(schemes.TypeI(), given=schemes.FailureInEveryStep()),
}
INSPECTED = {
    f"{name}, inspected": dataclasses.replace(PLANS[name], inspections=inspections)
    for inspections, names in [
        (WEEKLY, ["type one", "type two", "generalised", "random loss", "counts", "own rule"]),
        (ss.Inspections(per_step=7), ["waits", "survivors"]),
    ]
    for name in names
}
GROUPS = {"groups": {"a": PLANS["hybrid"], "b": INSPECTED["counts, inspected"], "c": PLANS["progressive"]}}


@pytest.mark.parametrize("name", PLANS | INSPECTED | GROUPS)
def test_what_a_plan_produces_is_replayed_also_from_a_file(name):
    plan = (PLANS | INSPECTED | GROUPS)[name]
    for key in range(8):
        data, file = ss.simulate(MODEL, plan, key), io.StringIO()
        ss.write_data(data, file)
        file.seek(0)
        assert replay(data, plan).valid
        assert replay(ss.read_data(file, plan=plan), plan).valid


def test_seven_digits_of_each_time_are_enough():
    plan = INSPECTED["survivors, inspected"]
    data = ss.simulate(MODEL, plan, 0)
    time, after = (np.char.mod("%.7g", column).astype(float) for column in (data.time, data.after))
    assert replay(ss.Data(time, data.failed, after=after), plan).valid


def test_withdrawals_on_either_side_of_an_empty_step_are_told_apart():
    changes, scheme = [500, 500.000001], schemes.WithdrawCounts([3, 4])
    plan = plan_with(scheme, stresses=[0.5, 0.7, 1], change_times=changes, inspections=WEEKLY)
    assert replay(lives([], {changes[0]: 3, changes[1]: 4, 1000: 23}), plan).valid


REFUSED = [
    ("type two", lives(range(100, 120), {500: 10}), "does at 119"),
    ("type two", lives(range(100, 125), {119: 5}), "row 21 .* does at 119"),
    ("type two", lives(range(100, 110), {109: 20}), "it does not"),
    ("hybrid", lives(range(100, 110), {109: 20}), "does at 1000"),
    ("waits", lives(range(100, 110), {1000: 20}), "it does not"),
    ("generalised", lives(range(100, 127), {1000: 3}), "does at 125"),
    ("progressive", lives(range(100, 110), {109: 20}), "take off 5 working .* have 0"),
    ("progressive", lives(range(100, 111), {109: 19}), "stops at failure number 10"),
    ("counts", lives([100], {1000: 29}), "0 of 29 working units were taken off at 600, .* takes off 19,"),
    ("counts", lives([100], {500: 19, 1000: 10}), "row 2 .* only at the changes"),
    ("share", lives([100], {600: 6, 1000: 23}), "takes off 4 or 5,"),
    ("survivors", lives([100], {600: 7, 1000: 22}), "takes off 8 or 9,"),
    ("rounded", lives([100], {600: 8, 1000: 21}), "takes off 9,"),
    ("overall", lives([100], {700: 8, 1000: 21}), "only at the changes"),
    ("own rule", lives([100], {400: 8, 800: 21}), "row 2 .* takes no unit off then"),
    ("own rule", lives([900], {300: 8, 800: 21}), "row 1 .* leaves no unit on test"),
    ("given", lives([100], {1000: 29}), "which did not happen"),
    (
        "random loss, inspected",
        ss.Data.between([168, 200], [336, np.inf], [1, 29]),
        "only at its inspections",
    ),
    ("type one, inspected", ss.Data.between([0, 1000], [336, np.inf], [1, 29]), "at 168 and next at 336"),
    ("type one, inspected", ss.Data.between([168, 1000], [300, np.inf], [1, 29]), "at 168 and next at 336"),
]


@pytest.mark.parametrize(("name", "data", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_a_plan_cannot_produce_is_refused(name, data, message):
    with pytest.raises(ss.InputError, match=f"{message}.* cannot be replayed"):
        replay(data, (PLANS | INSPECTED)[name])


def test_other_removals_keep_their_fit_and_lose_all_that_replays_the_plan():
    run, told = (
        plan_with(schemes.ProgressiveTypeII(removals), end=np.inf, units=60, change_times=[400])
        for removals in ([0] * 19 + [40], [40] + [0] * 19)
    )
    fit = ss.fit(ss.simulate(MODEL, run, 0), told, ss.Weibull, ss.LogLinear)
    expected = {"target": "slope", "information": "expected"}
    for verb in (fit.bootstrap, fit.expected_covariance, lambda: fit.interval(**expected)):
        with pytest.raises(ss.InputError, match="take off 40 working"):
            verb()


def test_a_look_that_was_not_taken_is_not_replayed():
    plans = [
        ss.Plan([0, 1], change_times=[2], end=end, units=50, inspections=ss.Inspections(every=end))
        for end in (2.3, 3)
    ]
    data = ss.Data.between([0, 2.3, 0, 3], [2.3, np.inf, 3, np.inf], [32, 18, 41, 9], group=[0, 0, 1, 1])
    with pytest.raises(ss.InputError, match="failed after 0, while the plan inspects at 2 and next at 2.3"):
        replay(data, plans)


def test_a_refusal_names_the_group():
    data = dataclasses.replace(lives([100, 100], {1000: 29, 600: 29}), group=["a", "b", "a", "b"])
    with pytest.raises(ss.InputError, match="Data in group b: 29 of 29"):
        replay(data, {"a": PLAN, "b": PLANS["counts"]})


@pytest.mark.parametrize("name", ["hybrid", "progressive", "counts, inspected", "own rule", "given"])
def test_under_a_trace_the_verdict_is_a_flag(name):
    plan = (PLANS | INSPECTED)[name]
    data = ss.simulate(MODEL, plan, 0)
    valid = jax.jit(lambda data: replay(data, plan).valid)
    assert valid(data)
    assert not valid(data.unchecked(failed=jnp.zeros(30, bool)))


# Readouts

READOUTS = lives([336, 600, 672, 672, 1000], {1000: 25})
WINDOWS = dataclasses.replace(READOUTS, after=[168, 504, 600, 600, 840, np.nan])
INSPECTS = INSPECTED["type one, inspected"]


def survival(time):
    return stats.weibull_min.sf(np.minimum(time, 600) / 900 + np.maximum(time - 600, 0) / 400, 2)


def test_the_likelihood_of_readouts_is_that_of_their_windows():
    chances = survival(WINDOWS.after[:5]) - survival(WINDOWS.time[:5])
    expected = np.log(chances).sum() + 25 * np.log(survival(1000))
    for door in (ss.log_likelihood, jax.jit(lambda *arguments: ss.log_likelihood(*arguments))):
        with pytest.warns(UserWarning, match="between it and the one before"):
            assert door(MODEL, INSPECTS, READOUTS) == pytest.approx(expected)


def test_a_fit_notes_the_windows_and_is_replayed():
    with pytest.warns(UserWarning, match="leave the inspections out"):
        fit = ss.fit(READOUTS, INSPECTS, ss.Weibull, ss.LogLinear)
    np.testing.assert_array_equal(fit.data.after, WINDOWS.after)
    assert "between it and the one before" in str(fit)
    assert replay(fit.data, INSPECTS).valid


@pytest.mark.parametrize(
    "door",
    [
        lambda data: ss.posterior(data, INSPECTS, ss.Weibull, ss.LogLinear),
        lambda data: ss.replan(MODEL, INSPECTS, MEDIAN, data, now=504),
        lambda data: ss.predict_failures(MODEL, INSPECTS, data, now=504),
        lambda data: ss.observed_information(MODEL, INSPECTS, data),
        lambda data: ss.with_survivors(data, INSPECTS),
    ],
)
def test_no_door_takes_readouts_in_silence(door):
    # Warnings are errors here.
    with pytest.raises(ss.InputError, match="The plan has inspections"):
        door(lives([168, 336], {504: 28}))


def test_a_past_without_the_planned_readouts_is_not_given_their_information():
    data = ss.Data.between([0, 504], [504, np.inf], [4, 26])
    with pytest.raises(ss.InputError, match="inspects at 336 and next at 504.* has taught"):
        ss.replan(MODEL, INSPECTS, MEDIAN, data, now=504)


def test_times_between_inspections_stay_exact_and_are_not_replayed():
    data = lives([250, 336, 700], {1000: 27})
    with pytest.warns(UserWarning, match="taken to be exact"):
        found = observations_of(data, INSPECTS).matched()
    assert found.data.after is None
    with pytest.raises(ss.InputError, match="failed at that very time"):
        found.replay(MODEL)


def test_each_group_has_its_own_inspections():
    data = ss.Data([336, 336, 300], group=[0, 1, 2])
    plans = [INSPECTS, PLAN, dataclasses.replace(PLAN, inspections=ss.Inspections(per_step=6))]
    with pytest.warns(UserWarning, match="the one before"):
        np.testing.assert_allclose(observations_of(data, plans).matched().data.after, [168, np.nan, 200])


def test_the_command_reads_readouts_as_windows_with_a_note(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(
        'distribution.type = "Weibull"\nlink.type = "LogLinear"\n'
        "plan = { stresses = [0.5, 1], change_times = [600], end = 1000, inspections.every = 168 }"
    )
    found = []
    for data in (READOUTS, WINDOWS):
        ss.write_data(data, "lives.csv")
        result = CliRunner().invoke(main, ["fit", "study.toml", "lives.csv", "--json"])
        found.append(json.loads(result.stdout))
    assert found[0]["parameters"] == found[1]["parameters"]
    assert ["the one before" in " ".join(each["notes"]) for each in found] == [True, False]


def test_the_likelihood_of_an_own_lifetime_says_that_it_pools_causes():
    data = ss.Data([100, 700], cause=["wear", "accident"])
    with pytest.raises(ss.InputError, match=r"WearAndAccidents has one hazard.*\(accident, wear\)"):
        ss.log_likelihood(WearAndAccidents(7.0, -1.0, 1e-4), PLAN, data)
