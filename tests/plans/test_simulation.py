import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import assert_information_is_the_mean_observed, simulated_tests

import ssdesign as ss

STRESSES, CHANGES = [0.3, 0.6, 1.0], [40, 70]
LINK = ss.LogLinear.through([0.3, 1.0], scales=[110, 45])
LAWS = {"memoryless": ss.Exponential(), "ageing": ss.Weibull(1.8)}
REACHES, EVERY_STEP = ss.schemes.ReachesLastStep(), ss.schemes.FailureInEveryStep()

SCHEMES = {
    "type I": {},
    "no end": {"end": np.inf},
    "type II": {"censoring": ss.TypeII(6), "end": np.inf},
    "hybrid": {"censoring": ss.Hybrid(5)},
    "type II hybrid": {"censoring": ss.schemes.TypeIIHybrid(7)},
    "share of all": {"censoring": ss.schemes.WithdrawShare([0.1, 0.05]), "units": 150},
    "share of survivors": {"censoring": ss.WithdrawSurvivors([0.3, 0.2])},
    "overall share": {"censoring": ss.WithdrawSurvivors(overall=[0.2, 0.1])},
    "rounded share": {"censoring": ss.WithdrawSurvivors([0.3, 0.2], rounding="up")},
    "counts": {"censoring": ss.schemes.WithdrawCounts([2, 2])},
    "reaches": {"given": REACHES, "units": 3},
    "every step": {"given": EVERY_STEP, "units": 5},
    "survivors, reaches": {
        "censoring": ss.WithdrawSurvivors([0.4]),
        "given": REACHES,
        "units": 3,
        "stresses": [0.3, 1.0],
        "change_times": [90],
    },
    "counts, reaches": {"censoring": ss.schemes.WithdrawCounts([2, 2]), "given": REACHES},
    "survivors, every step": {"censoring": ss.WithdrawSurvivors([0.3, 0.2]), "given": EVERY_STEP},
    "inspections": {"inspections": ss.Inspections(every=15)},
    "inspections a step": {
        "inspections": ss.Inspections(per_step=2),
        "censoring": ss.schemes.WithdrawCounts([1, 1]),
    },
    "inspected hybrid": {"inspections": ss.Inspections(every=15), "censoring": ss.schemes.TypeIIHybrid(7)},
    "cycles": {"discrete": True, "given": EVERY_STEP},
    "cycles, hybrid": {"discrete": True, "censoring": ss.Hybrid(5)},
}


def problem(law, discrete=False, **plan):
    model = ss.Model(ss.laws.Discrete(law) if discrete else law, LINK)
    return model, ss.Plan(**{"stresses": STRESSES, "change_times": CHANGES, "end": 100, "units": 8} | plan)


def slow_but_for(cases, *quick):
    return [pytest.param(case, marks=() if case in quick else pytest.mark.slow) for case in cases]


@pytest.mark.parametrize("law", slow_but_for(LAWS, "memoryless"))
@pytest.mark.parametrize(
    "scheme", slow_but_for(SCHEMES, "type I", "hybrid", "counts", "reaches", "inspections")
)
def test_expected_information_is_the_mean_observed_information(scheme, law):
    assert_information_is_the_mean_observed(*problem(LAWS[law], **SCHEMES[scheme]))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["no end", "type II", "hybrid", "type II hybrid", "inspected hybrid"])
def test_the_forecast_is_the_mean_test(scheme):
    model, plan = problem(LAWS["ageing"], **SCHEMES[scheme])
    tests, expected = simulated_tests(model, plan), ss.forecast(model, plan)
    lengths = np.max(tests.time, axis=1)
    if isinstance(plan.censoring, ss.schemes.TypeIIHybrid):
        lengths = np.maximum(lengths, plan.end)
    for seen, mean in [(lengths, expected.duration), (tests.failures, expected.failures.sum())]:
        assert np.mean(seen) == pytest.approx(float(mean), abs=4.5 * np.std(seen) / len(seen) ** 0.5 + 1e-9)
    assert expected.failures.sum() + expected.removed.sum() == pytest.approx(8, rel=1e-9)


@pytest.mark.parametrize(
    "scheme",
    slow_but_for(["type I", "hybrid", "type II hybrid", "share of survivors", "counts"], "type I", "hybrid"),
)
def test_the_p_criterion_is_the_share_of_tests_with_a_gap(scheme):
    model, plan = problem(LAWS["ageing"], **SCHEMES[scheme])
    tests = simulated_tests(model, plan)
    step = np.searchsorted(CHANGES, tests.time)
    gap = np.any([~np.any(tests.failed & (step == index), axis=1) for index in range(3)], axis=0)
    assert np.mean(gap) == pytest.approx(
        float(ss.evaluate(model, plan, ss.criteria.POptimal())), abs=4.5 * 0.5 / len(gap) ** 0.5
    )


def test_a_seed_and_its_key_give_the_same_valid_data():
    model, plan = problem(LAWS["ageing"], censoring=ss.Hybrid(5))
    data = ss.simulate(model, plan, 7)
    np.testing.assert_array_equal(data.time, ss.simulate(model, plan, jax.random.key(7)).time)
    assert len(ss.Data(data.time, data.failed, data.count)) == data.units == 8
    assert "8 units" in str(data)


def test_traced_units_are_padded_up_to_max_units():
    def test_of(units, **room):
        return ss.simulate(
            *problem(ss.Exponential(), units=units, censoring=ss.schemes.TypeIIHybrid(2), **room), 0
        )

    tests = jax.vmap(lambda units: test_of(units, max_units=6))(jnp.array([3, 6, 7]))
    assert tests.units[:2].tolist() == [3, 6]
    assert np.isnan(tests.time).all(axis=1).tolist() == [False, False, True]
    with pytest.raises(ss.InputError, match="max_units"):
        jax.vmap(test_of)(jnp.array([3]))
