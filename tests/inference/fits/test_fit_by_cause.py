"""Fits with a model for each cause of failure."""

import jax
import numpy as np
import pytest
from scipy import integrate
from support import wider_case

import ssdesign as ss

CASE = wider_case("causes fit")[0]
PLAN, CODES, TIMES = ss.Plan(**CASE["plan"]), np.array(CASE["cause"]), np.array(CASE["time"])
NAMES = [{0: "seal", 1: "diode"}.get(code) for code in CODES]
DATA = ss.Data(TIMES, CODES != -1, cause=NAMES)
SPENT = np.array([np.minimum(TIMES, 600).sum(), np.maximum(TIMES - 600, 0).sum()])
KNOWN = ss.Data(TIMES, CODES >= 0, cause=NAMES)  # failures of unknown cause count as censored


@pytest.fixture(scope="module")
def fit():
    return ss.fit(DATA, PLAN, ss.Weibull, ss.LogLinear, by_cause=True)


def test_failures_of_unknown_cause_match_the_reference(fit):
    assert fit.log_likelihood == pytest.approx(CASE["log_likelihood"], abs=1e-8)
    for name, cause in zip(("seal", "diode"), CASE["causes"], strict=True):
        np.testing.assert_allclose(fit.model.causes[name].vector(), cause["parameters"], rtol=1e-6, atol=1e-6)
    assert "seal.shape" in str(fit)
    assert fit.as_dict()["distribution"] == {"diode": "Weibull", "seal": "Weibull"}


@pytest.mark.slow
def test_with_known_causes_each_is_fitted_as_if_the_others_were_censoring():
    laws = {"seal": ss.Weibull, "diode": ss.LogNormal}
    late = ss.Data(TIMES, CODES >= 0, cause=NAMES, entry=np.where(np.arange(50) % 3, 0, TIMES / 2))
    together = ss.fit(late, PLAN, laws, ss.LogLinear, by_cause=True)
    apart = {
        name: ss.fit(ss.Data(TIMES, late.cause == name, entry=late.entry), PLAN, law, ss.LogLinear)
        for name, law in laws.items()
    }
    assert together.log_likelihood == pytest.approx(
        sum(float(each.log_likelihood) for each in apart.values())
    )
    limits = together.predict(0.0, cause="diode")["B10"], apart["diode"].predict(0.0)["B10"]
    np.testing.assert_allclose(*([each.lower, each.upper] for each in limits), rtol=1e-6)


@pytest.mark.slow
def test_a_shared_slope_is_tested_against_two():
    full = ss.fit(KNOWN, PLAN, ss.Exponential, ss.LogLinear, by_cause=True)
    shared = ss.fit(KNOWN, PLAN, ss.Exponential, ss.LogLinear, by_cause=True, shared=["slope"])
    counts = np.array(
        [[np.sum((code == CODES) & (late == (TIMES > 600))) for late in (0, 1)] for code in (0, 1)]
    )
    pooled = counts.sum(axis=0) / SPENT
    assert shared.estimates["slope"] == pytest.approx(2 * np.log(pooled[0] / pooled[1]))
    independence = 2 * np.sum(counts * np.log(counts * counts.sum() / np.outer(counts.sum(1), counts.sum(0))))
    assert ss.likelihood_ratio_test(shared, full).statistic == pytest.approx(independence, rel=1e-6)
    difference = full.test(
        lambda model: model.causes["seal"].link.slope - model.causes["diode"].link.slope, 0
    )
    assert difference.statistic == pytest.approx(independence, rel=1e-5)
    replayed = ss.fit(
        ss.simulate(shared.model, PLAN, 0),
        PLAN,
        ss.Exponential,
        ss.LogLinear,
        by_cause=True,
        shared=["slope"],
    )
    wald, bootstrap = (replayed.interval("slope", method=each) for each in ("wald", "percentile"))
    np.testing.assert_allclose([bootstrap.lower, bootstrap.upper], [wald.lower, wald.upper], atol=0.3)


@pytest.mark.slow
def test_unknown_causes_widen_the_bootstrap_as_they_do_the_wald_interval():
    plan = ss.Plan([0.5, 1], change_times=[600], end=850, units=400)
    cause = ss.Model(ss.Exponential(), ss.LogLinear(8.5, -2.0))
    data = jax.device_get(ss.simulate(ss.Competing({"a": cause, "b": cause}), plan, 0))
    masked = ss.Data(data.time, data.failed, cause=np.where(np.arange(400) % 4, None, data.cause))
    found = ss.fit(masked, plan, ss.Exponential, ss.LogLinear, by_cause=True)
    np.testing.assert_allclose(
        np.nanstd(found.bootstrap(300).estimates, axis=0), np.diag(found.covariance) ** 0.5, rtol=0.15
    )
    with pytest.raises(ss.InputError, match="every cause being known"):
        found.expected_covariance()


@pytest.mark.slow
def test_each_link_takes_the_settings_that_it_has():
    plan, links = (
        ss.Plan([80, 120], change_times=[600], end=850),
        {"seal": ss.Arrhenius, "diode": ss.InversePower},
    )
    found = ss.fit(KNOWN, plan, ss.Exponential, links, by_cause=True, unit="celsius")
    assert found.model.causes["seal"].link.unit == "celsius"
    with pytest.raises(ss.InputError, match="has no field 'unt'"):
        ss.fit(KNOWN, plan, ss.Exponential, links, by_cause=True, unit="celsius", unt="celsius")


def test_interval_data_by_cause_match_integrals_by_hand(fit):
    """One window spans the change, one opens at zero, and one has no known cause."""
    lower, upper, causes = (
        [0, 500, 700, 100, 850],
        [200, 700, 800, 100, np.inf],
        ["seal", "diode", None, "seal", None],
    )

    def densities(time):
        rates = {
            n: np.exp(-m.link.intercept - m.link.slope * np.array([0.5, 1]))
            for n, m in fit.model.causes.items()
        }
        shapes = {name: model.distribution.shape for name, model in fit.model.causes.items()}
        u = {name: rates[name] @ [min(time, 600), max(time - 600, 0)] for name in rates}
        alive = np.exp(-sum(u[name] ** shapes[name] for name in u))
        own = {n: shapes[n] * u[n] ** (shapes[n] - 1) * rates[n][int(time > 600)] * alive for n in u}
        return own | {None: sum(own.values()), "alive": alive}

    chances = [
        integrate.quad(lambda t, row=row: densities(t)[causes[row]], lower[row], upper[row], points=[600])[0]
        for row in range(3)
    ]
    expected = np.log([*chances, densities(100)["seal"], densities(850)["alive"]]).sum()
    data = ss.Data.between(lower, upper, cause=causes)
    assert ss.log_likelihood(fit.model, PLAN, data) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_an_inspected_test_is_fitted_by_cause():
    plan = ss.Plan([0.5, 1], change_times=[600], end=850, units=50, inspections=ss.Inspections(per_step=2))
    truth = ss.fit(KNOWN, PLAN, ss.Exponential, ss.LogLinear, by_cause=True).model
    data = jax.device_get(ss.simulate(truth, plan, 0))
    found = ss.fit(data, plan, ss.Exponential, ss.LogLinear, by_cause=True).model.causes
    # With constant hazards, the causes divide each step's failures as their rates do.
    first = (data.time <= 600) & data.failed
    ratio = np.sum(first & (data.cause == "seal")) / np.sum(first & (data.cause == "diode"))
    assert found["diode"].link.scale(0.5) / found["seal"].link.scale(0.5) == pytest.approx(ratio, rel=1e-6)


def test_a_pooled_fit_is_unchanged_but_for_a_note(fit):
    pooled, plain = (
        ss.fit(data, PLAN, ss.Weibull, ss.LogLinear) for data in (DATA, ss.Data(TIMES, CODES != -1))
    )
    assert pooled.estimates == plain.estimates
    assert "by_cause=True" in str(pooled)
    assert not plain.notes
    with pytest.raises(ss.InputError, match="pooled fit"):
        ss.likelihood_ratio_test(pooled, fit)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kept", "message"),
    [
        (TIMES < 0, "'diode' cannot be estimated. It has no failures"),
        (TIMES > 600, "'diode'.*only at stress .1"),
    ],
)
def test_a_cause_that_cannot_be_estimated_is_named(kept, message):
    failed = (CODES == 0) | ((CODES == 1) & kept)
    data = ss.Data(TIMES, failed, cause=np.where(failed, NAMES, None))
    with pytest.raises(ss.EstimationError, match=f"{message}.*shared=.*known=.*merge"):
        ss.fit(data, PLAN, {"diode": ss.Exponential, "seal": ss.Exponential}, ss.LogLinear, by_cause=True)


@pytest.mark.slow
def test_known_values_are_for_one_cause_or_for_all():
    found = ss.fit(
        KNOWN, PLAN, ss.Exponential, ss.LogLinear, by_cause=True, known={"slope": -1, "seal.slope": -2}
    )
    assert found.model.parameter_names == ("diode.intercept", "seal.intercept")
    assert [each.link.slope for each in found.model.causes.values()] == [-1, -2]


def test_causes_read_back_as_they_were_given():
    data = ss.Data([1, 2, 3, 4], [1, 1, 1, 0], cause=[10, 2.0, np.nan, None])
    assert (list(data.cause), data.cause.names, data.cause[0]) == (["10", "2", None, None], ("2", "10"), "10")
    assert (data.cause == 2).tolist() == [False, True, False, False]
    longer = ss.with_survivors(data, ss.Plan([1], end=9, units=6))
    assert list(longer.cause) == [*data.cause, None]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ss.Data([1, 2], [1, 0], cause=["a", "b"]), "row 2.*'b'.*did not fail"),
        (lambda: ss.Data([1, 2], cause="ab"), "a name or None for each row"),
        (lambda: ss.fit(ss.Data(TIMES), PLAN, ss.Weibull, by_cause=True), "needs data with causes"),
        (lambda: ss.fit(DATA, PLAN, {"seal": ss.Weibull}), "needs by_cause=True"),
        (lambda: ss.fit(DATA, PLAN, ss.Weibull, shared=["shape"]), "needs by_cause=True"),
        (lambda: ss.fit(DATA, PLAN, {"seal": ss.Weibull}, by_cause=True), "'diode'.*no such cause"),
        (lambda: ss.fit(DATA, PLAN, ss.Weibull, by_cause=True, known={"sael.shape": 1}), "'seal.shape'"),
    ],
)
def test_a_slip_about_causes_is_named(attempt, message):
    with pytest.raises(ss.InputError, match=message):
        attempt()
