"""What to expect in the lab: failures, withdrawals and the length of the test."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..models.model import Model
from ..plans.plan import Plan
from .evaluation import read_outlook
from .outlook import SEARCH_NODES, Outlook


class Forecast(NamedTuple):
    """Expected counts for each step, and the expected length of the test.

    A test that runs by the clock lasts until its end. Without an end it lasts until the last
    failure; with withdrawals or a `given` event that time is not computed, and `duration` is NaN.
    """

    failures: jax.Array
    removed: jax.Array
    duration: jax.Array

    @property
    def survivor_shares(self) -> jax.Array:
        """The share of each step's survivors that is removed, for all steps but the last."""
        leaving = self.failures + self.removed
        going_on = jnp.cumsum(leaving[..., :0:-1], axis=-1)[..., ::-1]
        return self.removed[..., :-1] / (self.removed[..., :-1] + going_on)


def forecast(model: Model, plan: Plan, *, nodes: int = SEARCH_NODES) -> Forecast:
    """The expected failures and removals in each step, and the expected length of the test."""
    return read_outlook(_forecast, model, plan, None, nodes)


def _forecast(outlook: Outlook, _: None) -> Forecast:
    duration = outlook.plan.censoring.expected_duration(outlook.plan, outlook.steps, outlook.nodes)
    return Forecast(outlook.failures, outlook.removed, duration)
