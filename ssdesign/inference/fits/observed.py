"""The log-likelihood of observed data, and its curvature, at any model."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ...basics.errors import Requirement, enforce
from ...fisher.information import Information
from ...lifetimes.base import Lifetime, expect_lifetime
from ...numerics.arrays import Flag, Matrix, Scalar
from ...numerics.compilation import compiled
from ...observations.data import Data
from ...observations.data_checks import data_requirements, in_groups
from ...observations.layouts import Layout, laid_out
from ...observations.sample import Sample, log_likelihood_on, why_unresolved
from ...plans.groups import PlanLike, as_groups


def log_likelihood(model: Lifetime, plan: PlanLike, data: Data) -> Scalar:
    """The log-likelihood of data under a model. It is differentiable in the model's parameters.

    It keeps every constant of the densities, and has no combinatorial factor.

    Args:
        model: A `Model`, a `Competing` or another `Lifetime`.
        plan: The `Plan` that was run; or `Groups`, a list or a dict.
        data: The data.

    Returns:
        One number.

    Raises:
        InputError: If the data do not agree with the plan. Under `jit` and `vmap` the result is NaN instead.
    """
    return _at_model(_log_likelihood, model, plan, data)


def observed_information(model: Lifetime, plan: PlanLike, data: Data) -> Matrix:
    """Minus the Hessian of `ss.log_likelihood` in the model's unknown parameters.

    Args:
        model: The model at which it is taken, which need not be the maximum.
        plan: The `Plan` that was run; or `Groups`, a list or a dict.
        data: The data.

    Returns:
        A square matrix, in the order of `model.parameter_names`.

    Raises:
        InputError: If the data do not agree with the plan. Under `jit` and `vmap` the result is NaN instead.
    """
    return _at_model(_information, model, plan, data)


def _at_model(
    figure: Callable[[Lifetime, Sample], Array], model: Lifetime, plan: PlanLike, data: Data
) -> Array:
    expect_lifetime(model)
    groups = as_groups(plan)
    data = in_groups(data, groups)
    enforce(data_requirements(model, groups, data))
    found, resolved = _checked(figure, model, *laid_out(data, groups, model))
    enforce([Requirement(resolved, lambda: why_unresolved(data, model))])
    return found


@compiled
def _checked(
    figure: Callable[[Lifetime, Sample], Array], model: Lifetime, layout: Layout, data: Data
) -> tuple[Array, Flag]:
    sample = Sample.of(data, layout, model)
    valid = layout.is_valid(model, data)
    resolved = sample.is_resolved(model)
    return jnp.where(valid & resolved, figure(model, sample), jnp.nan), resolved


def _log_likelihood(model: Lifetime, sample: Sample) -> Scalar:
    return log_likelihood_on(sample.layout, model, sample.rows)


def _information(model: Lifetime, sample: Sample) -> Matrix:
    basis = jax.lax.stop_gradient(model.basis(sample.levels))
    return Information.of(lambda model: _log_likelihood(model, sample), model, basis).matrix
