"""Schemes that stop the test at a number of failures.

A living unit is still on test only while too few of the others have failed. Where failures are
seen in cycles or at inspections, the test stops at the first of these that shows enough.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp

from ..component import COUNT, number
from ..errors import Requirement
from ..likelihood import Rows, Survivals
from ..text import show
from .cells import cells
from .censoring import Censoring
from .counts import Chain
from .quadrature import exact_failures
from .steps import Steps
from .stop_time import StopTime
from .watching import failure_rows, grid

if TYPE_CHECKING:
    from .plan import Plan


class _StopAtFailure(Censoring):
    failures: Any = number(COUNT)

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        yield Requirement(
            self.failures <= plan.units,
            lambda: (
                f"{type(self).__name__}: failures={show(self.failures)} is more than the plan's "
                f"units={show(plan.units)}. Wait for fewer failures, or test more units."
            ),
        )

    def _others(self, plan: "Plan") -> StopTime:
        return StopTime.of(self.failures, plan.units - 1)

    def _time_of_last_failure(self, lives: jax.Array) -> jax.Array:
        return jnp.sort(jnp.where(lives > 0, lives, jnp.inf))[self.failures.astype(int) - 1]

    def _rows_until_stopped(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        """The failures in these steps, and the units that are censored when the test stops in them."""
        stop, entering = self._others(plan), (plan.units * steps.reach_chances)[:, None]
        lines = grid(plan, steps)
        if lines is None:
            failures = exact_failures(steps, nodes, stop.cuts)
            hazards = steps.hazard_at(
                jnp.where(failures.weight != 0, steps.course.exposure(failures.at), 1.0)
            )
            return (
                failures._replace(weight=entering * failures.weight * stop.still_running(hazards)),
                Survivals(entering * failures.weight * stop.density(hazards), failures.at),
            )
        seen = cells(steps, lines, nodes, stop.cuts)
        before = steps.hazards_before[:, None]
        running = stop.still_running(before + seen.hazards_after)
        stopped = running - stop.still_running(before + seen.hazards_at)
        windows = seen.failures()
        return (
            windows._replace(weight=entering * windows.weight * running),
            Survivals(entering * seen.multiplicity * jnp.exp(-seen.hazards_at) * stopped, seen.at),
        )

    def _survivors_at_end(self, plan: "Plan", steps: Steps) -> tuple[jax.Array, jax.Array]:
        """The units alive at the end, by step, and the chance for each that the count is not yet met."""
        alive = steps.last_only * plan.units * steps.reach_chances * steps.pass_chances
        return alive[:, None], self._others(plan).still_running(jnp.sum(steps.hazards))

    def _time_until_stopped(self, plan: "Plan", steps: Steps, nodes: int) -> jax.Array:
        stop, lines = StopTime.of(self.failures, plan.units), grid(plan, steps)
        if lines is None:
            return stop.mean_duration(steps, nodes)
        seen = cells(steps, lines, nodes, stop.cuts)
        running = stop.still_running(steps.hazards_before[:, None] + seen.hazards_after)
        skipped = seen.after.elapsed[:, 0] - steps.course.elapsed(slice(None), steps.entries)
        times = jnp.sum(seen.multiplicity * running * (seen.at.elapsed - seen.after.elapsed), axis=1)
        duration = jnp.sum(jnp.where(steps.reachable, times + skipped * running[:, 0], 0.0))
        return jnp.where(jnp.isinf(stop.mean_duration(steps, nodes)), jnp.inf, duration)


class Hybrid(_StopAtFailure):
    """Type-I hybrid censoring: stop at so many `failures` or at the plan's end, whichever comes first."""

    def expected_data(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        alive, running = self._survivors_at_end(plan, steps)
        return *self._rows_until_stopped(plan, steps, nodes), Survivals(alive * running, steps.ends)

    def removal_times(self, plan: "Plan", steps: Steps, lives: jax.Array, key: jax.Array) -> jax.Array:
        return jnp.full_like(lives, jnp.minimum(self._time_of_last_failure(lives), plan.end))

    def expected_duration(self, plan: "Plan", steps: Steps, nodes: int) -> jax.Array:
        return self._time_until_stopped(plan, steps, nodes)

    def chain(self, plan: "Plan", steps: Steps) -> Chain:
        fewest = plan.units - self.failures
        return Chain(
            plan.units, plan.capacity, lambda _, survivors: jnp.where(survivors > fewest, survivors, 0)
        )

    def horizon(self, plan: "Plan") -> jax.Array:
        return -jnp.log1p(-self.failures / (plan.units + 1)) * (1 + 2 / jnp.sqrt(self.failures))


class TypeII(Hybrid):
    """Stop at so many `failures`, with no time limit."""

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        yield Requirement(
            plan.end == float("inf"),
            lambda: (
                f"Plan: TypeII has no time limit, but end={show(plan.end)}. Leave end out, or use Hybrid."
            ),
        )


class TypeIIHybrid(_StopAtFailure):
    """Stop at so many `failures` or at the plan's end, whichever comes last."""

    def expected_data(self, plan: "Plan", steps: Steps, nodes: int) -> Rows:
        failures = failure_rows(plan, steps, nodes)
        alive, running = self._survivors_at_end(plan, steps)
        return (
            failures._replace(weight=(plan.units * steps.reach_chances)[:, None] * failures.weight),
            Survivals(alive * (1 - running), steps.ends),
            *self._rows_until_stopped(plan, steps.overtime(), nodes),
        )

    def removal_times(self, plan: "Plan", steps: Steps, lives: jax.Array, key: jax.Array) -> jax.Array:
        return jnp.full_like(lives, jnp.maximum(self._time_of_last_failure(lives), plan.end))

    def expected_duration(self, plan: "Plan", steps: Steps, nodes: int) -> jax.Array:
        return plan.end + self._time_until_stopped(plan, steps.overtime(), nodes)

    def chain(self, plan: "Plan", steps: Steps) -> Chain:
        fewest = plan.units - self.failures
        return Chain(
            plan.units, plan.capacity, lambda _, survivors: survivors, lambda entering: entering > fewest
        )

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        yield Requirement(
            plan.end < float("inf"),
            lambda: "Plan: TypeIIHybrid needs a finite end, the least time for which the test runs.",
        )
