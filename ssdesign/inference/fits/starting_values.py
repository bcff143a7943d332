"""Starting values for a fit, from the data alone."""

import jax.numpy as jnp

from ...basics.parameters import unprefixed
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import Competing, models_in
from ...lifetimes.model import Model
from ...links.base import Link
from ...numerics.arrays import Scalar, Whole
from ...observations.sample import Sample

# How far each start moves the law's parameters along their free scale, and how much it trusts
# the steps' own failure rates rather than one rate for all.
_STARTS = ((0.0, 1.0), (0.0, 0.0), (1.2, 0.3), (-1.2, 0.3))


def number_of_starts(model: Lifetime) -> int:
    """One start is enough where the log-likelihood is concave."""
    first, *others = models_in(model).values()
    return 1 if first.memoryless and first.link.linear and not others else len(_STARTS)


def starting_model(model: Lifetime, sample: Sample, index: Whole) -> Lifetime:
    """One of several guesses at the unknown parameters. Each cause takes the others for censoring."""
    starts = [_guess(each, sample, cause, index) for cause, each in enumerate(models_in(model).values())]
    return model.agreeing(starts, sample.levels) if isinstance(model, Competing) else starts[0]


def _guess(model: Model, sample: Sample, cause: int, index: Whole) -> Model:
    move, trust = jnp.asarray(_STARTS)[index]
    unknown = model.unknowns(model.distribution)
    law = model.distribution.with_values(
        {p.name: p.range.constrain(p.range.unconstrain(p.value) + move) for p in unknown}
    )

    on_test, failures = sample.count @ sample.spent, sample.failures[:, cause]
    total = jnp.maximum(jnp.sum(failures), 1)
    pooled = jnp.sum(on_test) / total
    # Half a failure at the pooled rate keeps a step without failures finite.
    own = (on_test + pooled / 2) / (failures + 0.5)
    log_scales = trust * jnp.log(own) + (1 - trust) * jnp.log(pooled)

    # Shift the scales so that the typical failure lies at the law's matching quantile.
    typical = jnp.sum(sample.failed[:, cause] * jnp.log(sample.spent @ jnp.exp(-log_scales))) / total
    if not law.memoryless:
        log_scales += typical - jnp.log(law.quantile(total / jnp.sum(sample.count) / 2))
    link = model.link.nearest(model.parameter_names, sample.levels, log_scales)
    return model.unchecked(distribution=law, link=link, varying=_level_links(model, sample, move))


def _level_links(model: Model, sample: Sample, move: Scalar) -> dict[str, Link] | None:
    """The links of the parameters that vary, each giving one value at every stress."""
    if not model.varying:
        return None
    starts = {p.name: p.range.unconstrain(p.value) + move for p in model.distribution.parameters()}
    unknown = dict.fromkeys(model.parameter_names)
    return {
        name: link.nearest(
            tuple(unprefixed(name, unknown)), sample.levels, jnp.full(len(sample.levels), starts[name])
        )
        for name, link in model.varying.items()
    }
