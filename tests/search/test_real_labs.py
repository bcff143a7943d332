import numpy as np
import pytest
from scipy import optimize
from support import MEDIAN, two_step

import ssdesign as ss

MODEL, PLAN = two_step(ss.Exponential())
THREE_STEPS = ss.Plan([0.5, 0.7, 1.0], end=1000, units=30)


def variance(stresses=(0.5, 1.0), **plan):
    return float(ss.evaluate(MODEL, ss.Plan(stresses, **{"end": 1000, "units": 30} | plan), MEDIAN))


def test_constraints_hold_and_match_a_general_solver():
    design = ss.optimize(
        MODEL, THREE_STEPS, MEDIAN, constraints=[ss.search.ShortestStep(260), ss.search.LeastFailures(4)]
    )

    def slack(shares):
        plan = ss.Plan(THREE_STEPS.stresses, change_times=1000 * shares, end=1000, units=30)
        return np.r_[plan.durations / 260, ss.forecast(MODEL, plan).failures / 4] - 1

    best = optimize.minimize(
        lambda shares: variance(THREE_STEPS.stresses, change_times=1000 * shares),
        [0.33, 0.66],
        constraints={"type": "ineq", "fun": slack},
        tol=1e-12,
    )
    assert design.status == ss.Status.OK
    assert 0 <= np.min(slack(design.plan.change_times / 1000)) < 1e-6
    np.testing.assert_allclose(design.plan.change_times, 1000 * best.x, rtol=1e-6)


def test_constraints_that_cannot_be_met_together_are_named():
    assert ss.optimize(
        MODEL, THREE_STEPS, MEDIAN, constraints=[ss.search.ShortestStep(1), ss.search.LeastFailures(7.5)]
    ).converged
    constraints = [ss.search.ShortestStep(330), ss.search.LeastFailures(7.5)]
    with pytest.raises(
        ss.InputError, match=r"No plan meets all.*ShortestStep.*LeastFailures.*nearest one misses"
    ):
        ss.optimize(MODEL, THREE_STEPS, MEDIAN, constraints=constraints)


def test_change_times_on_whole_shifts():
    design = ss.optimize(
        MODEL, PLAN, MEDIAN, constraints=[ss.search.WholeTimes(8), ss.search.ShortestStep(400)]
    )
    times = np.arange(400, 601, 8)
    assert design.converged
    assert design.plan.change_times == times[np.argmin([variance(change_times=[time]) for time in times])]


@pytest.mark.slow
def test_stress_levels_within_bounds():
    model = ss.Model(ss.Exponential(), ss.LogLinear(10.0, -6.0))
    design = ss.optimize(model, PLAN, MEDIAN, vary=[ss.search.ChangeTimes(), ss.search.Stresses(0.1, 1.0)])

    def loss(x):
        return float(
            ss.evaluate(model, ss.Plan([x[0], 1], change_times=[1000 * x[1]], end=1000, units=30), MEDIAN)
        )

    best = optimize.minimize(
        loss, [0.4, 0.9], method="Nelder-Mead", bounds=[(0.1, 0.9), (0.1, 0.999)], tol=1e-9
    )
    assert design.converged
    np.testing.assert_allclose(
        [*design.plan.stresses, *design.plan.change_times], [best.x[0], 1, 1000 * best.x[1]], rtol=1e-5
    )


def test_a_budget_is_split_between_time_and_whole_units():
    design = ss.optimize(
        MODEL, PLAN, MEDIAN, vary=[ss.search.Budget(5000, per_unit=100, per_time=2), ss.search.ChangeTimes()]
    )
    rivals = {
        n: ss.optimize(*two_step(ss.Exponential(), units=n, end=2500 - 50 * n), MEDIAN) for n in range(1, 50)
    }
    best = min(rivals, key=lambda units: rivals[units].value)
    assert design.converged
    assert (design.plan.units, design.plan.end) == (best, 2500 - 50 * best)
    np.testing.assert_allclose(design.plan.change_times, rivals[best].plan.change_times, rtol=1e-6)


@pytest.mark.slow
def test_the_adhesive_bond_plan():
    law = ss.Weibull(1.667)
    # Meeker and Escobar take 1 / k = 11605 K/eV, where ssdesign has 11604.518.
    energy = 0.726 * 11605 / 11604.518
    link = ss.Arrhenius.through(
        [50], chances=[0.001], time=183, distribution=law, activation_energy=energy, unit="celsius"
    )
    problem = (
        ss.Model(law, link),
        ss.Groups.constant([80, 120], units=150, end=183),
        ss.Variance(ss.LogQuantile(0.1, stress=50)),
    )
    levels = ss.search.Stresses([50, 120], 120)
    unrounded = ss.optimize(*problem, vary=[levels, ss.search.Shares(whole=False)])
    assert unrounded.converged
    found = [unrounded.plan.stresses[0], unrounded.plan.plans[0].units / 300, unrounded.standard_error]
    np.testing.assert_allclose(found, [94.652, 0.70612, 0.379685], rtol=1e-5)
    whole = ss.optimize(*problem, vary=[levels, ss.search.Shares()])
    assert [(group["units"], round(group["stresses"][0])) for group in whole.as_dict()["groups"]] == [
        (212, 95),
        (88, 120),
    ]
    assert ["1", "212"] in [line.split()[:2] for line in str(whole).splitlines()]


class Interacting(ss.Link):
    mean: float = ss.real()
    first: float = ss.real()
    second: float = ss.real()
    both: float = ss.real()

    def log_scale(self, stress):
        return -(
            self.mean + self.first * stress[0] + self.second * stress[1] + self.both * stress[0] * stress[1]
        )


@pytest.mark.slow
def test_the_altopt_plan():
    model = ss.Model(ss.Exponential(), Interacting(0, -4.086, -1.476, 0.01))
    corners = ss.Groups.constant([[0, 0], [1, 0], [0, 1], [1, 1]], units=25, end=30)
    design = ss.optimize(model, corners, ss.DOptimal(), vary=[ss.search.Stresses(0, 1), ss.search.Shares()])
    assert design.converged
    assert float(1 / design.value) == pytest.approx(27752.48, abs=0.01)
    assert [plan.units for plan in design.plan.plans] == [25] * 4
    expected = [(0, 0), (0, 1), (0.639013, 1), (0.835307, 0)]
    np.testing.assert_allclose(sorted(np.round(design.plan.stresses, 7).tolist()), expected, atol=1e-5)


@pytest.mark.slow
def test_without_censoring_step_stress_is_as_good_as_constant_stress():
    """Miller and Nelson (1983), for the exponential."""
    stepped = ss.optimize(*two_step(ss.Exponential(), end=np.inf), MEDIAN)
    constant = ss.optimize(MODEL, ss.Groups.constant([0.5, 1.0], units=15), MEDIAN)
    assert [plan.units for plan in constant.plan.plans] == [20, 10]
    assert float(stepped.value) == pytest.approx(float(constant.value), rel=1e-10)


@pytest.mark.slow
def test_sample_sizes_are_the_smallest_that_suffice():
    assert ss.sample_size(MODEL, PLAN, MEDIAN, standard_error=0.1) == np.ceil(variance(units=1) / 0.01)

    def hybrid(units):
        return ss.Plan(PLAN.stresses, end=1000, units=units, censoring=ss.Hybrid(30))

    errors = {units: variance(units=units, censoring=ss.Hybrid(30)) ** 0.5 for units in range(30, 80)}
    for wanted in (0.58, min(errors.values()) + 1e-9):
        first = min(units for units, error in errors.items() if error <= wanted)
        assert ss.sample_size(MODEL, hybrid(30), MEDIAN.target, standard_error=wanted) == first
    with pytest.raises(ss.InputError, match=f"the least is .* with {min(errors, key=errors.get)} units"):
        ss.sample_size(MODEL, hybrid, MEDIAN, standard_error=0.1)


def optimising(plan=PLAN, **options):
    return lambda: ss.optimize(MODEL, plan, MEDIAN, **options)


MISTAKES = {
    "lower must not exceed upper": optimising(vary=ss.search.Stresses(1, 0)),
    "does not match the plan's stresses": optimising(vary=ss.search.Stresses([0, 0, 0], 1)),
    "varies one thing twice": optimising(vary=[ss.search.ChangeTimes(), ss.search.EqualSteps()]),
    "With Shares, plan must be a Groups": optimising(vary=ss.search.Shares()),
    "cannot be varied together": optimising(
        vary=[ss.search.ChangeTimes(), ss.search.Stresses(0, 1)], constraints=ss.search.WholeTimes()
    ),
    "each entry of constraints must be a Constraint": optimising(constraints=[24]),
    "2 models but 1 weights": lambda: ss.Prior([MODEL, MODEL], weights=[1]),
    "positive semi-definite": lambda: ss.Prior.normal(MODEL, [[1, 2], [2, 1]]),
    "factor must be at least 1": lambda: ss.Maximin.around(MODEL, PLAN.stresses, 0.5),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()
