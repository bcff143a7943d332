"""Maximum-likelihood fits."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from ...basics.errors import InputError
from ...basics.status import Status, first_that_applies
from ...fisher.identification import confounded
from ...laws.base import Distribution
from ...lifetimes.base import Lifetime
from ...lifetimes.needs import estimability, expect_enough_levels
from ...links.base import Link
from ...links.damage import Damage
from ...links.free_scales import FreeScales
from ...numerics.arrays import Flag, Numbers, Whole, is_concrete
from ...numerics.compilation import compiled_heavy
from ...observations.base import Adrift, Family, LossFor
from ...observations.data import Data
from ...observations.kinds import observations_of
from ...plans.groups import PlanLike
from ..minimiser import Solution, best_solution
from .estimate import at_vector, verdict_on
from .result import Fit

LawLike: TypeAlias = type[Distribution] | Distribution | Lifetime
LinkLike: TypeAlias = type[Link] | Link


def fit(
    data: Data,
    plan: PlanLike,
    distribution: LawLike | Mapping[Any, LawLike],
    link: LinkLike | Mapping[Any, LinkLike] = FreeScales,
    *,
    known: Mapping[str, Numbers] | None = None,
    damage: Damage | None = None,
    varying: Mapping[str, LinkLike] | None = None,
    by_cause: bool = False,
    shared: Sequence[str] = (),
    **link_settings: object,
) -> Fit:
    """Fit a law and a link, or a lifetime of your own, to the data of a test, by maximum likelihood.

    It works under `jit` and `vmap`. A failure then shows in the result's `status`, and its numbers are NaN.

    Args:
        data: Every unit of the test, survivors too. `ss.with_survivors` adds those to a record of failures.
        plan: The `Plan` that was run; or `Groups`, a list or a dict, if units ran on different ones.
        distribution: The law: a class such as `ss.Weibull`, or an instance whose values only guide the
            search. Or a whole `Lifetime`, whose values start the search, and which takes no link. With
            `by_cause`, it may be a dict with one for each cause.
        link: The link, likewise. By default each stress level gets a free scale.
        known: Values of parameters that are not to be estimated, as in `{"shape": 2}`. With `by_cause`, a
            name may read like "seal.shape".
        damage: What a unit carries over when the stress changes; by default `CumulativeExposure`.
        varying: Links for parameters of the law, as in `{"shape": ss.LogLinear}`. See `Model`.
        by_cause: Whether each cause in the data gets a model of its own. The fitted model is then a
            `Competing`.
        shared: With `by_cause`, the parameters that take one value for all causes.
        **link_settings: Further fields of the link, such as `unit="celsius"`.

    Returns:
        A `Fit`, which prints as a table and gives intervals.

    Raises:
        InputError: If the data do not agree with the plan, or it has too few stress levels for the link.
        EstimationError: If the likelihood has no maximum. The message says why.
    """
    observations = observations_of(data, plan).matched()
    family = Family(distribution, link, known, damage, varying, by_cause, shared, link_settings)
    model, groups = observations.model_of(family), observations.groups
    expect_enough_levels(model, groups.levels())
    profiles = [plan.profile for plan in groups.plans]
    valid = verdict_on(observations.requirements(model, whole=True), estimability(model, profiles))
    code, estimates, last = _fit(model, observations.likelihood(model), valid)
    if is_concrete(code):
        if int(code) == Status.INACCURATE:
            raise InputError(observations.why_unresolved(model))
        if int(code) != Status.OK:
            raise observations.why_no_estimate(last.model, _adrift(jax.device_get(last)))
        estimates = jax.tree.map(np.asarray, estimates)
    fitted = at_vector(model, estimates.pop("vector"))
    return Fit(code, fitted, plan=groups, data=observations.data, **estimates)


@compiled_heavy
def _fit(model: Lifetime, likelihood: LossFor, valid: Flag) -> tuple[Whole, dict[str, Any], Solution]:
    loss = likelihood(model)
    best = best_solution(model, loss)
    code = first_that_applies(
        (~(valid & loss.is_valid(model)), Status.INVALID_INPUT),
        (~loss.is_resolved(best.model), Status.INACCURATE),
        (~best.found, Status.NO_MAXIMUM),
    )
    estimates = {
        "vector": best.model.vector(),
        "log_likelihood": -best.value,
        "covariance": best.information.covariance,
        "information": best.information,
    }
    return code, jax.tree.map(lambda leaf: jnp.where(code == Status.OK, leaf, jnp.nan), estimates), best


def _adrift(last: Solution) -> Adrift | None:
    """The parameters that move along the flat directions, of which the least curved is surely one."""
    names, curvature = last.model.parameter_names, last.information.along_basis
    if not np.isfinite(last.value):
        return None
    if not np.isfinite(curvature).all():
        return {}
    values, vectors = np.linalg.eigh(curvature)
    level = vectors[:, 1:] @ np.diag(values[1:]) @ vectors[:, 1:].T
    lost = {name for each in confounded(level, names, last.information.basis) for name in each}
    return {name: moved for name, moved in zip(names, last.moved, strict=True) if name in lost}
