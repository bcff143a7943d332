"""The search from a law's moments, held against the general one and against the automatic Hessian."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.design.objective import Objective
from ssdesign.design.problem import Problem
from ssdesign.fisher.routes import ByMoments
from ssdesign.fisher.table import Accuracy
from ssdesign.numerics.compilation import compiled

STRESSES = [0.3, 0.6, 1.0]


class BySurvival(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -jax.nn.softplus(self.shape * jnp.log(u))


class GeneralTypeI(ss.schemes.TypeI):
    """A subclass may override anything, so it takes the general path."""


LAWS = {
    "memoryless": lambda shape: ss.Exponential(),
    "weibull": ss.Weibull,
    "frechet": ss.Frechet,
    "lognormal": lambda shape: ss.LogNormal(1 / shape),
    "own": BySurvival,
}
SCHEMES = {
    "type I": ss.schemes.TypeI(),
    "hybrid": ss.Hybrid(12),
    "large hybrid": ss.Hybrid(4000),
    "survivors": ss.WithdrawSurvivors([0.2, 0.3]),
    "counts": ss.schemes.WithdrawCounts([2, 3]),
}


def problem_of(model, plan, criterion=MEDIAN):
    return Problem.of(model, plan, criterion, ss.search.ChangeTimes()).with_room_to_count()


@compiled
def assessed(problem):
    objective, plan = Objective(problem, ByMoments), problem.plan
    (scores, failures), report = objective.scores_and_failures(plan), objective.report(plan)
    found = objective.scores(plan, Accuracy.RANKING), scores, report.assessment.scores
    return [each.terms[0] for each in found], [failures, report.failures]


def takes_fast_path(problem):
    return problem.route() is ByMoments


@pytest.mark.parametrize(
    ("law", "scheme"),
    [
        ("weibull", "hybrid"),
        *(pytest.param(law, "type I", marks=pytest.mark.slow) for law in LAWS),
        pytest.param("memoryless", "hybrid", marks=pytest.mark.slow),
        *(pytest.param("weibull", each, marks=pytest.mark.slow) for each in list(SCHEMES)[2:]),
    ],
)
@given(
    shape=st.floats(0.3, 10),
    log_hazard=st.floats(-7, 0.5),
    acceleration=st.floats(1.2, 300),
    shares=st.tuples(st.floats(0.05, 0.95), st.floats(0.05, 0.95)),
)
def test_moments_give_the_criterion_of_the_hessian(law, scheme, shape, log_hazard, acceleration, shares):
    law, times = LAWS[law](shape), np.array([shares[0], shares[0] + shares[1] * (1 - shares[0])])
    rates = acceleration ** np.linspace(0, 1, 8)[[0, 3, 7]]
    scale = (
        np.diff([0, *times, 1])
        @ rates
        / float(compiled(ss.Distribution.quantile)(law, -np.expm1(-np.exp(log_hazard)) * np.ones(())))
    )
    model = ss.Model(law, ss.LogLinear.through([0.3, 1.0], scales=[scale, scale / acceleration]))
    units = 10_000 if scheme == "large hybrid" else 20
    problem = problem_of(
        model, ss.Plan(STRESSES, change_times=times, end=1, units=units, censoring=SCHEMES[scheme])
    )
    assert takes_fast_path(problem)
    (scanned, fast, general), failures = assessed(problem)
    assert float(fast) == pytest.approx(float(general), abs=1e-5)
    assert float(scanned) == pytest.approx(float(general), abs=2e-2)
    np.testing.assert_allclose(*failures, atol=1e-6 * np.sum(failures[1]))


@pytest.mark.slow
@given(
    shape=st.floats(0.3, 10),
    first=st.floats(0.3, 2),
    acceleration=st.floats(1.2, 100),
    share=st.floats(0.001, 0.9),
)
def test_both_paths_find_the_same_plan(shape, first, acceleration, share):
    criterion = ss.Variance(ss.LogQuantile(share, stress=0))
    problems = [
        two_step(ss.Weibull(shape), [first, first / acceleration], end=1, censoring=scheme)
        for scheme in (ss.schemes.TypeI(), GeneralTypeI())
    ]
    assert [takes_fast_path(problem_of(*each)) for each in problems] == [True, False]
    fast, general = (ss.optimize(*each, criterion) for each in problems)
    assert fast.converged
    assert general.converged
    np.testing.assert_allclose(fast.value, general.value, rtol=1e-8)
    np.testing.assert_allclose(fast.plan.change_times, general.plan.change_times, rtol=1e-4)


def test_priors_and_sets_of_models_take_the_fast_path():
    model, plan = two_step(ss.Weibull(2.0), censoring=ss.TypeII(20), end=np.inf)
    other, _ = two_step(ss.Frechet(2.0))
    assert all(takes_fast_path(problem_of(kind([model, other]), plan)) for kind in (ss.Prior, ss.Maximin))


def test_a_narrow_minimum_near_the_end_is_found():
    model, plan = two_step(ss.Weibull(0.8453), [437.86, 0.36767], [0.5421, 1], end=1, units=1)
    design = ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.0012, stress=0)))
    assert design.converged
    np.testing.assert_allclose([design.plan.change_times[0], design.value], [0.995906, 1173.1309], rtol=1e-6)


@pytest.mark.slow
def test_a_test_below_the_table_takes_the_general_path_or_says_so():
    def best(end):
        return ss.optimize(*two_step(ss.Weibull(10.0), [400, 300], end=end), MEDIAN)

    design = best(1.0)
    assert design.converged
    assert 0.1 < design.plan.change_times[0] < 0.99
    assert jax.jit(best)(1.0).status == ss.Status.INACCURATE
