"""The designs of Han and of Arefi and Razmkhah, and the recomputed ones for other schemes."""

import jax
import numpy as np
import pytest
from support import assert_design, other_design, reference_cases, reference_table

import ssdesign as ss

HAN_CRITERIA = {
    "V": ss.Variance(ss.LogMean(stress=10.0)),
    "D": ss.DOptimal(),
    "A": ss.criteria.TraceOptimal(),
}
CRITERIA = ["V", pytest.param("D", marks=pytest.mark.slow), pytest.param("A", marks=pytest.mark.slow)]
SCHEMES = [case for case in reference_cases("other_designs.json") if {"stop_at", "withdraw"} & set(case)]


def han(mean, rho, steps, criterion, **plan):
    model = ss.Model(ss.Exponential(), ss.LogLinear.through([15, 20], scales=[mean, mean * rho]))
    plan = ss.Plan(10.0 + 5 * np.arange(1, steps + 1), **plan)
    return ss.optimize(model, plan, HAN_CRITERIA[criterion], vary=ss.search.EqualSteps())


@pytest.mark.parametrize(
    "steps", [2, pytest.param(3, marks=pytest.mark.slow), pytest.param(4, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_han_withdrawing_a_share_of_all_units(steps, criterion):
    table = reference_table("han_tables_3.1-3.4.csv")
    rows = table[(table["k"] == steps) & (table["criterion"] == criterion)]
    assert len(rows) == 18
    for row in rows:
        censoring = ss.schemes.WithdrawShare([row["overall_share"]] * (steps - 1))
        design = han(row["mean1"], row["rho"], steps, criterion, censoring=censoring)
        assert design.status == ss.Status.OK
        np.testing.assert_allclose(design.plan.durations, row["tau"], rtol=1e-5)
        shares = ss.forecast(design.model, design.plan).survivor_shares
        np.testing.assert_allclose(shares, np.array(row["survivor_shares"].split(), float), atol=1e-5)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_han_given_that_the_last_step_is_reached(criterion):
    table = reference_table("han_tables_3.5-3.8.csv")
    rows = table[table["criterion"] == criterion]
    statuses = {"global": ss.Status.OK, "local": ss.Status.LOCAL_OPTIMUM, "none": ss.Status.NO_OPTIMUM}
    assert len(rows) == 54
    for row in rows:
        censoring = ss.WithdrawSurvivors(overall=[row["overall_share"]])
        design = han(
            row["mean1"],
            row["rho"],
            2,
            criterion,
            units=row["n"],
            censoring=censoring,
            given=ss.schemes.ReachesLastStep(),
        )
        assert design.status == statuses[row["optimum"]], row
        assert design.converged == (row["optimum"] == "global")
        if row["optimum"] != "none":
            np.testing.assert_allclose(design.plan.durations, row["tau"], rtol=1e-5)
            shares = ss.forecast(design.model, design.plan).survivor_shares
            np.testing.assert_allclose(shares, row["survivor_share"], atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", reference_cases("fixed_count_designs.json"), ids=lambda case: str(case["counts"])
)
@pytest.mark.parametrize("criterion", "VD")
def test_fixed_counts(case, criterion):
    plan = {"units": case["units"], "censoring": ss.schemes.WithdrawCounts(case["counts"])}
    design = han(case["mean1"], case["rho"], len(case["counts"]) + 1, criterion, **plan)
    assert design.converged
    np.testing.assert_allclose(design.plan.durations, case[criterion], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("case", SCHEMES, ids=lambda case: f"{case['law']}-{case['n_avar']}")
def test_hybrid_and_withdrawn_survivors(case):
    censoring = ss.Hybrid(case["stop_at"]) if "stop_at" in case else ss.WithdrawSurvivors(case["withdraw"])
    design = ss.optimize(*other_design(case, censoring=censoring))
    assert_design(design, case["change_times"], case["n_avar"])
    assert repr(censoring) in str(design)


def geometric(first, second, end, units, criterion, given=None):
    model = ss.Model(ss.Geometric(), ss.links.LinearRate([24, 36], [first, second]))
    return ss.optimize(model, ss.Plan([24, 36], end=end, units=units, given=given), criterion)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "criterion", "given"),
    [
        ("av_tau", ss.Variance(ss.Reliability(10, stress=20)), ss.schemes.FailureInEveryStep()),
        ("d_tau", ss.DOptimal(), ss.schemes.FailureInEveryStep()),
        ("p_tau", ss.criteria.POptimal(), None),
        ("unconditional_av_tau", ss.Variance(ss.Reliability(10, stress=20)), None),
        ("unconditional_d_tau", ss.DOptimal(), None),
    ],
)
def test_geometric_designs(column, criterion, given):
    table = reference_table("geometric_designs.csv")
    designs = jax.vmap(lambda *row: geometric(*row, criterion, given))(
        table["p1"], table["p2"], table["end"], table["n"]
    )
    assert designs.converged.all()
    np.testing.assert_array_equal(designs.plan.change_times[:, 0], table[column])


def test_the_variants_of_the_p_criterion_go_to_the_ends():
    first, every = (geometric(0.03, 0.08, 55, 20, ss.criteria.POptimal(steps)) for steps in ("first", "all"))
    assert (first.plan.change_times, every.plan.change_times) == (54, 1)
    assert first.value == pytest.approx(0.97 ** (54 * 20))
    assert every.value == pytest.approx((0.97 * 0.92**54) ** 20)
