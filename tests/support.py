"""Reference tables and the problems that several tests share."""

import json
import os
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssdesign as ss

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "experiments" / "reference"
AGEING_LAWS = ("weibull", "frechet", "lognormal", "loglogistic")
MEDIAN = ss.Variance(ss.LogQuantile(0.5, stress=0.0))


class WearAndAccidents(ss.Lifetime):
    intercept: float = ss.real()
    slope: float = ss.real()
    accidents: float = ss.positive()

    def cumulative_hazard(self, profile, time):
        wear = profile.integral(lambda stress: jnp.exp(-self.intercept - self.slope * stress), time)
        return wear**2 + self.accidents * time


def reference_table(name):
    return np.genfromtxt(REFERENCE / name, delimiter=",", names=True, dtype=None, encoding="utf-8")


def reference_cases(name):
    return json.loads((REFERENCE / name).read_text())


def law_named(name, shape):
    """For the lognormal, `shape` is 1 / sigma."""
    if name == "exponential":
        return ss.Exponential()
    if name == "lognormal":
        return ss.LogNormal(1 / shape)
    return {"weibull": ss.Weibull, "frechet": ss.Frechet, "loglogistic": ss.LogLogistic}[name](shape)


def two_step(law, scales=(900, 400), stresses=(0.5, 1.0), **plan):
    model = ss.Model(law, ss.LogLinear.through(stresses, scales=scales))
    return model, ss.Plan(stresses, **{"end": 1000, "units": 30} | plan)


def other_design(case, **plan):
    """A row of other_designs.json as a problem."""
    link = (ss.LogLinear, ss.LogQuadratic)[case["degree"] - 1].through(
        case["stresses"], scales=case["scales"]
    )
    target = {"log_quantile": ss.LogQuantile, "reliability": ss.Reliability}[case["target"]]
    return (
        ss.Model(law_named(case["law"], case["shape"]), link),
        ss.Plan(case["stresses"], end=case["end"], units=case["units"], **plan),
        ss.Variance(target(case["argument"], stress=case["use_stress"])),
    )


def assert_design(design, change_times, n_avar):
    """Change times within 1e-4 of the test's length, and the criterion within 1e-5."""
    assert np.all(design.converged)
    errors = (np.asarray(design.plan.change_times) - change_times) / np.asarray(design.plan.end)[..., None]
    np.testing.assert_allclose(errors, 0, atol=1e-4)
    np.testing.assert_allclose(design.value * design.plan.units, n_avar, rtol=1e-5)


def simulated_tests(model, plan, replicates=20_000):
    keys = jax.random.split(jax.random.key(0), replicates)
    return jax.device_get(jax.vmap(lambda key: ss.simulate(model, plan, key))(keys))


def assert_information_is_the_mean_observed(model, plan, replicates=20_000):
    """Within 4.5 standard errors, which must themselves be small enough to show a fault."""
    tests = simulated_tests(model, plan, replicates * 8 // max(8, int(plan.units)))
    # The likelihood of given data does not depend on the scheme, so one kernel serves them all.
    profile = ss.Plan(profile=plan.profile)
    observed = np.asarray(jax.vmap(lambda data: ss.observed_information(model, profile, data))(tests))
    expected = np.asarray(ss.information(model, plan))
    errors = observed.std(axis=0) / len(observed) ** 0.5
    assert np.all(np.diag(errors) < 0.02 * np.diag(expected))
    np.testing.assert_array_less(abs(observed.mean(axis=0) - expected), 4.5 * errors + 1e-9)


def field_file(name):
    """Public test data, which the project may read but not hold."""
    folder = os.environ.get("SSDESIGN_FIELD_DATA")
    if not folder:
        pytest.skip("SSDESIGN_FIELD_DATA is not set")
    return Path(folder) / name


def censored_at(end, failures, units):
    """Data in which all units that did not fail survived to the end."""
    counts = [1] * len(failures) + [units - len(failures)]
    return ss.Data([*failures, end], [True] * len(failures) + [False], counts)


def wider_case(kind):
    """A row of wider.json, and its criterion."""
    case = next(case for case in reference_cases("wider.json") if case["kind"] == kind)
    return case, ss.Variance(ss.LogQuantile(case.get("probability", 0.1), stress=case.get("use_stress", 15)))
