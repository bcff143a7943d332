"""Starting values for a fit, from the lives that were seen."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..basics.component import REAL
from ..basics.parameters import Parameter, unprefixed
from ..lifetimes.base import Lifetime
from ..lifetimes.model import Model, is_memoryless, parts_with_laws
from ..lifetimes.scales import with_parts
from ..likelihood import Shares
from ..links.base import nearest_link
from ..numerics.arrays import Scalar, Whole
from ..profiles.base import ByRow, Levels
from .data import Data
from .layouts import Layout

# How far each start moves the law's parameters along their free scale, and how much it trusts
# the steps' own failure rates rather than one rate for all. One start takes them the other way round.
_STARTS = ((0.0, 1.0), (0.0, -1.0), (1.2, 1.0), (-1.2, 1.0))
_OWN_MOVES = (0.0, 1.2, -1.2, 2.4)  # of the bounded parameters of a user's own lifetime
_LEAST_EVIDENCE = 1e-8  # in failures, for the scale at a stress that no unit reached
_LAST_CHANCE = 1 - 1e-6  # of having failed, that a start gives to any unit
_EXPONENTIAL_SPREAD, _MOST_SPREAD = 1.57, 4.0  # between the logs of its quartiles; a law's, against that


class SeenByLevel(NamedTuple):
    """The time on test and the failures, at some stresses that stand for all of a test's."""

    levels: Levels
    units: ByRow
    spent: Float[Array, "rows levels"]  # by a unit of each row, up to the middle of its window
    failed: Shares  # how many of the row's units; those of unknown cause are split evenly
    failures: Float[Array, "levels causes"]

    @classmethod
    def of(cls, layout: Layout, data: Data, shares: Shares) -> "SeenByLevel":
        """`shares` has a one for each row's cause, if that is known."""
        middle = data.time
        if data.after is not None:
            middle = jnp.where(jnp.isnan(data.after), data.time, (data.after + data.time) / 2)
        levels, spent, last = layout.by_level(data, middle)
        shares += (1 - jnp.sum(shares, axis=1, keepdims=True)) / shares.shape[1]
        failed = jnp.where(data.failed, data.count, 0.0)[:, None] * shares
        return cls(levels, data.count, spent, failed, jax.ops.segment_sum(failed, last, len(levels)))


def number_of_starts(model: Lifetime) -> int:
    """One start is enough where the log-likelihood is concave."""
    linear = [part.link.linear for part in parts_with_laws(model).values()]
    return 1 if is_memoryless(model) and linear == [True] else len(_STARTS)


def starting_model(model: Lifetime, seen: SeenByLevel, index: Whole) -> Lifetime:
    """One of several guesses at the unknown parameters. Each cause takes the others for censoring."""

    def guess(cause: int, part: Lifetime) -> Lifetime:
        if isinstance(part, Model):
            return _guess(part, seen, cause, index)
        bounded = [p for p in part.unknowns() if p.range is not REAL]
        return part.with_values(_moved(bounded, jnp.asarray(_OWN_MOVES)[index]))

    return with_parts(model, [guess(*each) for each in enumerate(model._parts.values())], seen.levels)


def _moved(parameters: list[Parameter], move: Scalar) -> dict[str, Scalar]:
    return {p.name: p.range.constrain(p.range.unconstrain(p.value) + move) for p in parameters}


def _guess(model: Model, seen: SeenByLevel, cause: int, index: Whole) -> Model:
    move, trust = jnp.asarray(_STARTS)[index]
    law = model.distribution.with_values(_moved(model.unknowns(model.distribution), move))

    on_test, failures = seen.units @ seen.spent, seen.failures[:, cause]
    total = jnp.maximum(jnp.sum(failures), 1)
    pooled = jnp.sum(on_test) / total
    # Half a failure at the pooled rate keeps a step without failures finite.
    own = (on_test + pooled / 2) / (failures + 0.5)
    differences = trust * jnp.log(own / pooled)
    log_scales = jnp.log(pooled) + differences

    if not law.memoryless:
        chances = jnp.stack([total / jnp.sum(seen.units) / 2, _LAST_CHANCE, 0.25, 0.75])
        log_quantiles = jnp.log(law.quantile(chances))
        # The more that lives scatter, the more the scales must differ to give such different rates.
        spread = (log_quantiles[3] - log_quantiles[2]) / _EXPONENTIAL_SPREAD
        log_scales = jnp.log(pooled) + differences * jnp.fmin(spread, _MOST_SPREAD)
        # Shift them so that the typical failure lies at the law's matching quantile, and no unit far out.
        log_exposures = jnp.log(seen.spent @ jnp.exp(-log_scales))
        reached = jnp.stack([jnp.sum(seen.failed[:, cause] * log_exposures) / total, jnp.max(log_exposures)])
        log_scales += jnp.nanmax(reached - log_quantiles[:2])
    evidence = failures + jnp.clip(on_test / pooled, _LEAST_EVIDENCE, 0.5)
    link = nearest_link(model.link, model.parameter_names, seen.levels, log_scales, evidence**-0.5)

    # The link of a parameter that varies starts with one value at every stress.
    varying, unknown = dict(model.varying or {}), dict.fromkeys(model.parameter_names)
    for p in model.distribution.parameters():
        if p.name in varying:
            level = jnp.full(len(seen.levels), p.range.unconstrain(p.value) + move)
            names = tuple(unprefixed(p.name, unknown))
            varying[p.name] = nearest_link(varying[p.name], names, seen.levels, level)
    return model.unchecked(distribution=law, link=link, varying=varying or None)
