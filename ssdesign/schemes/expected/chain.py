"""The exact distribution of the number of units on test, carried from step to step."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ...numerics.arrays import TINY, Flag, Number, Scalar
from ...profiles.base import ByStep, step_at
from ...special.tails import NEVER, log1mexp
from .period import Chance
from .step_hazards import StepHazards

MOST_COUNTED_UNITS = 4096
RAREST_LOG_CHANCE = -150.0  # of an event that can be conditioned on without overflow in derivatives
NO_CHANCE = 1e-100  # keeps a chance of zero from being padding, and its log finite

ByCount: TypeAlias = Float[Array, "counts"]
Where: TypeAlias = Literal["first", "any", "all"]
"""Which steps are to be without a failure."""


class StepCounts(NamedTuple):
    """Expected counts in each step. The failures are `exposed` times the step's failure chance."""

    exposed: ByStep
    removed: ByStep  # working, when the step ends
    likely_enough: Flag | bool = True  # whether the plan's event could be conditioned on


class Chain(NamedTuple):
    """The number on test as a Markov chain: binomial thinning in each step, then the scheme's rule.

    All chances are held as logs, over the counts 0 to `capacity`.
    """

    units: Number
    capacity: int
    # (step, survivors) to the number that go on. A fraction is rounded up or down at random.
    going_on: Callable[[int, ByCount], ByCount]
    # The number entering the last step to whether the test then waits for another failure.
    waits: Callable[[ByCount], Bool[Array, "counts"] | bool] = lambda entering: False

    def expected_counts(self, steps: StepHazards, reaches_last: bool, every_step: bool) -> StepCounts:
        """The expected counts, perhaps given that the last step is reached, and a failure in every step.

        They are the derivatives of the log generating function in each step's log chances.
        """
        log_fail = _log_failure_chances(steps)
        log_chance, (failures, survivors) = jax.value_and_grad(self._log_chance, argnums=(0, 1))(
            log_fail, -steps.hazards, reaches_last, every_step
        )
        following = jnp.append((failures + survivors)[1:], 0.0)
        exposed = jnp.where(steps.reachable, failures * jnp.exp(-log_fail), 0.0)
        return StepCounts(exposed, survivors - following, likely_enough=log_chance > RAREST_LOG_CHANCE)

    def chance_of_any_left(self, steps: StepHazards) -> Chance:
        """The chance that some unit is on test, as a function of time and cumulative hazard."""
        log_fail, entering = _log_failure_chances(steps), [self._start]
        for step, hazard in enumerate(steps.hazards[:-1]):
            entering.append(self._advance(entering[-1], step, log_fail[step], -hazard, with_failure=False))
        chances = jnp.exp(jnp.stack(entering))

        @jnp.vectorize
        def any_left(time: Scalar, hazard: Scalar) -> Scalar:
            step = step_at(steps.curve.starts, time)
            log_failed = log1mexp(-(abs(hazard - steps.hazards_before[step]) + NO_CHANCE))
            return jnp.sum(chances[step] * -jnp.expm1(self._counts * log_failed))

        return any_left

    def log_chance_of_no_failure(self, steps: StepHazards, where: Where) -> Scalar:
        """The log chance of no failure in the first step, in any step, or in all of them."""
        if where == "first":
            return log_chance_unharmed(self.units, steps, where)
        log_fail, counts = _log_failure_chances(steps), self._counts
        entering, first_gaps = self._start, []
        for step, hazard in enumerate(steps.hazards[:-1]):
            if where == "all":
                entering = self._withdraw(entering - counts * hazard, step)
            else:
                # The chance of any gap is summed over which step is the first to have one.
                first_gaps.append(entering - counts * hazard)
                entering = self._advance(entering, step, log_fail[step], -hazard, with_failure=True)
        last = jnp.where(self.waits(counts), -jnp.inf, entering - counts * steps.hazards[-1])
        return jax.nn.logsumexp(jnp.stack([*first_gaps, last]))

    @property
    def _counts(self) -> ByCount:
        return jnp.arange(self.capacity + 1.0)

    @property
    def _start(self) -> ByCount:
        return jnp.where(self._counts == self.units, 0.0, NEVER)

    def _log_chance(self, log_fail: ByStep, log_pass: ByStep, reaches_last: bool, every_step: bool) -> Scalar:
        entering = self._start
        for step in range(len(log_fail) - 1):
            entering = self._advance(entering, step, log_fail[step], log_pass[step], every_step)
        ways = entering + self._counts * jnp.logaddexp(log_fail[-1], log_pass[-1])
        if every_step:
            ways += log1mexp(-jnp.maximum(self._counts, 1) * jax.nn.softplus(log_fail[-1] - log_pass[-1]))
        return jax.nn.logsumexp(ways[1:] if reaches_last else ways)

    def _advance(
        self, entering: ByCount, step: int, log_fail: Scalar, log_pass: Scalar, with_failure: bool
    ) -> ByCount:
        log_factorials = log_factorials_below(self.capacity + 1)
        survivors = jnp.arange(self.capacity + 1)[None, :]
        # The first step starts from one count, which spares a whole matrix.
        before = survivors.T if step else self.units.astype(int)[None, None]
        failures = before - survivors
        log_ways = (
            log_factorials[before] - log_factorials[survivors] - log_factorials[jnp.maximum(failures, 0)]
        )
        terms = entering[before] + log_ways + failures * log_fail + survivors * log_pass
        return self._withdraw(
            jax.nn.logsumexp(jnp.where(failures >= with_failure, terms, NEVER), axis=0), step
        )

    def _withdraw(self, surviving: ByCount, step: int) -> ByCount:
        kept = self.going_on(step, self._counts)
        fraction = kept - jnp.floor(kept)
        targets = jnp.concatenate([jnp.floor(kept), jnp.ceil(kept)]).astype(int)
        shares = jnp.concatenate([1 - fraction, fraction])
        terms = jnp.where(shares > 0, jnp.tile(surviving, 2), NEVER)
        size = self.capacity + 1
        peaks = jnp.maximum(jax.ops.segment_max(jax.lax.stop_gradient(terms), targets, size), NEVER)
        sums = jax.ops.segment_sum(shares * jnp.exp(terms - peaks[targets]), targets, size)
        return jnp.where(sums > 0, peaks + jnp.log(jnp.where(sums > 0, sums, 1.0)), NEVER)


def log_chance_unharmed(units: Number, steps: StepHazards, where: Where) -> Scalar:
    """The log chance that all units outlive the first step, or all steps, if none is taken off before."""
    return -units * (steps.hazards[0] if where == "first" else jnp.sum(steps.hazards))


def room_for(units: int) -> int:
    """A size for arrays over the counts of units, rounded up so that similar tests share compiled code."""
    return max(32, 1 << (units - 1).bit_length())


def log_factorials_below(count: int) -> ByCount:
    """log 0!, log 1!, ..., with so many entries."""
    return jnp.asarray(np.array([math.lgamma(each + 1) for each in range(count)]))


def _log_failure_chances(steps: StepHazards) -> ByStep:
    return log1mexp(-(steps.hazards + TINY))
