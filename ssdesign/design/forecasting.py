"""What to expect in the lab: failures, withdrawals and the length of the test."""

import jax
import jax.numpy as jnp

from ..errors import expect
from ..models.model import Model
from ..numerics.arrays import is_concrete
from ..plans.plan import Plan
from ..status import Summarised
from ..text import Summary, show
from .outlook import SEARCH_NODES, Outlook
from .reading import read_outlook


class Forecast(Summarised):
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

    @property
    def is_single(self) -> bool:
        return is_concrete(self) and jnp.ndim(self.duration) == 0

    def summary(self) -> Summary:
        counts = enumerate(zip(self.failures, self.removed, strict=True), start=1)
        rows = [[str(step), f"{failed:.2f}", f"{removed:.2f}"] for step, (failed, removed) in counts]
        length = "not computed" if jnp.isnan(self.duration) else show(self.duration, 5)
        return Summary("What to expect", ["Step", "Failures", "Removed at its end"], rows, {"Length": length})


def forecast(model: Model, plan: Plan, *, nodes: int = SEARCH_NODES) -> Forecast:
    """The expected failures and removals in each step, and the expected length of the test."""
    expect(plan, Plan, "plan")
    return read_outlook(_forecast, model, plan, nodes)


def _forecast(outlook: Outlook) -> Forecast:
    plan, steps = outlook.groups[0]
    duration = plan.censoring.expected_duration(plan, steps, outlook.nodes)
    return Forecast(outlook.failures, outlook.removed, duration)
