"""Units that are lost for reasons that have nothing to do with their lives."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from ..basics.component import POSITIVE, number
from ..basics.text import show
from ..numerics.arrays import Number, Scalar
from ..profiles.base import ByRow
from .base import Schedule
from .expected.step_hazards import StepHazards
from .rule import Rule


class RandomLoss(Rule):
    """Each working unit may be lost from the test at any time, as when its fixture fails.

    Args:
        rate: Losses per unit and unit of time. A unit is kept until time t with chance exp(−rate × t).
    """

    rate: Number = number(POSITIVE)
    independent: ClassVar[bool] = True

    def on_test(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        return jnp.exp(-self.rate * time)

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        return jax.random.exponential(key, lives.shape) / self.rate

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        stop = "Run until no unit is left." if plan.end == np.inf else f"Stop at {end}."
        return [
            stop,
            "Record each unit that is lost as still working then. The plan allows for a rate of "
            f"{show(self.rate, 4)}.",
        ]
