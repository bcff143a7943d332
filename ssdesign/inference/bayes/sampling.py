"""The posterior of a model's parameters, given the data of a test."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PRNGKeyArray

from ...basics.errors import InputError, expect_whole
from ...basics.seeds import Seed, as_key
from ...basics.status import Status, first_that_applies
from ...lifetimes.base import Lifetime
from ...links.damage import Damage
from ...links.free_scales import FreeScales
from ...numerics.arrays import Flag, Number, Numbers, Vector, Whole, is_concrete
from ...numerics.compilation import compiled_heavy
from ...numerics.linalg import apply
from ...observations.base import Family, LossFor
from ...observations.data import Data
from ...observations.kinds import observations_of
from ...plans.groups import PlanLike
from ..fits.estimate import at_vector, verdict_on
from ..fits.fitting import LawLike, LinkLike
from ..minimiser import Solution, Surface, solution_from
from . import density
from .chains import Chains, run_chains, sampler
from .prior import ParameterPrior
from .result import Posterior

_MOST_DRAWS, _MOST_CHAINS, _SHORTEST_CHAIN = 1_000_000, 64, 4
_RIVAL = 8.0  # a mode that is lower by less, in log density, gets a chain of its own


def posterior(
    data: Data,
    plan: PlanLike,
    distribution: LawLike | Mapping[Any, LawLike],
    link: LinkLike | Mapping[Any, LinkLike] = FreeScales,
    *,
    prior: Mapping[str, Numbers] | None = None,
    log_prior: Callable[[Any], Number] | None = None,
    draws: int = 4000,
    chains: int = 4,
    key: Seed = 0,
    known: Mapping[str, Numbers] | None = None,
    damage: Damage | None = None,
    varying: Mapping[str, LinkLike] | None = None,
    by_cause: bool = False,
    shared: Sequence[str] = (),
    **link_settings: object,
) -> Posterior:
    """Draws from the posterior of a model's parameters, by BlackJAX's No-U-Turn sampler.

    Always look at its `converged` or `status`. It needs no maximum of the likelihood, only a prior that
    bounds what the data do not. It works under `jit` and `vmap`.

    Args:
        data: As for `fit`. It may come from a test that still runs.
        plan: As for `fit`.
        distribution: As for `fit`.
        link: As for `fit`.
        prior: For some parameters, a range that holds each with 95% belief, such as `{"shape": (1.5, 3)}`.
            That makes a real parameter normal, a positive one lognormal, and a share logit-normal. Without
            a `log_prior`, the other parameters are flat on those same scales. In place of a link's
            intercept, "scale" bounds the scale at the first stress of a plan of steps.
        log_prior: A function from a model to a log density in its own parameters, up to a constant. It may
            be minus infinity, and is added to that of any ranges.
        draws: How many to keep, over all chains.
        chains: How many chains run side by side.
        key: A JAX key or an integer seed.
        known: As for `fit`.
        damage: As for `fit`.
        varying: As for `fit`.
        by_cause: As for `fit`. A name in `prior` is then for every cause, unless it reads like "seal.shape".
        shared: As for `fit`.
        **link_settings: As for `fit`.

    Returns:
        The draws with their checks. The status is `IMPROPER` if the posterior does not fall off in some
            direction, and `NOT_MIXED` if R-hat, an effective size or the divergences are bad.

    Raises:
        InputError: If the data do not fit the plan, the prior is malformed, or BlackJAX is not installed.
    """
    observations = observations_of(data, plan).matched()
    family = Family(distribution, link, known, damage, varying, by_cause, shared, link_settings)
    model, groups = observations.model_of(family), observations.groups
    belief = ParameterPrior.of(model, prior, log_prior, groups.plans[0])
    expect_sample_size(draws, chains)
    valid = verdict_on(observations.requirements(model, whole=True), belief.requirements(model))
    sampler()
    sizes = int(chains), -(-int(draws) // int(chains))
    code, found, medians, unbounded = _posterior(
        model, observations.likelihood(model), belief, valid, as_key(key), *sizes
    )
    if is_concrete(code):
        found, medians, unbounded = jax.tree.map(np.asarray, (found, medians, unbounded))
        if code == Status.INACCURATE:
            raise InputError(observations.why_unresolved(model))
        if code == Status.INVALID_INPUT:
            raise InputError(
                "The posterior density is zero or NaN at every point tried. Check that log_prior is finite "
                "somewhere, and pass the law and the link as instances with values at which it is."
            )
    typical, data = at_vector(model, medians), observations.data
    return Posterior(code, typical, groups, data, belief.ranges, found, unbounded, log_prior is not None)


def expect_sample_size(draws: int, chains: int, where: str = "") -> None:
    """Raise unless so many draws can come from so many chains."""
    expect_whole(chains, f"chains{where}", 2, _MOST_CHAINS)
    expect_whole(draws, f"draws{where}", _SHORTEST_CHAIN * chains, _MOST_DRAWS)


@compiled_heavy
def _posterior(
    model: Lifetime,
    likelihood: LossFor,
    prior: ParameterPrior,
    valid: Flag,
    key: PRNGKeyArray,
    chains: int,
    length: int,
) -> tuple[Whole, Chains, Vector, Bool[Array, "size"]]:
    loss, (looking, scattering, sampling) = likelihood(model), jax.random.split(key, 3)
    count, start = loss.starts(model)

    def mode_from(index: Whole) -> Solution:
        near = Surface.around(start(index), loss, prior.penalty)
        x = density.allowed_near(near, near.coordinates.place_of(model), jax.random.fold_in(looking, index))
        return solution_from(near.coordinates.model_at(x), loss, prior.penalty)

    modes = jax.lax.map(mode_from, jnp.arange(count))
    best = jax.tree.map(lambda each: each[jnp.argmin(modes.value)], modes)
    surface = Surface.around(best.model, loss, prior.penalty)
    coordinates = surface.coordinates
    hessian = surface.expand(coordinates.origin)[2]
    unbounded = jnp.zeros(len(hessian), bool)
    if not prior.is_proper(model):
        unbounded = density.unbounded(surface, best, hessian, prior.farthest(best.model))
    code = first_that_applies(
        (~(valid & loss.is_valid(model) & jnp.isfinite(best.value)), Status.INVALID_INPUT),
        (unbounded.any(), Status.IMPROPER),
        (~loss.is_resolved(best.model), Status.INACCURATE),
    )
    axes = density.standard_axes(hessian)

    def place(z: Vector) -> Vector:
        return apply(axes, z)

    def start_of(chain: Whole) -> Vector:
        own = jax.tree.map(lambda each: each[chain % len(each)], modes)
        rival = jnp.where(own.value < best.value + _RIVAL, coordinates.place_of(own.model), 0.0)
        at_mode = apply(axes.T, rival) / jnp.sum(axes**2, axis=0)
        aside = at_mode + jax.random.normal(jax.random.fold_in(scattering, chain), at_mode.shape)
        return jnp.where(surface.height(place(aside)) < best.value + _RIVAL + len(aside), aside, at_mode)

    def is_forbidden(z: Vector) -> Flag:
        return jnp.isneginf(prior.log_density(coordinates.model_at(place(z))))  # type: ignore[misc]

    found = run_chains(
        lambda z: -surface.height(place(z)),
        lambda z: coordinates.vector_at(place(z)),
        None if prior.log_density is None else is_forbidden,
        jax.vmap(start_of)(jnp.arange(chains)),
        length,
        sampling,
        code == Status.OK,
    )
    code = first_that_applies((code != Status.OK, code), (~found.mixed, Status.NOT_MIXED))
    return code, found, jnp.median(found.draws, axis=(0, 1)), unbounded
