"""What to expect in the lab: failures, withdrawals and the length of the test."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import UNIT_INTERVAL, convert, in_range
from ..basics.errors import enforce, expect
from ..basics.status import Result, Status
from ..basics.text import Description, Entry, Words, show
from ..fisher.information import SEARCH_NODES, ExpectedTest
from ..fisher.regularity import counts_every_unit
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Numbers, Scalar, is_concrete, namespace
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from ..profiles.base import ByStep
from .diagnosis import expect_finite_laws, expect_regular
from .expectation import expected_figures
from .lengths import duration_quantiles, simulated_lengths


class Forecast(Result):
    """What to expect of a test, from `ss.forecast`.

    A test that runs by the clock lasts until its end, and any other until it stops or its last unit leaves.
    Where no formula gives that time, as for a rule of your own, it comes from up to 20,000 simulated tests.
    Without a sampler, or under `jit` and `vmap`, it is then NaN.

    Attributes:
        failures: The expected failures in each step.
        by_cause: With competing causes, each one's expected failures in each step, by name.
        removed: The working units that are expected to be taken off in each step, or at its end.
        survivor_shares: The share of each step's survivors that is removed, for all steps but the last.
        duration: The expected length of the test.
        status: A `Status`, which tells of invalid input under `jit` and `vmap`.
        model: The planning values.
        plan: The plan.
    """

    failures: ByStep
    removed: ByStep
    duration: Scalar
    by_cause: dict[str, ByStep] = eqx.field(default_factory=dict)
    model: Any = None
    plan: Any = None

    def duration_quantile(self, probability: Numbers) -> Numbers:
        """The time by which the test is over with a given chance.

        Args:
            probability: That chance, strictly between 0 and 1, or a list of them.

        Returns:
            A time for each.
        """
        if jnp.ndim(self.code):
            return jax.vmap(lambda each: each.duration_quantile(probability))(self)
        probability = convert(probability, "probability", (0, 1))
        enforce([in_range(probability, UNIT_INTERVAL, "probability")])
        return duration_quantiles(self.model, self.plan, probability.reshape(-1)).reshape(probability.shape)

    def _spread(self) -> dict[str, float]:
        """Some quantiles of the length, if that is left to chance."""
        if self.plan is None or np.isnan(self.duration) or self.duration == self.plan.end < np.inf:
            return {}
        return dict(
            zip(("5%", "50%", "95%"), self.duration_quantile([0.05, 0.5, 0.95]).tolist(), strict=True)
        )

    @property
    def survivor_shares(self) -> Float[Array, "changes"]:
        """The share of each step's survivors that is removed, for all steps but the last."""
        return _survivor_shares(self.failures, self.removed)

    def _description(self) -> Description:
        columns: list[Entry | Words] = [
            {"Step": [str(step + 1) for step in range(len(self.failures))]},
            Entry("failures", "Failures", np.asarray(self.failures), ".2f"),
            {cause: [f"{count:.2f}" for count in np.asarray(own)] for cause, own in self.by_cause.items()},
            Entry("removed", "Removed", np.asarray(self.removed), ".2f"),
        ]
        facts = [Entry("duration", "Length", float(self.duration), _length_in_words)]
        if spread := self._spread():
            facts.append(Entry("duration_quantiles", "Over by", spread, _spread_in_words))
        return Description(
            "What to expect", columns, facts, {"by_cause": self.by_cause} if self.by_cause else {}
        )


def _length_in_words(length: float) -> str:
    return (
        "not computed"
        if np.isnan(length)
        else np.format_float_positional(length, 6, fractional=False, trim="-")
    )


def _spread_in_words(spread: dict[str, float]) -> str:
    return ", ".join(f"{show(time, 5)} in {share} of tests" for share, time in spread.items())


@compiled
def _survivor_shares(failures: ByStep, removed: ByStep) -> Float[Array, "changes"]:
    going_on = jnp.cumsum((failures + removed)[..., :0:-1], axis=-1)[..., ::-1]
    return removed[..., :-1] / (removed[..., :-1] + going_on)


def forecast(model: Lifetime, plan: Plan, *, nodes: int = SEARCH_NODES) -> Forecast:
    """The expected failures and removals in each step, and the expected length of the test.

    Args:
        model: One model: a `Model`, a `Competing` or another `Lifetime`.
        plan: One `Plan`. Forecast groups one by one.
        nodes: As for `ss.optimize`.

    Returns:
        A `Forecast`, which prints as a table.

    Raises:
        InputError: If the plan does not suit the model, or cannot be carried out. Under `jit` and `vmap` the
            figures are NaN instead.
    """
    expect(plan, Plan, "plan")
    failures, removed, duration, by_cause = expected_figures(_forecast, model, plan, nodes, timed=True)
    if is_concrete(failures) and not np.sum(np.asarray(failures)) > 0:
        expect_regular(model, plan, nodes)
        expect_finite_laws(model, plan)
    if (lengths := simulated_lengths(model, plan, duration)) is not None:
        duration = jnp.asarray(lengths.mean())
    xp = namespace(failures)
    code = xp.where(xp.isnan(failures).any(), int(Status.INVALID_INPUT), int(Status.OK))
    return Forecast(
        code, failures, removed, duration, dict(zip(model.cause_names, by_cause, strict=True)), model, plan
    )


def _forecast(expected: ExpectedTest) -> tuple[ByStep, ByStep, Scalar, list[ByStep]]:
    plan, steps = expected.groups[0]
    duration = plan.censoring._length(plan, steps).mean(expected.nodes)
    by_cause = list(expected.failures_by_cause.T) if expected.model.cause_names else []
    figures, counted = (expected.failures, expected.removed, duration, by_cause), counts_every_unit(expected)
    return jax.tree.map(lambda figure: jnp.where(counted, figure, jnp.nan), figures)
