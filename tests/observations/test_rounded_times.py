"""A time within rounding of a change, an inspection, a knot or the end is at it."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import ssdesign as ss
from ssdesign.observations.data_checks import in_groups
from ssdesign.plans.groups import as_groups
from ssdesign.plots.nonparametric import plotting_positions

FAILED = [True, True, True, True, False]
MODEL = ss.Model(ss.Exponential(), ss.LogLinear.through([1, 2], scales=[3.0, 0.5]))
UP, DOWN = 1 + 4e-16, 1 - 4e-16
LIVES = [10.1, 20.2, 20.2, 30, 48.7]


def placed(data, plan):
    return in_groups(data, as_groups(plan))


@pytest.mark.parametrize(
    ("time", "change", "end", "scales"),
    [
        (np.array([1, 3, 3, 5, 8]) * 0.1, 0.3, 0.8, [1.3 / 3, 0.7]),
        ([0.1, 0.8, 0.8, 0.9, 1.0], 0.1 + 0.7, 1.0, [3.3 / 3, 0.3]),
        (np.float32(LIVES), 20.2, 48.7, [30.3, 38.3]),
        (np.float16(LIVES), 20.2, 48.7, [30.3, 38.3]),
        (pd.Series(LIVES, dtype="Float32"), 20.2, 48.7, [30.3, 38.3]),
        (np.float32(LIVES).tolist(), 20.2, 48.7, [30.3, 38.3]),
        (np.float32([1, 9, 9, 10, 13]) * np.float32(0.1), 0.9, 1.3, [3.7 / 3, 0.5]),
        (np.float32([0.1, 1 / 3, 1 / 3, 0.5, 2 / 3]), 1 / 3, 2 / 3, [(0.1 + 4 / 3) / 3, 0.5]),
        ([0.1, 0.7, 0.7, 0.8, 0.9], np.float32(0.7), np.float32(0.9), [2.9 / 3, 0.3]),
        ([0.1, 0.3 + 1e-9, 0.3 + 1e-9, 0.5, 0.8], 0.3, 0.8, [1.3, 0.7 / 3]),
    ],
)
def test_a_failure_at_a_change_counts_in_the_earlier_step(time, change, end, scales):
    fit = ss.fit(ss.Data(time, FAILED), ss.Plan([1, 2], change_times=[change], end=end), ss.Exponential)
    np.testing.assert_allclose(list(fit.estimates.values()), scales, rtol=1e-7)


@pytest.mark.parametrize("time", [np.array([1, 3, 3, 5, 8]) * 0.1, np.float32([0.1, 0.3, 0.3, 0.5, 0.8])])
def test_traced_data_and_plans_coincide_too(time):
    def log_likelihood(time, change):
        plan = ss.Plan([1, 2], change_times=[change], end=0.8)
        return ss.log_likelihood(MODEL, plan, ss.Data(time, FAILED))

    by_hand = -3 * np.log(3.0) - 1.3 / 3.0 - np.log(0.5) - 0.7 / 0.5
    value, slopes = jax.jit(jax.value_and_grad(log_likelihood))(time, 0.3)
    assert value == pytest.approx(by_hand, rel=1e-12)
    np.testing.assert_allclose(slopes, [-1 / 3, -1 / 3, -1 / 3, -2, -2], rtol=1e-6)


def test_every_kind_of_time_meets_its_own_plan():
    plans = [
        ss.Plan([1, 2], change_times=[0.3], end=0.9, inspections=ss.Inspections(every=0.25)),
        ss.Plan([1, 2, 3], change_times=[0.5, 0.7], end=1.5, inspections=ss.Inspections(per_step=2)),
    ]
    lower, upper, entry = [0.3, 0.9, 0.25, 0.7], [0.75, np.inf, 0.5, 1.5], [0.25, 0.3, 0.0, 0.5]
    for factor in (UP, DOWN):
        data = ss.Data.between(
            *(np.array(each) * factor for each in (lower, upper)),
            entry=np.array(entry) * factor,
            group=[0, 0, 1, 1],
        )
        found = placed(data, plans)
        assert (found.time.tolist(), found.entry.tolist()) == ([0.75, 0.9, 0.5, 1.5], entry)
        np.testing.assert_array_equal(found.after, [0.3, np.nan, 0.25, 0.7])
    assert placed(ss.Data([0.3 * UP], group=[1]), plans).time[0] > 0.3


def test_rows_that_rounding_alone_keeps_open_stay_valid():
    plan = ss.Plan([1, 2], change_times=[0.3], end=0.8)
    data = ss.Data([0.3 * UP, 0.3 * UP], [True, False], after=[0.3, np.nan], entry=[0, 0.3])
    assert ss.log_likelihood(MODEL, plan, data) == pytest.approx(-np.log(3.0) - 0.1)
    assert np.isnan(ss.Data.between([0.3 * UP, 0.3], [0.3, 0.3 * UP]).after).all()


def test_a_failure_at_a_jump_of_a_cycle_has_the_earlier_stress():
    one = ss.profiles.Piecewise([0, 0.1, 0.1, 0.3], [1, 1, 2, 2])
    plan, cycles = ss.Plan(profile=ss.profiles.Cyclic(one, period=0.3)), np.arange(200)
    for phase, stress in [(0.1, 1), (0.3, 2)]:
        for factor in (1, 1 + 1e-13, 1 - 1e-13):
            times = placed(ss.Data((0.3 * cycles + phase).round(6) * factor), plan).time
            assert (plan.profile.stresses_at(times) == stress).all()
        assert (plan.profile.stresses_at(times + 1e-7) != stress).all()


def test_whole_cycles_are_found_and_never_merged():
    plan = ss.Plan([1, 2], change_times=[1e11], end=2e11)
    assert placed(ss.Data([0.1 * 3 * 10, 1e11 + 1]), plan).time.tolist() == [3, 1e11 + 1]


def test_constant_stress_groups_ignore_rounding():
    data = ss.Data([0.1, 0.3, 0.1 * 3, 0.2], [True, False, True, True], stress=[0.3, 0.1 * 3, 0.3, 0.6])
    groups = ss.Groups.constant_from(data)
    assert groups.read("units").tolist() == [3, 1]
    assert groups.plans[0].end == pytest.approx(0.3)
    assert placed(data, groups).group.tolist() == [0, 0, 0, 1]


def test_nonparametric_estimates_see_ties():
    def estimate(inspection):
        return plotting_positions(ss.Data.between([0, 0.3, 0.6], [inspection, 0.6, np.inf], [1, 2, 3]))

    np.testing.assert_allclose(estimate(0.1 * 3), [[0.3, 0.6], [1 / 6, 1 / 2]])
    np.testing.assert_allclose(plotting_positions(ss.Data([0.1 * 3, 0.3], [True, False]))[1], [0.25])


def test_knots_that_a_user_works_out_in_jax_are_met_inside_jit():
    class Doubling(ss.Profile):
        lag: float = ss.positive()

        @property
        def knots(self):
            return jnp.array([3 * self.lag])

        def stress(self, time):
            return jnp.where(time <= 3 * self.lag, 1.0, 2.0)

    plan, data = ss.Plan(profile=Doubling(0.25)), ss.Data([0.75 * UP])
    found = jax.jit(lambda model: ss.log_likelihood(model, plan, data))(MODEL)
    assert found == pytest.approx(-np.log(3.0) - 0.25)
