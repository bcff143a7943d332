"""The information of a plan under any profile and lifetime, from the scores of the hazard."""

import jax
import jax.numpy as jnp

from ..lifetimes.curve import ByCause
from ..likelihood import Failures
from ..numerics.arrays import Matrix, Vector
from ..numerics.linalg import apply, symmetric_from_lower
from ..plans.plan import Plan
from .information import ExpectedTest, Information


class ScoreTest(ExpectedTest):
    """An expected test whose information takes one derivative of the log hazard, and no survivors."""

    def _information_of_rows(self) -> Information:
        first, *others = (
            self._of_block(plan, block)
            for plan, rows in zip(self.plan.plans, self.rows, strict=True)
            for block in rows
            if isinstance(block, Failures)
        )
        return Information(symmetric_from_lower(sum(others, first)), self.basis)

    def _of_block(self, plan: Plan, block: Failures) -> Matrix:
        vector, at = self.model.vector(), block.at.only(block.weight != 0)

        def log_hazards(shift: Vector) -> ByCause:
            curve = plan._curve(self.model.with_vector(vector + apply(self.basis, shift)))
            return curve.log_densities(at) - curve.log_survival(at)[None]

        scores = jax.vmap(lambda move: jax.jvp(log_hazards, (jnp.zeros_like(vector),), (move,))[1])(
            jnp.eye(len(vector))
        ).reshape(len(vector), -1)
        shares = 1.0 if block.causes is None else jnp.moveaxis(block.causes, -1, 0)
        weights = (block.weight[None] * shares).reshape(1, -1)
        scores = jnp.where(weights != 0, scores, 0.0)
        return jnp.sum((weights * scores)[:, None, :] * scores[None, :, :], axis=2)
