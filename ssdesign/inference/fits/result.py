"""A fitted model, and what can be asked of it."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from ...basics.seeds import Seed
from ...basics.text import Description, Entry, noted, show
from ...criteria.targets import Pair, TargetLike
from ...numerics.arrays import Matrix, Number, Scalar
from ...observations.data import Data
from ...profiles.base import Stress
from ..intervals import likelihood_ratio, resampling
from ..intervals import methods as intervals
from ..intervals.expected import expected_information
from ..intervals.methods import Interval, Intervals
from .estimate import Estimate
from .notes import acceleration_notes


class Fit(Estimate):
    """A maximum-likelihood fit, from `ss.fit`. It prints as a table.

    Attributes:
        model: The fitted model, which goes straight into `ss.optimize`.
        estimates: The estimate of each parameter, by name.
        standard_errors: The standard error of each, by name, from the observed information.
        covariance: The inverse of the observed information, in the order of `model.parameter_names`.
        information: The observed information, whose `.matrix` is in that order.
        log_likelihood: Its value at the maximum.
        aic: Akaike's information criterion. Smaller is better.
        notes: What a reader of the estimates should know, such as that fitted life rises with stress.
        converged: Whether there is an estimate. It can be false only under `jit` and `vmap`.
        status: A `Status`, which says why if there is none.
        plan: The plans that were run, as `Groups`.
        data: The data.
    """

    _level: float = eqx.field(static=True, default=0.95, kw_only=True, repr=False)  # of the printed limits

    @property
    def estimates(self) -> dict[str, Number]:
        """The estimate of each parameter."""
        return {parameter.name: parameter.value for parameter in self.model.unknowns()}

    @property
    def standard_errors(self) -> dict[str, Number]:
        """The standard error of each parameter, from the observed information."""
        return {name: self.covariance[..., i, i] ** 0.5 for i, name in enumerate(self.model.parameter_names)}

    @property
    def notes(self) -> list[str]:
        """What a reader of the estimates should know, such as that fitted life rises with stress."""
        notes = self._observations.notes(self.model)
        if self._has_estimates:
            notes += acceleration_notes(self.model, self._observations.tested())
        return notes

    @property
    def aic(self) -> Scalar:
        """Akaike's information criterion."""
        return 2 * len(self.model.parameter_names) - 2 * self.log_likelihood

    def expected_covariance(self) -> Matrix:
        """The inverse of the plan's expected information at the estimates, given its event if it has one.

        Returns:
            A matrix in the order of `model.parameter_names`.
        """
        return expected_information(self).covariance

    def interval(
        self,
        target: TargetLike,
        level: float = 0.95,
        method: str = "wald",
        *,
        side: str = "both",
        information: str = "observed",
        errors: str = "own",
        replicates: int | resampling.Replicates = 1000,
        key: Seed = 0,
    ) -> Interval:
        """A confidence interval for a parameter, given by name, a target, or a function of the model.

        Args:
            target: A parameter's name, a target such as `LogQuantile`, or a function of the model.
            level: The confidence level.
            method: "wald"; "log-wald", which is symmetric on the log scale for a positive parameter or
                a function, and on the logit scale for a chance; "profile"; a bootstrap ("percentile",
                "shortest-percentile", "studentised", "shortest-studentised"); or, for a two-step
                geometric test, "exact" or "conservative".
            side: "both", "lower" or "upper": the limits that are wanted.
            information: "observed" or "expected", for the standard error of the Wald and studentised
                intervals.
            errors: Whether a studentised interval divides each replicate by its "own" standard error, or
                by the "common" standard deviation of all.
            replicates: How many a bootstrap draws, or the result of `bootstrap`.
            key: The seed of those replicates.

        Returns:
            The estimate and its limits, on the target's own scale.

        Raises:
            InputError: If the model has no such target, or the method does not apply to it or to the test.
        """
        return intervals.interval(self, target, level, method, side, information, errors, replicates, key)

    def bootstrap(self, replicates: int = 1000, key: Seed = 0) -> resampling.Replicates:
        """Refits of tests that are simulated from this fit, to share among intervals.

        Args:
            replicates: How many tests to simulate, from 2 to a million.
            key: A JAX key or an integer seed.

        Returns:
            `Replicates`, to pass as `replicates=` to `interval` or `predict`.
        """
        return resampling.bootstrap(self, replicates, key)

    def test(self, target: TargetLike, value: Number) -> likelihood_ratio.LikelihoodRatio:
        """The likelihood-ratio test that a parameter, a target or a function of the model has a value.

        Args:
            target: A parameter's name, a target such as `LogQuantile`, or a function of the model.
            value: The value to test, on the target's own scale: for a `LogQuantile`, the log of a life.

        Returns:
            A `LikelihoodRatio` with one degree of freedom.

        Raises:
            InputError: If the model has no such target, or the value is outside its range.
        """
        return likelihood_ratio.test_value(self, target, value)

    def predict(
        self,
        stress: Stress,
        level: float = 0.95,
        method: str = "wald",
        *,
        replicates: int | resampling.Replicates = 1000,
        **causes: Any,
    ) -> Intervals:
        """B1, B10, median and (if it exists) mean life, in units of time.

        Args:
            stress: A stress, or a profile.
            level: The confidence level.
            method: That of `interval`.
            replicates: How many a bootstrap draws, or the result of `bootstrap`.
            **causes: After a fit by cause, `cause=` or `without=` picks the causes, as for a target.

        Returns:
            The intervals, by name.

        Raises:
            InputError: If the model says nothing about that stress, or the method does not apply.
        """
        replicates = intervals.replicates_for(self, method, replicates)
        return intervals.lives_at(
            self.model,
            stress,
            causes,
            lambda target: self.interval(target, level, method, replicates=replicates),
        )

    def residuals(self) -> Data:
        """Cox-Snell residuals. If the model is right, they are a censored standard exponential sample.

        Returns:
            The data, with each time replaced by its fitted cumulative hazard.
        """
        return self._observations.residuals(self.model)

    def _figures(self) -> dict[str, Number]:
        errors = {f"{name}_error": error for name, error in self.standard_errors.items()}
        return self.estimates | errors | {"log_likelihood": self.log_likelihood}

    def _parameter_limits(self) -> dict[str, Pair]:
        """The limits in the printed table."""
        return intervals.parameter_limits(self.model, self.covariance, np.float64(self._level))

    def _about_limits(self) -> dict[str, str]:
        return {"Limits": "log-wald (on the log scale for a positive parameter)"}

    def _description(self) -> Description:
        model, errors, (counts, counted) = self.model, self.standard_errors, self._observations.counts()
        values = {parameter.name: parameter.value for parameter in model.parameters()}

        def doubts() -> dict[str, tuple[str, ...]]:
            limits, level = jax.device_get(self._parameter_limits()), f"{show(100 * self._level)}%"
            found = {name: [show(x, 4) for x in (errors[name], *limits[name])] for name in errors}
            columns = zip(*(found.get(name, ["known", "", ""]) for name in values), strict=True)
            return dict(zip(["Standard error", f"Lower {level}", f"Upper {level}"], columns, strict=True))

        return Description(
            f"{model._names}{', by cause' * bool(model.cause_names)}: {counted}",
            [
                {"Parameter": list(values)},
                Entry("parameters", "Estimate", values, lambda x: show(x, 7)),
                doubts,
            ],
            [
                self._about_limits,
                Entry("log_likelihood", "Log-likelihood", self.log_likelihood, ".4f"),
                Entry("aic", "AIC", self.aic, ".4f"),
                {"Data": " ".join(self.data.notes)} if self.data.notes else {},
                *noted(self.notes),
                {"Status": self.status},
            ],
            self._model_in_words() | {"standard_errors": errors, "covariance": self.covariance} | counts,
            labels=1,
        )
