"""Events on which a plan may be conditioned, with `Plan(given=...)`."""

from collections.abc import Iterator
from typing import ClassVar

from ..basics.errors import InputError, Requirement
from ..basics.text import show
from .base import Event, Schedule
from .expected.occupancy import MOST_STEPS_FOR_GAPS


class FailureInEveryStep(Event):
    """Every step sees at least one failure, so that each step's scale can be estimated."""

    in_every_step: ClassVar[bool] = True

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        steps = len(plan.starts)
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
