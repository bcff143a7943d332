"""Refits of simulated tests, and the bootstrap intervals that come from them."""

from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from ...basics.errors import expect_whole
from ...basics.labels import Labels
from ...basics.seeds import Seed, as_key
from ...criteria.targets import Pair, Target
from ...fisher.information import Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Numbers, Scalar, Whole
from ...numerics.compilation import compiled, compiled_heavy
from ...numerics.jax_internals.unrolling import unrolled
from ...observations.layouts import Shared, padded
from ...observations.sample import Sample
from ...plans.groups import Groups
from ...plans.simulation import simulate
from ..fits.estimate import Estimate
from ..fits.maximum import climb
from .expected import expected_information, plans_as_run, unnamed_share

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

    def with_expected_information(self, fit: Estimate) -> Self:
        """The same replicates with the expected information in place of the observed."""
        return type(self)(self.estimates, expected_information(fit, self.estimates))

    def of(self, target: Target, model: Lifetime) -> tuple[Float[Array, "tests"], Float[Array, "tests"]]:
        """Each replicate's estimate of a target, and its standard error."""
        values, errors = jax.vmap(
            lambda vector, own: target.estimate_and_error(model.with_vector(vector), own)
        )(self.estimates, self.information)
        return jnp.where(jnp.isnan(self.estimates[:, 0]), jnp.nan, values), errors


def bootstrap(fit: Estimate, replicates: int, key: Seed) -> Replicates:
    """See `Fit.bootstrap`."""
    groups, valid = plans_as_run(fit)
    return refits(fit.model, groups, replicates, key, valid, unnamed_share(fit))


def refits(
    model: Lifetime,
    groups: Groups,
    replicates: int,
    key: Seed,
    valid: Flag | bool = True,
    unnamed: Numbers | None = None,
) -> Replicates:
    """Simulate the test many times under `model`, hide an `unnamed` share of the causes, and fit each."""
    expect_whole(replicates, "replicates", 2, MOST_REPLICATES)
    sized = Groups([plan.unchecked(max_units=plan.rows) for plan in groups.plans])
    return _refits(model, sized, as_key(key), int(replicates), jnp.asarray(valid), unnamed)


@compiled_heavy
def _refits(
    model: Lifetime, groups: Groups, key: PRNGKeyArray, count: int, valid: Flag, unnamed: Numbers | None
) -> Replicates:
    def refit(index: Whole) -> Replicates:
        data = simulate(model, groups, jax.random.fold_in(key, index))
        if unnamed is not None:
            hidden = (
                jax.random.uniform(jax.random.fold_in(key, 2 * MOST_REPLICATES + index), (len(data),))
                < unnamed
            )
            data = data.unchecked(
                cause=Labels(data.cause.names, jnp.where(hidden, jnp.nan, data.cause.index))
            )
        sample = Sample.of(
            padded(data, to_share_code=False), Shared(groups, all_named=unnamed is None), model, count
        )
        peak = unrolled(climb, model, sample)
        return Replicates(
            jnp.where(valid & peak.found & sample.is_resolved(peak.model), peak.model.vector(), jnp.nan),
            peak.information,
        )

    # A batch runs as long as its slowest fit, so batches are kept small.
    batch = max(1, min(count, _ROWS_AT_ONCE // max(32, sum(plan.rows for plan in groups.plans))))
    found = jax.lax.map(refit, jnp.arange(-(-count // batch) * batch), batch_size=batch)
    return jax.tree.map(lambda leaf: leaf[:count], found)


@compiled
def limits(
    replicates: Replicates,
    target: Target,
    model: Lifetime,
    estimate: Scalar,
    error: Scalar,
    tails: Pair,
    method: str,
    errors: str,
) -> tuple[Pair, Flag]:
    """Bootstrap limits, and whether there were enough replicates to place them."""
    values, own_errors = replicates.of(target, model)
    studentised = "studentised" in method
    if studentised:
        values = (values - estimate) / (own_errors if errors == "own" else jnp.nanstd(values, ddof=1))
        tails = tails[::-1]
    ordered, count = jnp.sort(values), jnp.sum(~jnp.isnan(values))
    if method.startswith("shortest"):
        span = jnp.ceil((1 - jnp.sum(tails)) * count - _SLACK).astype(int)
        widths = ordered[jnp.minimum(jnp.arange(len(values)) + span, len(values) - 1)] - ordered
        first = jnp.argmin(jnp.where(jnp.arange(len(values)) + span < count, widths, jnp.inf))
        ends, enough = ordered[first + jnp.array([0, 1]) * span], span < count
    else:
        ranks = jnp.floor(jnp.stack([tails[0], 1 - tails[1]]) * (count + 1) + _SLACK).astype(int)
        ends = jnp.where(tails > 0, ordered[ranks - 1], jnp.array([-jnp.inf, jnp.inf]))
        enough = jnp.all((tails == 0) | (tails * (count + 1) + _SLACK >= 1))
    return jnp.where(enough, estimate - error * ends[::-1] if studentised else ends, jnp.nan), enough
