"""Whether the information of a user's formula is the precision of its estimates.

That needs scores with mean zero, and with the information as their variance. A threshold or an upper limit
that moves with the parameters breaks this, and so does a jump or a kink in the density.
"""

import jax
import jax.numpy as jnp
import numpy as np

from ..lifetimes.base import Lifetime
from ..lifetimes.model import parts_with_laws
from ..numerics.arrays import Flag, Vector, without_gradient
from ..numerics.linalg import apply
from ..numerics.user_code import is_ours
from ..plans.groups import Groups
from ..profiles.base import ROUNDING, ByRow
from ..schemes.type_one import TypeI
from .information import ExpectedTest

_MISSED = 1e-3  # of the trace of the information
_LOST = 1e-4  # of the expected failures


def may_be_irregular(model: Lifetime) -> bool:
    """Whether some cause has a user's formula, and lives that are not counted in cycles."""
    laws = [type(part.distribution) for part in parts_with_laws(model).values()]
    shipped = [law for law in laws if all(map(is_ours, (law.log_survival, law.log_cdf, law.log_density)))]
    return len(shipped) < len(model._parts) and not model.discrete


def is_regular(test: ExpectedTest) -> Flag | bool:
    """Whether both conditions hold along one direction, in which every parameter moves."""
    watched = [plan for plan in test.plan.plans if plan.inspections is None]  # chances are always regular
    if not (may_be_irregular(test.model) and watched) or test.groups[0][1].curve.constant_rates is not None:
        return True
    if not all(plan._has_scores for plan in test.plan.plans):
        plain = Groups([plan.unchecked(given=None, censoring=TypeI()) for plan in watched])
        test = ExpectedTest(test.model, plain, test.nodes, test.basis)
    information, direction = test.information_to_come, np.cos(np.arange(len(test.basis)) + 0.5)
    mean, square = _score_sums(test, direction)
    size, curvature = information._trace, direction @ information.along_basis @ direction
    misses = jnp.maximum(abs(square - curvature), abs(mean) * jnp.sqrt(size / test.plan.units))
    return ~(misses > _MISSED * size)


def counts_every_unit(test: ExpectedTest) -> Flag | bool:
    """Whether the expected data hold all the units, which is all that a forecast needs of such a formula."""
    if not may_be_irregular(test.model):
        return True
    counted = sum(jnp.sum(block.weight) for rows in test.rows for block in rows)
    return ~(abs(counted - test.plan.units) > _LOST * test.failures.sum() + ROUNDING * test.plan.units)


def _score_sums(test: ExpectedTest, direction: Vector) -> Vector:
    """The sums over the expected data of the score, along a direction of the basis, and of its square."""
    model, plans, rows = without_gradient((test.model, test.plan.plans, test.rows))

    def log_terms(vector: Vector) -> ByRow:
        curves = (plan._curve(model.with_vector(vector)) for plan in plans)
        terms = (block.log_terms(curve) for curve, own in zip(curves, rows, strict=True) for block in own)
        return jnp.concatenate([each.ravel() for each in terms])

    weights = jnp.concatenate([block.weight.ravel() for own in rows for block in own])
    scores = jax.jvp(log_terms, (model.vector(),), (apply(test.basis, direction),))[1]
    return jnp.stack([jnp.sum(weights * scores), jnp.sum(weights * scores**2)])
