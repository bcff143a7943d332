"""Schemes that a user writes as a `Rule`, against the shipped ones and integrals by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import power_law
import pytest
from jax.scipy.stats import binom
from power_law import CAUSE, assert_same_information, model_of
from support import simulated_tests, wider_case

import ssdesign as ss

MODEL, HISTORY = model_of(*CAUSE), power_law.two_steps(30, 60, 250)


class StopAtFailure(ss.schemes.Rule):
    failures: int = ss.setting()

    def on_test(self, time, hazard, units):
        counts = jnp.arange(self.failures, dtype=float)
        return jnp.sum(binom.pmf(counts, units - 1, -jnp.expm1(-hazard)))


class RandomLoss(ss.schemes.Rule):
    rate: float = ss.real()

    def on_test(self, time, hazard, units):
        return jnp.exp(-self.rate * time)


class LossWithoutEnd(RandomLoss):
    runs_past_end = True


class Withdrawal(ss.schemes.Rule):
    time: float = ss.positive()
    declared: float = ss.positive()

    @property
    def jumps(self):
        return [self.declared]

    def on_test(self, time, hazard, units):
        return jnp.where(time > self.time, 0.7, 1.0)


def plan_with(censoring, units=40, **options):
    return ss.Plan([30, 60], change_times=[250], end=300, units=units, censoring=censoring, **options)


@pytest.mark.parametrize(
    ("failures", "options"),
    [
        (20, {}),
        (20, {"units": 10_000}),
        pytest.param(20, {"inspections": ss.Inspections(every=10)}, marks=pytest.mark.slow),
    ],
    ids=["small", "large", "inspected"],
)
def test_a_rule_reproduces_hybrid(failures, options):
    own, shipped = (
        ss.information(MODEL, plan_with(kind(failures), **options)) for kind in (StopAtFailure, ss.Hybrid)
    )
    assert_same_information(own, shipped)


@pytest.mark.parametrize("rate", [1e-9, 0.004, 1.0])
def test_random_loss_matches_an_integral_by_hand(rate):
    expected = power_law.information(
        [CAUSE], HISTORY, [0, 250, 300], 40, lambda time, _: np.exp(-rate * time)
    )
    assert_same_information(ss.information(MODEL, plan_with(RandomLoss(rate))), expected)


def test_a_rule_may_run_past_the_end():
    expected = power_law.information([CAUSE], HISTORY, [0, 250, 800], 40, lambda time, _: np.exp(-time / 250))
    assert_same_information(ss.information(MODEL, plan_with(LossWithoutEnd(1 / 250))), expected)


def test_a_jump_at_the_change_is_a_withdrawal_of_survivors():
    own, shipped = (
        ss.information(MODEL, plan_with(scheme))
        for scheme in (Withdrawal(250, 250), ss.WithdrawSurvivors([0.3]))
    )
    assert_same_information(own, shipped)


@pytest.mark.parametrize("jump", [100, 270, 300, 400])
def test_a_declared_jump_may_lie_anywhere(jump):
    edges = np.unique([0, 250, min(jump, 300), 300])
    expected = power_law.information(
        [CAUSE], HISTORY, edges, 40, lambda time, _: np.where(time > jump, 0.7, 1)
    )
    assert_same_information(ss.information(MODEL, plan_with(Withdrawal(jump, jump))), expected)


@pytest.mark.slow
def test_an_undeclared_jump_is_refused():
    with pytest.raises(ss.InputError, match="list them as its jumps"):
        ss.information(MODEL, plan_with(Withdrawal(time=100, declared=200)))


def test_a_chance_that_rises_is_refused():
    with pytest.raises(ss.InputError, match="between 0 and 1 that never rises"):
        ss.information(MODEL, plan_with(RandomLoss(-0.001)))


def test_a_rule_without_a_sampler_cannot_be_simulated():
    with pytest.raises(ss.InputError, match="RandomLoss must define removal_times"):
        ss.simulate(MODEL, plan_with(RandomLoss(0.004)), key=0)


@pytest.mark.slow
def test_the_generalised_hybrid_matches_the_reference():
    case, b10 = wider_case("generalised")
    model = ss.Model(ss.Weibull(1.5), ss.LogLinear(*case["causes"][0]["parameters"][:2]))
    plan = ss.Plan(
        [0.5, 1], change_times=[400], end=600, units=30, censoring=ss.schemes.GeneralisedHybrid(18, 24)
    )
    assert 30 * ss.evaluate(model, plan, b10) == pytest.approx(case["n_avar"], rel=1e-6)
    design = ss.optimize(model, plan, b10)
    assert design.converged
    assert design.plan.change_times[0] == pytest.approx(case["best"]["change_time"], rel=1e-6)
    assert 30 * design.value == pytest.approx(case["best"]["n_avar"], rel=1e-6)


@pytest.mark.parametrize(
    "scheme",
    [
        ss.schemes.ProgressiveTypeII([2, 0, 1, 1]),
        pytest.param(ss.schemes.GeneralisedHybrid(2, 4), marks=pytest.mark.slow),
        ss.schemes.RandomLoss(0.01),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_the_p_criterion_is_the_share_of_tests_with_a_gap(scheme):
    model = ss.Model(ss.Exponential(), ss.LogLinear(6.0, -1.0))
    plan = ss.Plan([0, 1, 2], change_times=[50, 90], end=110, units=8, censoring=scheme)
    tests = simulated_tests(model, plan)
    step = np.searchsorted([50, 90], tests.time)
    gaps = np.array([~np.any(tests.failed & (step == index), axis=1) for index in range(3)])
    for steps, seen in {"any": gaps.any(axis=0), "first": gaps[0]}.items():
        assert ss.evaluate(model, plan, ss.criteria.POptimal(steps)) == pytest.approx(seen.mean(), abs=0.015)


def rule_from(chance, sampler=None, **attributes):
    methods = {"on_test": lambda self, time, hazard, units: chance(time, hazard)}
    if sampler:
        methods["removal_times"] = lambda self, plan, steps, lives, key: sampler(
            jax.random.exponential(key, lives.shape)
        )
    return type("Own", (ss.schemes.Rule,), methods | attributes)()


@pytest.mark.parametrize(
    "rule",
    [
        pytest.param(ss.schemes.ProgressiveTypeII([2, 0, 0, 4]), marks=pytest.mark.slow),
        pytest.param(ss.schemes.GeneralisedHybrid(18, 24), marks=pytest.mark.slow),
        ss.schemes.RandomLoss(0.01),
        pytest.param(StopAtFailure(50), marks=pytest.mark.slow),
        Withdrawal(250, 250),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_a_sound_rule_passes_its_check(rule):
    assert ss.check(rule) is None


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (rule_from(lambda t, h: 1 - t / 5000), "between 0 and 1, but gives -"),
        (rule_from(lambda t, h: 0.5 + 0.5 * jnp.cos(h)), "rises"),
        (Withdrawal(time=100, declared=200), "jumps from 1 to 0.7 at time 100 "),
        (rule_from(lambda t, h: jnp.exp(-t / 50), lambda draws: 55 * draws), "removal_times disagrees"),
        (rule_from(lambda t, h: 1.0 if t < 5 else 0.5), "branches on a number"),
    ],
)
def test_a_check_names_the_flaw_of_a_rule(rule, message):
    with pytest.raises(ss.InputError, match=message):
        ss.check(rule)


def test_a_rule_is_checked_only_until_its_plan_ends():
    assert ss.check(plan_with(rule_from(lambda t, h: 1 - t / 5000))) is None
