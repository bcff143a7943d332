"""Progressive Type-II censoring, and the choice of its removals."""

import itertools
import math
from fractions import Fraction

import jax
import numpy as np
import pytest
from power_law import assert_same_information
from support import MEDIAN, two_step, wider_case

import ssdesign as ss
from ssdesign.schemes import ProgressiveTypeII
from ssdesign.search import ChangeTimes, LongestTest, Removals

CASE, B10 = wider_case("progressive")
MODEL = ss.Model(ss.Weibull(1.5), ss.LogLinear(*CASE["causes"][0]["parameters"][:2]))
STEADY = two_step(ss.Exponential())[0]


def plan_with(removals, **options):
    units = len(removals) + sum(removals)
    return ss.Plan(
        [0.5, 1], change_times=[500], units=units, censoring=ProgressiveTypeII(removals), **options
    )


def test_a_plan_matches_the_reference():
    plan = plan_with(CASE["plan"]["removals"], end=1000)
    assert 20 * ss.evaluate(MODEL, plan, B10) == pytest.approx(CASE["n_avar"], rel=1e-6)
    design = ss.optimize(MODEL, plan, B10)
    assert design.converged
    assert design.plan.change_times[0] == pytest.approx(CASE["best"]["change_time"], rel=1e-6)
    assert 20 * design.value == pytest.approx(CASE["best"]["n_avar"], rel=1e-6)


def test_the_chance_is_the_textbooks_alternating_sum_in_exact_arithmetic():
    removals, survival = [1, 0, 2] * 20, Fraction(3, 5)
    on_test = np.cumsum(np.array(removals[::-1]) + 1)[::-1].tolist()
    expected = sum(
        math.prod(on_test[: last + 1])
        * survival**rate
        / math.prod(x - rate for x in on_test[: last + 1] if x != rate)
        for last in range(len(on_test))
        for rate in on_test[: last + 1]
    )
    found = ProgressiveTypeII(removals).on_test(1.0, -np.log(0.6), 120.0)
    assert found == pytest.approx(float(expected / survival / 120), rel=1e-11)


@pytest.mark.slow
def test_with_all_removals_at_the_last_of_500_failures_it_is_type_two():
    plain = ss.Plan([0.5, 1], change_times=[500], units=1000, censoring=ss.TypeII(500))
    assert_same_information(
        ss.information(MODEL, plan_with([0] * 499 + [500])), ss.information(MODEL, plain), 1e-8
    )


@pytest.mark.parametrize("removals", [[1] * 500, [0] * 99 + [250] + [0] * 399 + [250], [500] + [0] * 499])
def test_a_large_test_has_exactly_its_failures_and_the_mean_length_of_its_spacings(removals):
    plan = ss.Plan([1.0], units=1000, censoring=ProgressiveTypeII(removals))
    forecast, spacings = ss.forecast(STEADY, plan), 400 / np.cumsum(np.array(removals[::-1]) + 1)
    assert forecast.failures.sum() == pytest.approx(500, rel=1e-8)
    assert forecast.duration == pytest.approx(spacings.sum(), rel=1e-8)


def test_a_record_of_failures_gets_its_removals():
    data = ss.with_survivors(ss.Data([30, 10, 20]), plan_with([2, 0, 1, 3], end=600))
    assert list(zip(data.time, data.count, strict=True))[3:] == [(10, 2), (30, 1), (600, 4)]


@pytest.mark.slow
def test_few_candidates_are_all_tried_together_with_the_change_time():
    shortest = LongestTest(900)
    design = ss.optimize(
        STEADY, plan_with([1, 1, 0, 0]), MEDIAN, vary=[ChangeTimes(), Removals()], constraints=shortest
    )
    rivals = np.array([each for each in itertools.product(range(3), repeat=4) if sum(each) == 2], float)

    def best_for(removals):
        plan = ss.Plan([0.5, 1], units=6, censoring=ProgressiveTypeII(removals, max_units=6))
        found = ss.optimize(STEADY, plan, MEDIAN, constraints=shortest)
        return found.value / found.converged

    values = jax.lax.map(best_for, rivals)
    assert design.converged
    assert design.value == pytest.approx(float(np.nanmin(values)), rel=1e-9)
    np.testing.assert_array_equal(design.plan.censoring.removals, rivals[np.nanargmin(values)])
    assert ss.forecast(STEADY, design.plan).duration <= 900
    assert "all 10 candidates" in str(design)


@pytest.mark.slow
def test_the_local_search_comes_close_to_the_best_of_many_candidates(monkeypatch):
    plan, search = plan_with([3, 0, 0, 2, 0, 1, 0, 0]), ss.search.removals
    exact = ss.optimize(STEADY, plan, MEDIAN, vary=Removals())
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    local = ss.optimize(STEADY, plan, MEDIAN, vary=Removals())
    assert exact.value < 0.99 * ss.evaluate(STEADY, plan, MEDIAN)
    assert exact.value <= local.value < 1.001 * exact.value


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: ss.Plan([1], units=12, censoring=ProgressiveTypeII([2, 0, 0, 4])),
            "add up to 10, but.*units=12",
        ),
        (lambda: ProgressiveTypeII([1.5, 0]), "whole number"),
        (lambda: ProgressiveTypeII([]), "empty"),
        (
            lambda: ss.simulate(MODEL, plan_with([2, 1], inspections=ss.Inspections(every=5)), 0),
            "inspections",
        ),
        (lambda: ss.optimize(*two_step(ss.Exponential()), MEDIAN, vary=Removals()), "ProgressiveTypeII"),
    ],
)
def test_what_has_no_meaning_is_refused(attempt, message):
    with pytest.raises(ss.InputError, match=message):
        attempt()
