"""What a plan is expected to yield under the planning values."""

from collections.abc import Iterator
from functools import cached_property

import jax
import jax.numpy as jnp

from ..errors import Requirement
from ..likelihood import Rows, Survivals, log_likelihood
from ..models.model import Model
from ..plans.plan import Plan
from ..plans.steps import Steps
from .information import Information

SEARCH_NODES = 20
"""Integration nodes a step while searching. Reported figures use `REFINEMENT` times as many."""

REFINEMENT = 3


class Outlook:
    """The expected data of a plan and their information, each computed when first asked for."""

    def __init__(self, model: Model, plan: Plan, nodes: int, basis: jax.Array | None = None) -> None:
        self.model, self.plan, self.nodes, self._basis = model, plan, nodes, basis

    @cached_property
    def steps(self) -> Steps:
        return self.plan.steps(self.model)

    @cached_property
    def rows(self) -> Rows:
        return self.plan.censoring.expected_data(self.plan, self.steps, self.nodes)

    @cached_property
    def information(self) -> Information:
        # The rows come from the planning model, so they are constants to the Hessian, while
        # derivatives with respect to the plan still pass through them.
        rows, plan = self.rows, self.plan
        basis = jax.lax.stop_gradient(self.model.basis(plan.stresses)) if self._basis is None else self._basis
        return Information.of(lambda model: log_likelihood(plan.course(model), rows), self.model, basis)

    @property
    def failures(self) -> jax.Array:
        """The expected number of failures in each step."""
        return self._count(failed=True)

    @property
    def removed(self) -> jax.Array:
        """The expected number of units that are taken off each step while they work."""
        return self._count(failed=False)

    def _count(self, failed: bool) -> jax.Array:
        blocks = [block for block in self.rows if isinstance(block, Survivals) != failed]
        return sum((jnp.sum(block.weight, axis=1) for block in blocks), jnp.zeros(len(self.plan.stresses)))

    def feasibility(self) -> Iterator[Requirement]:
        """What must hold for the plan to be carried out."""
        return self.plan.censoring.feasibility(self.plan, self.steps)
