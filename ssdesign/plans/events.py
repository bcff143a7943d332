"""Events on which a plan may be conditioned, with `Plan(given=...)`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp

from ..component import Component
from ..errors import InputError, Requirement
from ..text import show

if TYPE_CHECKING:
    from .plan import Plan

MOST_STEPS_FOR_GAPS = 12  # chances of gaps are sums over all subsets of the steps


class Event(Component):
    """Something that must have happened for a test to count."""

    def occurred(self, failures: jax.Array, reached_last_step: jax.Array) -> jax.Array:
        """Whether it happened in a test with these failures in each step."""
        raise NotImplementedError

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        """What the event asks of the plan, if it is to be possible."""
        yield from ()


class FailureInEveryStep(Event):
    """Every step sees at least one failure, so that each step's scale can be estimated."""

    def occurred(self, failures: jax.Array, reached_last_step: jax.Array) -> jax.Array:
        return jnp.all(failures > 0)

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        steps = len(plan.stresses)
        if steps > MOST_STEPS_FOR_GAPS:
            raise InputError(
                f"FailureInEveryStep handles at most {MOST_STEPS_FOR_GAPS} steps, but got {steps}."
            )
        yield Requirement(
            plan.units >= steps,
            lambda: (
                f"Plan: a failure in each of {steps} steps needs {steps} units, but units={show(plan.units)}."
            ),
        )


class ReachesLastStep(Event):
    """Some unit is still on test when the last step begins."""

    def occurred(self, failures: jax.Array, reached_last_step: jax.Array) -> jax.Array:
        return reached_last_step
