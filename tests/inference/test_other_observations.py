"""A second kind of observation is analysed with no change to inference, and gives least squares' answers."""

import re
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

import ssdesign as ss
from ssdesign.observations import base, kinds

STRESSES = np.repeat([0.5, 1.0], 10)
PLAN = ss.Plan([0.5, 1.0], end=1000, units=20)


class Gauges(NamedTuple):
    """Readings of the log scale at the stresses, with standard normal errors."""

    values: np.ndarray
    notes: tuple = ()


class Squares(base.Loss):
    gauges: Gauges

    def __call__(self, model):
        return jnp.sum((self.gauges.values - jax.vmap(model.link.log_scale)(STRESSES)) ** 2) / 2

    @property
    def events(self):
        return jnp.asarray(len(STRESSES))

    def basis(self, model):
        return model.basis(STRESSES)


class Regauging(base.Replay):
    def draw(self, model, key, index, tests):
        errors = jax.random.normal(jax.random.fold_in(key, index), STRESSES.shape)
        return Squares(Gauges(jax.vmap(model.link.log_scale)(STRESSES) + errors))


class Gauged(base.Observations):
    def model_of(self, family):
        return ss.Model(family.distribution(), family.link.blank())

    def requirements(self, model, whole):
        return iter(())

    def likelihood(self, model):
        return jax.tree_util.Partial(lambda gauges, model: Squares(gauges), self.data)

    def replay(self, model, whole=False):
        return Regauging(self.groups, np.asarray(True))

    def residuals(self, model):
        return self.data.values - model.link.log_scale(STRESSES)

    def tested(self):
        return np.unique(STRESSES)

    def counts(self):
        return {"readings": len(STRESSES)}, f"{len(STRESSES)} readings"

    def why_no_estimate(self, last, lost):
        return ss.EstimationError("The gauges are broken.")


def test_readings_are_fitted_as_lives_are(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, Gauges, Gauged)
    gauges = Gauges(8 - 4 * STRESSES + np.random.default_rng(0).normal(size=len(STRESSES)))
    fit = ss.fit(gauges, PLAN, ss.Exponential, ss.LogLinear)
    terms = np.vander(STRESSES, 2, increasing=True)
    estimates, covariance = np.linalg.lstsq(terms, gauges.values)[0], np.linalg.inv(terms.T @ terms)
    assert_allclose(fit.model.vector(), estimates)
    assert_allclose(fit.covariance, covariance)
    assert_allclose(fit.residuals(), gauges.values - terms @ estimates)
    limits = stats.norm(estimates[1], covariance[1, 1] ** 0.5).interval(0.95)
    for method, tolerance in {"wald": 1e-8, "profile": 1e-6, "percentile": 0.2}.items():
        found = fit.interval("slope", method=method)
        assert_allclose([found.lower, found.upper], limits, atol=tolerance)
    assert "20 readings" in str(fit)
    assert fit.as_dict()["readings"] == 20
    with pytest.raises(ss.EstimationError, match="gauges are broken"):
        ss.fit(Gauges(np.full(len(STRESSES), np.nan)), PLAN, ss.Exponential, ss.LogLinear)


def test_inference_reaches_lives_only_through_the_seam():
    """`Data` is named for annotations. The exact intervals are for one kind of life test by their nature."""
    files = [path for path in (ROOT / "ssdesign" / "inference").rglob("*.py") if path.name != "geometric.py"]
    used = {
        name
        for path in files
        for name in re.findall(r"\.observations\.(\w+) import", path.read_text("utf-8"))
    }
    assert used == {"base", "kinds", "data"}
