import hazard_integral
import jax
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AGEING_LAWS, MEDIAN, assert_design, law_named, two_step

import ssdesign as ss


@pytest.mark.slow
@pytest.mark.parametrize("name", AGEING_LAWS)
@pytest.mark.parametrize(
    ("shape", "scales", "unit"),
    [(0.3, [3, 0.1], 1e-6), (10, [1.1, 0.4], 1e9), (3, [1.6, 0.01], 1), (4, [0.01, 0.003], 1e3)],
    ids=["flat", "steep", "late", "early"],
)
def test_optima_off_the_tables(name, shape, scales, unit):
    scales = unit * np.array(scales)
    time, variance = hazard_integral.best_change_time(name, shape, 0.5, [0.5, 1.0], scales, unit)
    assert_design(ss.optimize(*two_step(law_named(name, shape), scales, end=unit), MEDIAN), [time], variance)


@pytest.mark.slow
@given(
    shape=st.floats(0.3, 10), log_unit=st.floats(-6, 9), origin=st.floats(-2e4, 2e4), span=st.floats(1, 500)
)
def test_time_unit_and_stress_coding_change_no_plan(shape, log_unit, origin, span):
    law, unit = ss.Weibull(shape), 10**log_unit
    plain = ss.optimize(*two_step(law), MEDIAN)
    model, plan = two_step(law, [900 * unit, 400 * unit], [origin - span / 2, origin - span], end=1000 * unit)
    recoded = ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.5, stress=origin)))
    assert recoded.converged
    np.testing.assert_allclose(recoded.plan.change_times / unit, plain.plan.change_times, rtol=1e-6)
    np.testing.assert_allclose(recoded.value, plain.value, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "stresses"), [("frechet", [0.5, 1.0]), ("weibull", [0.3, 0.6, 1.0])])
@given(
    shape=st.floats(0.3, 10), first=st.floats(0.2, 1.5), ratio=st.floats(1.1, 100), seed=st.integers(0, 99)
)
def test_no_random_plan_beats_the_returned_one(name, stresses, shape, first, ratio, seed):
    link = ss.LogLinear.through([stresses[0], 1.0], scales=[first, first / ratio])
    model = ss.Model(law_named(name, shape), link)
    design = ss.optimize(model, ss.Plan(stresses, end=1), MEDIAN)
    times = np.sort(np.random.default_rng(seed).beta(1, 0.5, (300, len(stresses) - 1)), axis=1)
    rivals = jax.vmap(lambda times: ss.evaluate(model, ss.Plan(stresses, change_times=times, end=1), MEDIAN))(
        times
    )
    assert design.converged
    assert design.value <= np.min(rivals) * (1 + 1e-9)


def test_without_censoring_the_exponential_has_a_closed_form():
    # Miller and Nelson (1983): a share (1 + ξ) / (1 + 2ξ) should fail in the first step; here ξ = 1.
    design = ss.optimize(*two_step(ss.Exponential(), end=np.inf), MEDIAN)
    np.testing.assert_allclose(design.plan.change_times, [900 * np.log(3)], rtol=1e-7)
    np.testing.assert_allclose(design.expected_failures, [20, 10], rtol=1e-7)
    assert design.standard_error == pytest.approx(np.sqrt(9 / 30))


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [optax.lbfgs(), optax.adam(0.05)], ids=["lbfgs", "adam"])
def test_any_optax_optimiser_finds_the_same_plan(optimizer):
    model, plan = two_step(ss.Exponential())
    newton = ss.optimize(model, plan, MEDIAN)
    assert_design(
        ss.optimize(model, plan, MEDIAN, optimizer=optimizer), newton.plan.change_times, 30 * newton.value
    )


@pytest.mark.slow
def test_steps_that_shrink_to_nothing_are_reported():
    model, simple = two_step(ss.Exponential())
    best = ss.optimize(model, simple, MEDIAN)
    design = ss.optimize(model, ss.Plan([0.5, 0.6, 0.7, 0.8, 0.9, 1.0], end=1000, units=30), MEDIAN)
    assert design.status == ss.Status.EMPTY_STEP
    assert str(design).count("skip") == 4
    assert_design(design, np.repeat(best.plan.change_times, 5), 30 * best.value)
    rebuilt = ss.Plan(design.plan.stresses, change_times=design.plan.change_times, end=1000, units=30)
    assert ss.evaluate(model, rebuilt, MEDIAN) == pytest.approx(design.value)


@pytest.mark.slow
def test_a_search_that_is_cut_short_says_so():
    design = ss.optimize(*two_step(ss.Exponential()), MEDIAN, max_iterations=1)
    assert (design.status, design.converged) == (ss.Status.NOT_CONVERGED, False)


@pytest.mark.slow
def test_too_few_nodes_are_noticed():
    class Integrated(ss.schemes.TypeI):
        """A subclass takes the general path."""

    assert not ss.optimize(*two_step(ss.Weibull(2.0), censoring=Integrated()), MEDIAN, nodes=5).converged


@pytest.mark.slow
def test_few_nodes_suffice_for_the_fast_path():
    coarse, usual = (ss.optimize(*two_step(ss.Weibull(2.0)), MEDIAN, **given) for given in ({"nodes": 5}, {}))
    assert coarse.converged
    np.testing.assert_allclose(coarse.plan.change_times, usual.plan.change_times, rtol=1e-8)
    np.testing.assert_allclose(coarse.value, usual.value, rtol=1e-8)


def test_a_target_that_nothing_affects_has_no_optimum():
    assert (
        ss.optimize(*two_step(ss.Exponential()), ss.Variance(lambda model: 1.0)).status
        == ss.Status.NOT_FINITE
    )


def test_under_jit_and_vmap_bad_cases_are_flagged_and_the_rest_go_on():
    def best(scale, end, stress):
        model, _ = two_step(ss.Exponential(), [scale, 400])
        return ss.optimize(model, ss.Plan([stress, 1.0], end=end), MEDIAN)

    cases = np.array([[900, 1000, 0.5], [-1, 1000, 0.5], [900, np.nan, 0.5], [900, 1000, 1.0]])
    designs = jax.jit(jax.vmap(best))(*cases.T)
    invalid = ss.Status.INVALID_INPUT
    assert designs.status.tolist() == [ss.Status.OK, invalid, invalid, ss.Status.SINGULAR]
    assert designs.converged.tolist() == [True, False, False, False]
    assert np.isnan(designs.value[1:3]).all()


def test_new_numbers_compile_nothing(compilations):
    ss.optimize(*two_step(ss.Weibull(2.0)), MEDIAN)
    compilations.clear()
    model, plan = two_step(ss.Weibull(3), np.array([9, 2]), [20, 30.0], end=np.inf, units=55)
    assert ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.1, stress=5))).converged
    assert not compilations


@pytest.mark.parametrize("end", [2000, 1e14, np.inf])
def test_only_the_empty_step_is_marked_to_be_skipped(end):
    model, _ = two_step(ss.Exponential(), stresses=(0.3, 1.0))
    design = ss.optimize(model, ss.Plan([0.6, 0.3, 1.0], end=end, units=30), MEDIAN)
    assert [line.split()[0] for line in str(design).splitlines() if line.endswith("skip")] == ["1"]
