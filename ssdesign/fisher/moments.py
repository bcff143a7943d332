"""The fast path: the information of constant steps from moments of the law, for the search alone.

On a step, the gradient of the log hazard is C b(u). The vector b holds the law's automatic scores at
unit scale, and the matrix C comes from the link and the earlier steps. So a step adds C ΔM Cᵀ to the
information, where M(u) = ∫ w f b bᵀ du depends on the law and the scheme alone, and is tabulated.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import Requirement
from ..lifetimes.base import Lifetime
from ..lifetimes.model import Model, is_memoryless
from ..lifetimes.needs import least_levels
from ..links.damage import is_cumulative
from ..numerics.arrays import Matrix, Vector, sums_before
from ..numerics.linalg import apply, symmetric_from_lower
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ByStep
from ..schemes.base import TableWeight
from .information import ExpectedTest, Information
from .table import Accuracy, LawMoments


def has_moments(model: Lifetime, plan: AnyPlan, fixed_scheme: bool) -> bool:
    """Whether the information of a plan follows from the moments of a law."""
    weights = [each._table_weight for each in plan.plans]
    return (
        isinstance(model, Model)
        and type(model)._under is Model._under
        and is_cumulative(model.damage)
        and not (model.discrete or model.varying)
        # A table holds the chance of being on test, which must therefore stay as it is.
        and all(weight and (fixed_scheme or weight.by_hazard is None) for weight in weights)
    )


class Regressors(NamedTuple):
    """Each step's rate, and how its log scale and the law's parameters move along a basis."""

    rates: ByStep
    of_log_scales: Float[Array, "steps size"]
    of_law: Float[Array, "parameters size"]

    @classmethod
    def of(cls, model: Model, plan: Plan, basis: Matrix) -> "Regressors":
        """The regressors of a plan's stresses."""

        def log_scales(shift: Vector) -> tuple[ByStep, ByStep]:
            found = jax.vmap(model.with_vector(model.vector() + apply(basis, shift)).link.log_scale)(
                plan.stresses
            )
            return found, found

        slopes, values = jax.jacfwd(log_scales, has_aux=True)(jnp.zeros(len(basis)))
        return cls(jnp.exp(-values), slopes, basis[least_levels(model) :])


class MomentTest(ExpectedTest):
    """An expected test whose information and failures come from moments, given for each group."""

    def __init__(
        self,
        model: Model,
        plan: AnyPlan,
        nodes: int,
        basis: Matrix,
        groups: Iterable[tuple[LawMoments, Regressors]],
        accuracy: Accuracy,
    ) -> None:
        super().__init__(model, plan, nodes, basis)
        matrices, self._failures = zip(
            *(self._group(index, *group, accuracy) for index, group in enumerate(groups)), strict=True
        )
        self.information = Information(symmetric_from_lower(sum(matrices[1:], matrices[0])), basis)

    @property
    def failures(self) -> ByStep:
        return jnp.concatenate(self._failures)

    def feasibility(self) -> Iterator[Requirement]:
        if any(plan._withdraws_at_changes for plan in self.plan.plans):
            yield from super().feasibility()

    def _group(
        self, index: int, moments: LawMoments, regressors: Regressors, accuracy: Accuracy
    ) -> tuple[Matrix, ByStep]:
        plan, (rates, slopes, of_law) = self.plan.plans[index], regressors
        durations = plan.durations
        finite = durations < jnp.inf
        gains = jnp.where(finite, durations, 0.0) * rates
        entries = sums_before(gains)
        gained = moments.gained(entries, jnp.where(finite, entries + gains, jnp.inf), accuracy)
        gained *= self._staying(index)[:, None, None]

        # C has a row for each score: the present rate, the exposure brought along, the law's parameters.
        rows = [-slopes[:, None, :]]
        if not is_memoryless(self.model):
            earlier = np.tri(len(gains), k=-1)[:, :, None] * gains[None, :, None]
            rows.append(jnp.sum(earlier * (slopes[:, None, :] - slopes[None, :, :]), axis=1, keepdims=True))
        carriers = jnp.concatenate([*rows, jnp.broadcast_to(of_law, (len(gains), *of_law.shape))], axis=1)
        half = jnp.sum(gained[:, 1:, 1:, None] * carriers[:, None, :, :], axis=2)
        return jnp.sum(carriers[:, :, :, None] * half[:, :, None, :], axis=(0, 1)), gained[:, 0, 0]

    def _staying(self, index: int) -> ByStep:
        """The units that withdrawals leave for each step, as a factor on its chance of failure."""
        plan = self.plan.plans[index]
        by_step = cast(TableWeight, plan._table_weight).by_step
        return by_step(self.groups[index][1]) if by_step else jnp.full(len(plan.starts), plan.units)
