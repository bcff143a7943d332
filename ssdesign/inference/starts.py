"""Starting values for a fit, from the data alone."""

import jax
import jax.numpy as jnp

from ..data import Data
from ..models.model import Model
from ..plans.groups import Groups
from .observations import failures_by_step

# How far each start moves the law's parameters along their free scale, and how much it trusts
# the steps' own failure rates rather than one rate for all.
_STARTS = ((0.0, 1.0), (0.0, 0.0), (1.2, 0.3), (-1.2, 0.3))


def number_of_starts(model: Model) -> int:
    """One start is enough where the log-likelihood is concave."""
    return 1 if model.distribution.memoryless and model.link.linear else len(_STARTS)


def starting_model(model: Model, groups: Groups, data: Data, index: jax.Array) -> Model:
    """One of several guesses at the unknown parameters of `model`."""
    move, trust = jnp.asarray(_STARTS)[index]
    unknown = model.unknowns(model.distribution)
    law = model.distribution.with_values(
        {p.name: p.range.from_line(p.range.to_line(p.value) + move) for p in unknown}
    )

    time = (
        data.time
        if data.after is None
        else jnp.where(jnp.isnan(data.after), data.time, (data.after + data.time) / 2)
    )
    group = jnp.zeros(len(data)) if data.group is None else data.group
    spent = jnp.concatenate(
        [
            (group == index)[:, None]
            * jnp.clip(time[:, None] - plan.starts[None, :], 0, plan.durations[None, :])
            for index, plan in enumerate(groups.plans)
        ],
        axis=1,
    )
    on_test, failures = data.count @ spent, failures_by_step(groups, data)
    total = jnp.maximum(jnp.sum(failures), 1)
    pooled = jnp.sum(on_test) / total
    # Half a failure at the pooled rate keeps a step without failures finite.
    own = (on_test + pooled / 2) / (failures + 0.5)
    log_scales = trust * jnp.log(own) + (1 - trust) * jnp.log(pooled)

    # Shift the scales so that the typical failure lies at the law's matching quantile.
    typical = jnp.sum(data.count * data.failed * jnp.log(spent @ jnp.exp(-log_scales))) / total
    if not law.memoryless:
        log_scales += typical - jnp.log(law.quantile(total / data.units / 2))
    link = model.link.nearest(model.parameter_names, groups.stresses, log_scales)
    return model.unchecked(distribution=law, link=link)
