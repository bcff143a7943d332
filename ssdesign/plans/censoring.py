"""The base of all censoring schemes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp

from ..component import Component
from ..errors import InputError, Requirement
from ..likelihood import Rows
from .counts import Chain
from .steps import Steps

if TYPE_CHECKING:
    from .plan import Plan


class Censoring(Component):
    """When units leave a test without having failed.

    A scheme is written twice, as `expected_data` and as the sampler `removal_times`, and then
    works with every law and criterion.
    """

    def expected_data(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        """Rows, one line a step, whose log-likelihood is the test's expected log-likelihood."""
        raise self._lacks("expected_data(self, plan, steps, nodes)")

    def removal_times(self, plan: "Plan", steps: Steps, lives: jax.Array, key: jax.Array) -> jax.Array:
        """When each unit is taken off the test, should it still work. Padding has a life of −1."""
        raise self._lacks("removal_times(self, plan, steps, lives, key)")

    def expected_duration(self, plan: "Plan", steps: Steps, nodes: int) -> jax.Array:
        """How long the test is expected to run."""
        return jnp.where(jnp.isfinite(plan.end), plan.end, jnp.nan)

    def chain(self, plan: "Plan", steps: Steps) -> Chain:
        """How the number of units on test moves from step to step."""
        raise self._lacks("chain(self, plan, steps), which POptimal needs")

    def log_chance_of_a_gap(self, plan: "Plan", steps: Steps) -> jax.Array:
        """The log of the chance that some step sees no failure."""
        return self.chain(plan, steps).log_chance_of_a_gap(steps)

    def log_chance_of_no_failure(self, plan: "Plan", steps: Steps) -> jax.Array:
        """The log of the chance that the whole test sees no failure."""
        return self.chain(plan, steps).log_chance_of_no_failure(steps)

    def counts_units(self, plan: "Plan", for_chances: bool) -> bool:
        """Whether `chain` is used for the expected data or, if `for_chances`, for the chance of a gap."""
        return for_chances

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        """What the scheme asks of the rest of the plan."""
        if plan.given is not None:
            raise InputError(
                f"Plan: given={plan.given} cannot be paired with {type(self).__name__}. An event on the "
                "counts needs a test that runs by the clock: leave censoring out, or withdraw units."
            )
        yield from ()

    def feasibility(self, plan: "Plan", steps: Steps) -> Iterator[Requirement]:
        """What must hold under the planning values for the plan to be carried out."""
        yield from ()

    def horizon(self, plan: "Plan") -> jax.Array:
        """Roughly the cumulative hazard by which the test is over, to guide the search."""
        return jnp.asarray(jnp.inf)

    def _lacks(self, method: str) -> InputError:
        return InputError(f"{type(self).__name__} must define {method}.")
