"""The base of all censoring schemes, and the simplest of them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp

from ..component import Component
from ..errors import InputError, Requirement
from ..likelihood import Rows, Survivals
from .quadrature import exact_failures
from .steps import Steps

if TYPE_CHECKING:
    from .plan import Plan


class Censoring(Component):
    """When units leave a test without having failed."""

    def expected_data(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        """Rows, one line a step, whose log-likelihood is the test's expected log-likelihood."""
        raise InputError(f"{type(self).__name__} must define expected_data(self, plan, steps, nodes).")

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        """What the scheme asks of the rest of the plan."""
        yield from ()

    def feasibility(self, plan: "Plan", steps: Steps) -> Iterator[Requirement]:
        """What must hold under the planning values for the plan to be carried out."""
        yield from ()

    def horizon(self, plan: "Plan") -> jax.Array:
        """Roughly the cumulative hazard by which the test is over, to guide the search."""
        return jnp.asarray(jnp.inf)


class TypeI(Censoring):
    """Every unit runs until it fails or the test reaches its end."""

    def expected_data(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        entering = plan.units * steps.reach_chances
        failures = exact_failures(steps, nodes)
        removed = entering * steps.pass_chances * (jnp.arange(len(entering)) == len(entering) - 1)
        return (
            failures._replace(weight=entering[:, None] * failures.weight),
            Survivals(removed[:, None], steps.ends),
        )
