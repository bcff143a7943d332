"""Refits of simulated tests, and the bootstrap intervals that come from them."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from ...basics.component import REAL, Range, ends_of
from ...basics.errors import expect_whole
from ...basics.seeds import Seed, as_key
from ...criteria.targets import Pair, Target
from ...fisher.information import Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Whole
from ...numerics.compilation import compiled, compiled_heavy
from ...numerics.jax_internals.unrolling import unrolled
from ...observations.base import Replay
from ...plans.groups import Groups
from ..fits.estimate import Estimate
from ..minimiser import solution_from
from .reliability import is_reliability, limits_from_lives

MOST_REPLICATES = 1_000_000
_ROWS_AT_ONCE = 2048
_SLACK = 1e-9  # 0.05 × 1000 must count as 50


class Replicates(eqx.Module):
    """Refits of simulated tests, from a `Fit`'s `bootstrap`.

    Attributes:
        estimates: A row for each test, in the order of `model.parameter_names`; NaN where a test had none.
        information: Each test's observed information.
        failed: How many of the tests had no estimate.
    """

    estimates: Float[Array, "tests size"]
    information: Information

    @property
    def failed(self) -> Whole:
        """How many of the tests had no estimate."""
        return jnp.isnan(self.estimates[..., 0]).sum(axis=-1)


def estimates_and_errors(
    replicates: Replicates, target: Target, model: Lifetime
) -> tuple[Float[Array, "tests"], Float[Array, "tests"]]:
    """Each replicate's estimate of a target, and its standard error."""
    of_one = jax.vmap(lambda vector, own: target.estimate_and_error(model.with_vector(vector), own))
    values, errors = of_one(replicates.estimates, replicates.information)
    return jnp.where(jnp.isnan(replicates.estimates[:, 0]), jnp.nan, values), errors


def bootstrap(fit: Estimate, replicates: int, key: Seed) -> Replicates:
    """See `Fit.bootstrap`."""
    return refits(fit.model, fit._observations.replay(fit.model), replicates, key)


def refits(model: Lifetime, replay: Replay, replicates: int, key: Seed) -> Replicates:
    """Simulate a test many times under `model`, and fit each."""
    expect_whole(replicates, "replicates", 2, MOST_REPLICATES)
    sized = Groups([plan.unchecked(max_units=plan._most_units) for plan in replay.groups.plans])
    return _refits(model, dataclasses.replace(replay, groups=sized), as_key(key), int(replicates))


@compiled_heavy
def _refits(model: Lifetime, replay: Replay, key: PRNGKeyArray, count: int) -> Replicates:
    def refit(index: Whole) -> Replicates:
        loss = replay.draw(model, key, index, count)
        best = unrolled(solution_from, model, loss)
        sound = replay.valid & best.found & loss.is_resolved(best.model)
        return Replicates(jnp.where(sound, best.model.vector(), jnp.nan), best.information)

    # A batch runs as long as its slowest fit, so batches are kept small.
    batch = max(
        1, min(count, _ROWS_AT_ONCE // max(32, sum(plan._most_units for plan in replay.groups.plans)))
    )
    found = jax.lax.map(refit, jnp.arange(-(-count // batch) * batch), batch_size=batch)
    return jax.tree.map(lambda leaf: leaf[:count], found)


@compiled
def limits(
    replicates: Replicates,
    target: Target,
    model: Lifetime,
    information: Information,
    tails: Pair,
    method: str,
    errors: str,
) -> Pair:
    """Bootstrap limits; NaN if there were too few replicates to place them."""

    def limits_of(target: Target) -> Pair:
        values, own_errors = estimates_and_errors(replicates, target, model)
        if "studentised" not in method:
            return _ranked(values, tails, method, target.range)
        estimate, error = target.estimate_and_error(model, information)
        values = (values - estimate) / (own_errors if errors == "own" else jnp.nanstd(values, ddof=1))
        return estimate - error * _ranked(values, tails[::-1], method, REAL)[::-1]

    # Percentiles agree with those of a life as they are.
    if is_reliability(target) and method != "percentile":
        return limits_from_lives(target, model, limits_of)
    return limits_of(target)


def _ranked(values: Float[Array, "tests"], tails: Pair, method: str, within: Range) -> Pair:
    """The two values that leave the shares `tails` outside; NaN if there are too few."""
    ordered, count = jnp.sort(values), jnp.sum(~jnp.isnan(values))
    if method.startswith("shortest"):
        span = jnp.ceil((1 - jnp.sum(tails)) * count - _SLACK).astype(int)
        widths = ordered[jnp.minimum(jnp.arange(len(values)) + span, len(values) - 1)] - ordered
        first = jnp.argmin(jnp.where(jnp.arange(len(values)) + span < count, widths, jnp.inf))
        ends, enough = ordered[first + jnp.array([0, 1]) * span], span < count
    else:
        ranks = jnp.floor(jnp.stack([tails[0], 1 - tails[1]]) * (count + 1) + _SLACK).astype(int)
        ends = jnp.where(tails > 0, ordered[ranks - 1], ends_of(within))
        enough = jnp.all((tails == 0) | (tails * (count + 1) + _SLACK >= 1))
    return jnp.where(enough, ends, jnp.nan)
