"""The expected information of the test that a fit came from."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...basics.errors import all_hold
from ...design.problem import Problem
from ...fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest, Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag
from ...numerics.compilation import compiled
from ...plans.groups import AnyPlan
from ..fits.estimate import Estimate


def expected_information(fit: Estimate, vectors: Float[Array, "tests size"] | None = None) -> Information:
    """The expected information of the fit's test: at its estimates, or at each of many other parameters."""
    replay = fit._observations.replay(fit.model, whole=True)
    groups = Problem.of(fit.model, replay.groups).with_room_to_count().plan
    return _expected(fit.model, groups, replay.valid, vectors)


@compiled
def _expected(
    model: Lifetime, groups: AnyPlan, valid: Flag, vectors: Float[Array, "tests size"] | None
) -> Information:
    def at(model: Lifetime) -> Information:
        expected = ExpectedTest(model, groups, REFINEMENT * SEARCH_NODES)
        sound = valid & all_hold(expected.feasibility())
        return jax.tree.map(lambda matrix: jnp.where(sound, matrix, jnp.nan), expected.information)

    return (
        at(model) if vectors is None else jax.lax.map(lambda vector: at(model.with_vector(vector)), vectors)
    )
