"""Likelihood-ratio tests."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import gammaincc

from ...basics.component import convert, in_range
from ...basics.errors import InputError, Requirement, enforce
from ...basics.remedies import Remedy
from ...basics.status import Result, Status, first_that_applies
from ...basics.text import Description
from ...criteria.targets import TargetLike, target_for
from ...numerics.arrays import Number, Scalar, is_concrete
from ..fits.estimate import Estimate
from .profile_likelihood import deviance_at

_SHORTFALL = 1e-6  # by which a statistic may fall below zero, as both fits stop short of their peaks


class LikelihoodRatio(Result):
    """A likelihood-ratio statistic, referred to the chi-squared law.

    Attributes:
        statistic: Twice the log-likelihood that the restriction costs.
        degrees_of_freedom: The number of parameters that it removes.
        p_value: The large-sample chance of a larger statistic if the restriction is true.
        converged: Whether both maxima were found.
        status: A `Status`, which says why if they were not.
    """

    statistic: Scalar
    degrees_of_freedom: int = eqx.field(static=True)

    @property
    def p_value(self) -> Scalar:
        """The large-sample chance of a larger statistic if the restriction is true."""
        return gammaincc(self.degrees_of_freedom / 2, self.statistic / 2)

    def _figures(self) -> dict[str, Number]:
        return {"statistic": self.statistic, "p_value": self.p_value}

    def _description(self) -> Description:
        figures = f"chi-squared {self.statistic:.4f} on {self.degrees_of_freedom} degree(s) of freedom"
        title = f"Likelihood ratio: {figures}, p = {self.p_value:.4g}" + f"; {self.status}" * (
            not self.converged
        )
        return Description(title, values=self._figures() | {"degrees_of_freedom": self.degrees_of_freedom})


def likelihood_ratio_test(restricted: Estimate, full: Estimate) -> LikelihoodRatio:
    """Test a model against a larger one that contains it, both fitted to the same data.

    Args:
        restricted: The `Fit` with fewer parameters.
        full: The `Fit` of a model of which that one is a special case.

    Returns:
        A `LikelihoodRatio`. A small `p_value` speaks against the restricted model.

    Raises:
        InputError: If the fits differ in their data or plan, only one is by cause, or the restricted one has
            no fewer parameters or fits better.
    """
    degrees = len(full.model.parameter_names) - len(restricted.model.parameter_names)
    if degrees < 1:
        raise InputError(
            "likelihood_ratio_test takes the restricted fit first; it must have fewer parameters."
        )
    if bool(restricted.model.cause_names) != bool(full.model.cause_names):
        raise InputError(
            "likelihood_ratio_test cannot hold a pooled fit against one by cause, whose likelihood also "
            "explains the causes. Fit both with ",
            Remedy("by_cause", True),
            ", and restrict one with ",
            Remedy("shared"),
            ".",
        )
    leaves = [
        jax.tree.leaves((fit.data, [plan.profile for plan in fit.plan.plans])) for fit in (restricted, full)
    ]
    same = len(leaves[0]) == len(leaves[1]) and all(
        a.shape == b.shape and (not is_concrete((a, b)) or ((a == b) | (a != a)).all())
        for a, b in zip(*leaves, strict=True)
    )
    if not same or restricted.model.discrete != full.model.discrete:
        raise InputError(
            "likelihood_ratio_test needs fits to the same data and plan, both discrete or both not."
        )
    statistic = 2 * (full.log_likelihood - restricted.log_likelihood)
    nested = statistic > -_SHORTFALL
    complaint = "The restricted model fits better, so it is not nested. Compare by AIC."
    enforce([Requirement(nested, lambda: complaint)])
    code = first_that_applies(
        *((fit.code != Status.OK, fit.code) for fit in (restricted, full)), (~nested, Status.INVALID_INPUT)
    )
    return LikelihoodRatio(code, jnp.where(nested, jnp.maximum(statistic, 0), jnp.nan), degrees)


def test_value(fit: Estimate, target: TargetLike, value: Number) -> LikelihoodRatio:
    """See `Fit.test`."""
    target, value = target_for(fit.model, target), convert(value, "value", (0,))
    enforce([in_range(value, target.range, "value"), *target.model_requirements(fit.model)])
    statistic, found = deviance_at(target, fit.model, fit._observations.likelihood(fit.model), value)
    return LikelihoodRatio(
        first_that_applies((fit.code != Status.OK, fit.code), (~found, Status.NO_MAXIMUM)), statistic, 1
    )
