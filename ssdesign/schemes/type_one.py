"""Schemes that run by the clock and take units off only where a step ends."""

from abc import abstractmethod
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from ..basics.errors import Requirement
from ..likelihood import Rows
from ..numerics.arrays import Number, Scalar, Vector, sums_before
from ..profiles.base import ByRow, ByStep
from ..special.order_statistic import OrderStatistic
from .base import Censoring, Departures, FailureTime, Progress, Resumed, Schedule, TableWeight
from .exits import Exits
from .expected.chain import NO_CHANCE, RAREST_LOG_CHANCE, StepCounts, Where, log_chance_unharmed
from .expected.length import Length
from .expected.occupancy import Fates, counts_without_gaps
from .expected.period import Period
from .expected.quadrature import Cuts
from .expected.rows import expected_rows
from .expected.step_hazards import StepHazards


class Stepwise(Censoring):
    """A scheme that fixes how many units each step exposes, but not when in the step they fail."""

    @abstractmethod
    def _expected_counts(self, plan: Schedule, steps: StepHazards) -> StepCounts:
        """The units that each step exposes and removes, given the plan's event if it has one."""

    def expected_data(self, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
        counts = self._expected_counts(plan, steps)
        return expected_rows(steps, nodes, counts.exposed, counts.removed)

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        if plan.end == np.inf:
            return ["Run until every unit on test has failed."]
        return [f"Stop at {end}, and record the units that still work."]

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        if plan.given is not None:
            yield from plan.given.plan_requirements(plan)

    def feasibility(self, plan: Schedule, steps: StepHazards) -> Iterator[Requirement]:
        if plan.given is not None:
            yield Requirement(
                self._expected_counts(plan, steps).likely_enough,
                lambda: (
                    f"Plan: given={plan.given} is impossible under these planning values, or too rare "
                    "to condition on. Choose step lengths at which it can happen."
                ),
            )


class TypeI(Stepwise):
    """Type-I censoring, the default: every unit runs until it fails or the plan ends."""

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        return jnp.full_like(lives, plan.end)

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        return self, []

    def _expected_counts(self, plan: Schedule, steps: StepHazards) -> StepCounts:
        if in_every_step(plan):
            return counts_without_gaps(steps, plan.units)
        return proportional_counts(plan, steps, None)

    def _length(self, plan: Schedule, steps: StepHazards) -> Length:
        last = OrderStatistic.of(plan.units, plan.units)
        running = Period(steps, lambda _, hazard: last.exceeds(hazard), Cuts(last.cuts))
        return Length([] if plan.given else [running], plan.end)

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        if where == "any":
            return Fates.to_the_end(steps).log_chance_of_no_failure(plan.units, where)
        return log_chance_unharmed(plan.units, steps, where)

    def _departures(self, plan: Schedule, failure_number: FailureTime, survivors: float) -> Departures:
        return [(float(plan.end), survivors)]

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        at_end = (exits.removals == 0) | exits.is_at(plan.end)
        yield Requirement(at_end, lambda: "the plan censors no unit before its end")

    def _table_weight(self, plan: Schedule) -> TableWeight:
        return TableWeight()


def in_every_step(plan: Schedule) -> bool:
    """Whether the plan is conditioned on a failure in every step."""
    return plan.given is not None and plan.given.in_every_step


def proportional_counts(plan: Schedule, steps: StepHazards, shares: Vector | None) -> StepCounts:
    """The expected counts when exactly these shares of the survivors leave, fractions of a unit included."""
    entering = plan.units * steps.reach_chances
    leaving = jnp.asarray(steps.final, float)
    if shares is not None:
        entering *= jnp.exp(sums_before(jnp.log1p(-jnp.append(shares, 0.0))))
        # Rows of weight zero count as padding, which would cut the derivative at a share of zero.
        leaving = jnp.append(shares + NO_CHANCE, 1.0)
    if plan.given is None or len(entering) == 1:
        return StepCounts(entering, leaving * entering * steps.pass_chances)
    shares = jnp.zeros(len(entering) - 1) if shares is None else shares
    if_failing, if_passing, chance = _chances_of_reaching(plan.units, steps, shares)
    return StepCounts(
        exposed=entering * if_failing / chance,
        removed=leaving * entering * steps.pass_chances * if_passing / chance,
        likely_enough=(jnp.log(chance) > RAREST_LOG_CHANCE) & jnp.all(if_failing >= 0) & steps.reachable[-1],
    )


def _chances_of_reaching(units: Number, steps: StepHazards, shares: Vector) -> tuple[ByStep, ByStep, Scalar]:
    """The chance of reaching the last step: if one unit fails in each step, if it passes it, and at all.

    This is Han's recursion, in logs, because 1 − Hⁿ cancels where the last step is seldom reached.
    """
    fail, survive = steps.failure_chances, steps.pass_chances

    def log_lost(step: int, goes_through: Scalar, stops_later: Scalar) -> Scalar:
        rare = survive[step] * goes_through < 0.5
        from_complement = jnp.log1p(-jnp.where(rare, survive[step] * goes_through, 0.0))
        return jnp.where(rare, from_complement, jnp.log(fail[step] + survive[step] * stops_later + NO_CHANCE))

    # For each step, the log chance that a unit which enters it does not reach the last one.
    lost = [log_lost(len(shares) - 1, jnp.ones(()), jnp.zeros(()))]
    for step in reversed(range(len(shares) - 1)):
        later = (1 - shares[step]) * lost[0]
        lost.insert(0, log_lost(step, -jnp.expm1(later), jnp.exp(later)))
    log_lost_next = jnp.append(jnp.stack(lost)[1:], 0.0)
    others_lost = (units - 1) * lost[0] - sums_before(shares * log_lost_next)
    if_passing = -jnp.expm1(others_lost + (1 - shares) * log_lost_next)[:-1]
    return (
        jnp.append(-jnp.expm1(others_lost), 1.0),
        jnp.concatenate([if_passing, jnp.ones(2)]),
        -jnp.expm1(units * lost[0]),
    )
