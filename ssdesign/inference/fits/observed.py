"""The log-likelihood of observed data, and its curvature, at any model."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ...basics.errors import InputWarning, Requirement, enforce, warn
from ...fisher.information import Information
from ...lifetimes.base import Lifetime, expect_lifetime
from ...numerics.arrays import Flag, Matrix, Scalar
from ...numerics.compilation import compiled
from ...numerics.user_code import is_ours
from ...observations.base import Loss, LossFor
from ...observations.data import Data
from ...observations.kinds import observations_of
from ...plans.groups import PlanLike
from .estimate import verdict_on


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
    figure: Callable[[Lifetime, Loss], Array], model: Lifetime, plan: PlanLike, data: Data
) -> Array:
    expect_lifetime(model)
    observations = observations_of(data, plan).matched()
    valid = verdict_on(observations.requirements(model, whole=False))
    if not is_ours(type(model)):  # its author may think that the terms of its hazard count as causes
        for note in observations.unexplained(model):
            warn(f"{type(model).__name__} has one hazard. {note}", InputWarning)
    found, resolved = _checked(figure, model, observations.likelihood(model), valid)
    enforce([Requirement(resolved, lambda: observations.why_unresolved(model))])
    return found


@compiled
def _checked(
    figure: Callable[[Lifetime, Loss], Array], model: Lifetime, likelihood: LossFor, valid: Flag
) -> tuple[Array, Flag]:
    loss = likelihood(model)
    valid, resolved = valid & loss.is_valid(model), loss.is_resolved(model)
    return jnp.where(valid & resolved, figure(model, loss), jnp.nan), resolved


def _log_likelihood(model: Lifetime, loss: Loss) -> Scalar:
    return -loss(model)


def _information(model: Lifetime, loss: Loss) -> Matrix:
    return Information.of(lambda model: -loss(model), model, jax.lax.stop_gradient(loss.basis(model))).matrix
