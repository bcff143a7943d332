"""Chances that steps are left without a failure, when units run independently."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ...basics.errors import InputError
from ...numerics.arrays import Number, Scalar
from ...profiles.base import ByStep
from .chain import NO_CHANCE, StepCounts, Where
from .step_hazards import StepHazards

MOST_STEPS_FOR_GAPS = 12  # chances of gaps are sums over all subsets of the steps
_LEAST_DIGITS = 1e-9  # of a sum that survive its cancellation, leaving seven


class Fates(NamedTuple):
    """One unit's chance of being seen to fail in each step, and in none."""

    failing: ByStep
    lasting: Scalar

    @classmethod
    def to_the_end(cls, steps: StepHazards) -> "Fates":
        """Those of a unit that is never taken off."""
        return cls(
            steps.reach_chances * steps.failure_chances, steps.reach_chances[-1] * steps.pass_chances[-1]
        )

    def log_chance_of_no_failure(self, units: Number, where: Where) -> Scalar:
        """The log chance that so many units give no failure in the first step, in any, or in all of them."""
        if where != "any":
            return units * jnp.log(self.lasting + (jnp.sum(self.failing[1:]) if where == "first" else 0.0))
        _, signs, log_avoid = _subsets(self)
        return jax.nn.logsumexp(units * log_avoid, b=-signs)


def _subsets(
    fates: Fates,
) -> tuple[Bool[np.ndarray, "sets steps"], Float[np.ndarray, "sets"], Float[Array, "sets"]]:
    """Each non-empty set of steps, its sign in inclusion-exclusion, and the log chance to avoid it."""
    count = len(fates.failing)
    if count > MOST_STEPS_FOR_GAPS:
        raise InputError(f"POptimal handles at most {MOST_STEPS_FOR_GAPS} steps, but the plan has {count}.")
    members = np.array(list(itertools.product([False, True], repeat=count)))[1:]
    chances = fates.failing[None, :]
    inside = jnp.sum(members * chances, axis=1)
    outside = jnp.sum(~members * chances, axis=1) + fates.lasting
    rare = inside < 0.5
    log_avoid = jnp.where(rare, jnp.log1p(-jnp.where(rare, inside, 0.0)), jnp.log(outside + NO_CHANCE))
    return members, (-1.0) ** members.sum(axis=1), log_avoid


def counts_without_gaps(steps: StepHazards, units: Number) -> StepCounts:
    """The expected counts, given a failure in every step.

    Each fate of a unit is weighted by the chance that the other units fill the other steps.
    """
    members, signs, log_avoid = _subsets(Fates.to_the_end(steps))
    # The signs sum to −1, so subtracting 1 from each term takes the empty set's place.
    terms = signs * jnp.expm1(units * log_avoid)
    chance = jnp.sum(terms)
    by_others = signs * jnp.expm1((units - 1) * log_avoid)
    others_fill = jnp.sum(~members * by_others[:, None], axis=0) + (members.shape[1] == 1)
    entering = units * steps.reach_chances / chance
    return StepCounts(
        exposed=entering * others_fill,
        removed=steps.final * entering * steps.pass_chances * jnp.sum(by_others),
        likely_enough=chance > _LEAST_DIGITS * jnp.sum(abs(terms)),
    )
