"""What a plan is expected to yield under the planning values."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp

from ..errors import Requirement
from ..likelihood import Rows, Survivals, log_likelihood
from ..models.model import Model
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..plans.steps import Steps
from .information import Information

SEARCH_NODES = 20
"""Integration nodes a step while searching. Reported figures use `REFINEMENT` times as many."""

REFINEMENT = 3


class Outlook:
    """The expected data of a plan, or of groups, and their information, each computed on demand."""

    def __init__(self, model: Model, plan: Any, nodes: int, basis: jax.Array | None = None) -> None:
        self.model, self.plan, self.nodes, self._basis = model, plan, nodes, basis

    @cached_property
    def groups(self) -> list[tuple[Plan, Steps]]:
        """Each group's plan and steps."""
        plans = self.plan.plans if isinstance(self.plan, Groups) else [self.plan]
        return [(plan, plan.steps(self.model)) for plan in plans]

    @cached_property
    def rows(self) -> list[Rows]:
        """Each group's expected data."""
        return [plan.censoring.expected_data(plan, steps, self.nodes) for plan, steps in self.groups]

    @cached_property
    def information(self) -> Information:
        # The rows come from the planning model, so they are constants to the Hessian, while
        # derivatives with respect to the plan still pass through them.
        expected = [(plan, rows) for (plan, _), rows in zip(self.groups, self.rows, strict=True)]

        def expected_log_likelihood(model: Model) -> jax.Array:
            first, *others = (log_likelihood(plan.course(model), rows) for plan, rows in expected)
            return sum(others, first)

        basis = self.model.basis(self.plan.stresses) if self._basis is None else self._basis
        return Information.of(expected_log_likelihood, self.model, jax.lax.stop_gradient(basis))

    @property
    def failures(self) -> jax.Array:
        """The expected number of failures in each step."""
        return self._count(failed=True)

    @property
    def removed(self) -> jax.Array:
        """The expected number of units that are taken off each step while they work."""
        return self._count(failed=False)

    def feasibility(self) -> Iterator[Requirement]:
        """What must hold for the plan to be carried out."""
        for plan, steps in self.groups:
            yield from plan.censoring.feasibility(plan, steps)

    def _count(self, failed: bool) -> jax.Array:
        return jnp.concatenate(
            [
                sum(jnp.sum(block.weight, axis=1) for block in rows if isinstance(block, Survivals) != failed)
                + jnp.zeros(len(plan.stresses))
                for (plan, _), rows in zip(self.groups, self.rows, strict=True)
            ]
        )
