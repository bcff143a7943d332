"""Re-planning: the reference case, an independent integral, and what it tells the lab."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad_vec
from support import wider_case

import ssdesign as ss

CASE, CRITERION = wider_case("replan")
INTERCEPT, SLOPE, SHAPE = CASE["causes"][0]["parameters"]
MODEL = ss.Model(ss.Weibull(shape=SHAPE), ss.LogLinear(INTERCEPT, SLOPE))
PLAN = ss.Plan(**CASE["plan"])


def so_far(failures, now, units=20):
    count = [1] * len(failures) + [units - len(failures)]
    return ss.Data([*failures, now], [True] * len(failures) + [False], count)


DATA = so_far(CASE["failures"], CASE["now"])


def variance_by_hand(failures, now, change, end=1000, units=20):
    """The variance of log B10 at stress 0, from hand-derived Weibull scores."""
    rates = np.exp(-INTERCEPT - SLOPE * np.array([0.5, 1.0]))

    def exposures(time):
        return rates * [min(time, change), max(time - change, 0)]

    def hazard_and_squares(time):
        u, step = exposures(time).sum(), int(time > change)
        mean_stress = exposures(time) @ [0.5, 1.0] / u
        score = np.array([-SHAPE, -(SHAPE - 1) * mean_stress - (0.5, 1.0)[step], 1 / SHAPE + np.log(u)])
        return SHAPE * u ** (SHAPE - 1) * rates[step] * np.outer(score, score)

    def integral(function, low, high):
        return quad_vec(function, low, high, points=[change] if low < change < high else None, epsrel=1e-11)[
            0
        ]

    def surviving(time):
        return np.exp(exposures(now).sum() ** SHAPE - exposures(time).sum() ** SHAPE)

    left = units - len(failures)
    information = sum(integral(hazard_and_squares, 0, time) for time in failures)
    information += left * integral(hazard_and_squares, 0, now)
    information += left * integral(lambda time: surviving(time) * hazard_and_squares(time), now, end)
    gradient = np.array([1, 0, -np.log(-np.log(0.9)) / SHAPE**2])
    return gradient @ np.linalg.solve(information, gradient)


def test_the_reference_case():
    design = ss.replan(MODEL, PLAN, CRITERION, DATA, now=400)
    assert design.status == ss.Status.OK
    assert float(design.plan.change_times[0]) == pytest.approx(CASE["best"]["change_time"], rel=1e-6)
    assert float(design.value) == pytest.approx(CASE["best"]["variance"], rel=1e-6)
    assert float(design.old_value) == pytest.approx(variance_by_hand(CASE["failures"], 400, 700), rel=1e-7)
    assert float(design.gain) == pytest.approx(float(design.old_value / design.value))
    assert design.advice == "Hold until 740.25 at stress 0.5, then raise it to 1."
    assert design.advice in repr(design)
    assert "more units" in repr(design)
    assert design.as_dict()["old_plan"]["change_times"] == [700]
    assert float(design.expected_failures[0]) > 7


def test_a_change_that_is_overdue_is_made_now():
    plan = ss.Plan([0.5, 1.0], change_times=[950], end=1000, units=20)
    design = ss.replan(MODEL, plan, CRITERION, so_far(CASE["failures"], 850), now=850)
    assert design.status == ss.Status.OK
    assert float(design.plan.change_times[0]) == 850
    assert float(design.value) == pytest.approx(variance_by_hand(CASE["failures"], 850, 850), rel=1e-7)
    assert design.advice == "Raise the stress now to 1, and hold until the end of the test."


def test_a_change_that_was_made_stays():
    failures = [*CASE["failures"], 720.0]
    design = ss.replan(MODEL, PLAN, CRITERION, so_far(failures, 750), now=750)
    assert (design.converged, float(design.plan.change_times[0]), float(design.gain)) == (True, 700, 1)
    assert float(design.value) == pytest.approx(variance_by_hand(failures, 750, 700), rel=1e-7)
    assert design.advice == "Hold until the end of the test at stress 1."


@pytest.mark.slow
@pytest.mark.parametrize("data", [None, ss.Data([0.0], [False], [20])])
def test_at_the_start_it_is_optimize(data):
    design, best = ss.replan(MODEL, PLAN, CRITERION, data, now=0), ss.optimize(MODEL, PLAN, CRITERION)
    assert (design.plan.change_times, design.value) == (best.plan.change_times, best.value)


@pytest.mark.slow
def test_it_works_under_vmap_over_the_time_and_the_data():
    def at(now, stated):
        times = jnp.array(CASE["failures"])
        data = ss.Data(
            jnp.append(jnp.minimum(times, now), now), jnp.append(times <= now, False), [1] * 7 + [13]
        )
        return ss.replan(MODEL, PLAN, CRITERION, data, now=stated)

    designs = jax.jit(jax.vmap(at))(jnp.array([0.0, 400, 750, 400]), jnp.array([0.0, 400, 750, 300]))
    best = ss.optimize(MODEL, PLAN, CRITERION)
    expected = [float(best.plan.change_times[0]), CASE["best"]["change_time"], 700, np.nan]
    np.testing.assert_allclose(designs.plan.change_times[:, 0], expected, rtol=1e-6)
    np.testing.assert_allclose(designs.value[:2], [best.value, CASE["best"]["variance"]], rtol=1e-6)
    assert designs.status.tolist() == [0, 0, 0, ss.Status.INVALID_INPUT]


@pytest.mark.slow
def test_a_prior_averages_and_a_maximin_guards():
    other = eqx.tree_at(lambda model: model.link.intercept, MODEL, np.asarray(INTERCEPT + 0.7))
    alone = [ss.replan(model, PLAN, CRITERION, DATA, now=400) for model in (MODEL, other)]
    prior = ss.replan(ss.Prior([MODEL, other]), PLAN, CRITERION, DATA, now=400)
    assert float(prior.old_value) == pytest.approx(np.mean([each.old_value for each in alone]))
    guarded = ss.replan(ss.Maximin([MODEL, other]), PLAN, CRITERION, DATA, now=400)
    assert float(guarded.old_value) == pytest.approx(max(float(each.gain) for each in alone))
    low, high = sorted(float(each.plan.change_times[0]) for each in alone)
    for design in (prior, guarded):
        assert design.converged
        assert low < design.plan.change_times[0] < high


@pytest.mark.slow
def test_constraints_spare_the_steps_that_are_over():
    plan = ss.Plan([0.3, 0.5, 1.0], change_times=[50, 500], end=1000, units=20)
    limits = [ss.search.ShortestStep(350), ss.search.LeastFailures(2)]
    design = ss.replan(MODEL, plan, CRITERION, DATA, now=400, constraints=limits)
    assert design.converged
    np.testing.assert_allclose(design.plan.change_times, [50, 650], rtol=1e-6)


@pytest.mark.slow
def test_whole_times_include_now():
    plan, hundreds = ss.Plan([0.5, 1.0], change_times=[950], end=1000, units=20), ss.search.WholeTimes(100)
    for now, failures, best in [(410, CASE["failures"], 700), (800, CASE["failures"], 800)]:
        design = ss.replan(MODEL, plan, CRITERION, so_far(failures, now), now=now, constraints=hundreds)
        by_hand = {time: variance_by_hand(failures, now, time) for time in (700, 800, 900) if time >= now}
        assert float(design.plan.change_times[0]) == best == min(by_hand, key=by_hand.get)


@pytest.mark.slow
def test_the_end_may_vary_within_a_limit_on_the_length():
    vary, limit = ss.search.Between("end", 800, 2000), ss.search.LongestTest(1200)
    design = ss.replan(MODEL, PLAN, CRITERION, DATA, now=400, vary=vary, constraints=limit)
    assert float(design.plan.end) == pytest.approx(1200, rel=1e-6)
    assert design.advice.endswith("Go on with end = 1200.")
    assert float(design.value) == pytest.approx(variance_by_hand(CASE["failures"], 400, 700, 1200), rel=1e-6)


class ByHazard(ss.schemes.Rule):
    def on_test(self, time, hazard, units):
        return jnp.exp(-hazard)


def changed(**fields):
    return ss.Plan(**CASE["plan"] | fields)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"now": 350}, r"row 7 \(index 6\) has time 390.*later than now=350"),
        ({"data": ss.Data(CASE["failures"])}, "7 units, but the plan has units=20. 13 are unaccounted for"),
        ({"now": 401}, "no unit is still running at now=401"),
        ({"now": 1000}, "the test is over"),
        ({"now": -1}, "now must be a finite time"),
        ({"now": 0}, "later than now=0"),
        ({"now": 0, "data": ss.Data([0.0], [False], [5])}, "15 are unaccounted for"),
        ({"now": 0, "data": [1, 2]}, "data must be a Data"),
        ({"data": None}, "data is needed"),
        ({"plan": changed(censoring=ss.Hybrid(5))}, "stops the test at failure number 5"),
        ({"plan": changed(censoring=ss.schemes.ProgressiveTypeII([1] * 10))}, "leaves 6 units on test"),
        ({"plan": changed(censoring=ss.schemes.WithdrawCounts([15]))}, "yet to take off 15 units"),
        ({"plan": changed(censoring=ByHazard())}, "depends on the hazard"),
        ({"plan": changed(inspections=ss.Inspections(every=70))}, "now=400 must be a multiple of 70"),
        ({"plan": changed(given=ss.schemes.FailureInEveryStep())}, "cannot be conditioned"),
        ({"plan": [PLAN, PLAN]}, "must follow one Plan"),
        ({"criterion": ss.criteria.POptimal()}, "has not begun"),
        ({"vary": ss.search.Between("stresses[0]", 0.2, 0.8)}, "would change the test before now=400"),
        ({"vary": ss.search.EqualSteps()}, "replan cannot vary"),
        ({"model": ss.Model(ss.Weibull(shape=SHAPE), ss.LogLinear(2.0, SLOPE))}, "no unit outlives now=400"),
    ],
)
def test_refusals_name_the_cause(changes, message):
    arguments = {"model": MODEL, "plan": PLAN, "criterion": CRITERION, "data": DATA, "now": 400}
    with pytest.raises(ss.InputError, match=message):
        ss.replan(**arguments | changes)


def test_what_assumes_a_fresh_test_refuses_it():
    with pytest.raises(ss.InputError, match="comes from ss.replan"):
        ss.sensitivity(ss.replan(MODEL, PLAN, CRITERION, DATA, now=400))


@pytest.mark.slow
def test_a_step_that_was_skipped_stays_marked():
    plan = ss.Plan([0.5, 0.75, 1.0], change_times=[300, 300 * (1 + 1e-12)], end=1000, units=20)
    assert "skip" in repr(ss.replan(MODEL, plan, CRITERION, DATA, now=400))


def test_constraints_are_checked_even_if_no_change_is_left():
    with pytest.raises(ss.InputError, match="No plan meets"):
        ss.replan(
            MODEL,
            PLAN,
            CRITERION,
            so_far(CASE["failures"], 750),
            now=750,
            constraints=ss.search.ShortestStep(400),
        )


@pytest.mark.slow
def test_the_advice_names_every_change_although_hardly_a_failure_is_expected():
    sturdy = ss.Model(ss.Weibull(shape=12), ss.LogLinear.through([0.5, 1.0], scales=[9000, 2500]))
    plan = ss.Plan([0.5, 0.75, 1.0], change_times=[900, 950], end=1000, units=20)
    design = ss.replan(sturdy, plan, CRITERION, so_far(CASE["failures"], 850), now=850)
    assert f"until {design.plan.change_times[-1]:.1f}"[:9] in design.advice


@pytest.mark.slow
def test_a_prior_loses_the_models_under_which_no_unit_could_still_run():
    doomed = ss.Model(ss.Weibull(shape=SHAPE), ss.LogLinear(2.0, SLOPE))
    design = ss.replan(ss.Prior([doomed, MODEL]), PLAN, CRITERION, DATA, now=400)
    assert float(design.value) == pytest.approx(CASE["best"]["variance"], rel=1e-6)
