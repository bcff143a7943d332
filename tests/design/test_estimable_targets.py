"""A target may be estimable although some parameter is not."""

import jax
import numpy as np
import pytest
from slips import Gompertz
from support import MEDIAN, two_step

import ssdesign as ss


def median_at(stress):
    return ss.Variance(ss.LogQuantile(0.5, stress=stress))


@pytest.mark.parametrize("end", [1000, np.inf])
@pytest.mark.parametrize(("stress", "scale"), [(0.5, 900), (1.0, 400)])
def test_life_at_a_tested_stress_is_best_found_without_stepping(stress, scale, end):
    model, plan = two_step(ss.Exponential(), end=end)
    design, due = ss.optimize(model, plan, median_at(stress)), 1 / (30 * -np.expm1(-end / scale))
    assert (design.status, design.converged) == (ss.Status.EMPTY_STEP, True)
    assert design.value == pytest.approx(due, rel=1e-9)
    steady = ss.Plan([stress], end=end, units=30)
    assert ss.evaluate(model, steady, median_at(stress)) == pytest.approx(due, rel=1e-9)


@pytest.mark.slow
def test_no_first_step_is_found_although_a_short_one_is_bad():
    design = ss.optimize(*two_step(ss.LogNormal(0.5), end=np.inf), median_at(1.0))
    assert design.status == ss.Status.EMPTY_STEP
    assert design.value == pytest.approx(0.5**2 / 30, rel=1e-8)


@pytest.mark.parametrize("stress", [0.0, 0.5 + 1e-9])
def test_life_at_another_stress_stays_unknown(stress):
    model, steady = two_step(ss.Exponential())[0], ss.Plan([0.5], end=1000, units=30)
    with pytest.raises(ss.InputError, match="1 distinct level"):
        ss.evaluate(model, steady, median_at(stress))
    traced = jax.jit(lambda stress: ss.evaluate(model, steady, median_at(stress)))
    assert traced(stress) == np.inf


def test_other_criteria_need_every_parameter():
    with pytest.raises(ss.InputError, match="1 distinct level"):
        ss.evaluate(two_step(ss.Exponential())[0], ss.Plan([0.5], end=1000), ss.DOptimal())


@pytest.mark.slow
def test_a_spare_parameter_costs_a_life_nothing_and_is_itself_unknown():
    model, plan = two_step(Gompertz(0.5, 2.0), change_times=[500])
    due = ss.evaluate(ss.Model(model.distribution, model.link, known=["b"]), plan, MEDIAN)
    assert ss.evaluate(model, plan, MEDIAN) == pytest.approx(float(due), rel=1e-8)
    assert ss.evaluate(model, plan, ss.Variance("a")) == np.inf
