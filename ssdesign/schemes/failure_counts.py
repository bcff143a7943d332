"""Schemes that stop the test at a number of failures.

A living unit is still on test only while too few of the others have failed. Where failures are
seen in cycles or at inspections, the test stops at the first of these that shows enough.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from ..basics.component import COUNT, number
from ..basics.errors import Requirement
from ..basics.text import show
from ..numerics.arrays import Flag, Number, Scalar, Vector, namespace
from ..profiles.base import ByRow
from ..special import fewer_failures, hazards_around
from .base import Departures, FailureTime, Progress, Resumed, Schedule, TableWeight, capacity, too_late
from .exits import Exits
from .expected.chain import Chain, Where
from .expected.step_hazards import StepHazards
from .rule import Rule


class _StopAtFailure(Rule):
    """The whole test stops at once: at one number of failures until the end, perhaps at another after it."""

    _proven: ClassVar[bool] = True
    _largest: ClassVar[str] = "failures"  # the field that must not exceed the units

    @abstractmethod
    def _stopping(self, past_end: bool) -> Number | None:
        """The number of the failure that stops the test, or None if none does."""

    def on_test(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        return self.still_running(time, hazard, units - 1, past_end=False)

    def on_test_past_end(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        return self.still_running(time, hazard, units - 1, past_end=True)

    def still_running(self, time: Scalar, hazard: Scalar, units: Scalar, past_end: bool) -> Scalar:
        failures = self._stopping(past_end)
        return jnp.ones(()) if failures is None else fewer_failures(failures, units, hazard)

    def turns(self, units: Scalar, past_end: bool) -> Vector:
        failures = self._stopping(past_end)
        return jnp.zeros(0) if failures is None else hazards_around(failures, units - 1)

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        in_order = jnp.sort(jnp.where(lives > 0, lives, jnp.inf))
        return jnp.full_like(lives, self._stop(plan, lambda rank: in_order[rank.astype(int) - 1]))

    def _departures(self, plan: Schedule, failure_number: FailureTime, survivors: float) -> Departures:
        return [(float(self._stop(plan, failure_number)), survivors)]

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        stop = self._stop(plan, exits.failure_number)
        stop = namespace(stop).asarray(stop)
        yield Requirement(
            exits.is_at(stop) | ((exits.removals == 0) & ((exits.failures == 0) | (exits.time < stop))),
            lambda: (
                f"{self} takes no unit off before it stops the test, which with these failures it does "
                + (f"at {show(stop)}" if stop < np.inf else "not")
            ),
        )

    def _stop(self, plan: Schedule, failure_number: FailureTime) -> Scalar:
        early = self._stopping(past_end=False)
        stop = plan.end if early is None else jnp.minimum(failure_number(early), plan.end)
        return (
            jnp.maximum(stop, failure_number(self._stopping(past_end=True))) if self.runs_past_end else stop
        )

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        return self._chain(plan, steps).log_chance_of_no_failure(steps, where)

    def _chain(self, plan: Schedule, steps: StepHazards) -> Chain:
        early = self._stopping(past_end=False)
        fewest = 0 if early is None else plan.units - early
        chain = Chain(
            plan.units, capacity(plan), lambda _, survivors: jnp.where(survivors > fewest, survivors, 0)
        )
        if not self.runs_past_end:
            return chain
        return chain._replace(waits=lambda entering: entering > plan.units - self._stopping(past_end=True))

    def _horizon(self, plan: Schedule) -> Scalar:
        failures = self._stopping(past_end=False)
        if failures is None or self.runs_past_end:
            return super()._horizon(plan)
        return -jnp.log1p(-failures / (plan.units + 1)) * (1 + 2 / jnp.sqrt(failures))

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        early, late = (np.inf if (own := self._stopping(past)) is None else own for past in (False, True))
        last = namespace(self, plan, progress).where(progress.now < plan.end, early, late)
        under_way = Requirement(
            progress.failures < last,
            lambda: too_late(
                f"{self} stops the test at failure number {show(last)}, and the data hold "
                f"{show(progress.failures)}"
            ),
        )
        return _AfterFailures(self, progress), [under_way]

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        name = type(self).__name__
        field, failures = self._largest, getattr(self, self._largest)
        yield Requirement(
            failures <= plan.units,
            lambda: (
                f"{name}: {field}={show(failures)} is more than the plan's "
                f"units={show(plan.units)}. Wait for fewer failures, or test more units."
            ),
        )
        if self.runs_past_end:
            yield Requirement(
                plan.end < np.inf,
                lambda: f"Plan: {name} needs a finite end, past which it waits for failures.",
            )


class Hybrid(_StopAtFailure):
    """Type-I hybrid censoring: stop at a number of failures or at the plan's end, whichever comes first.

    Args:
        failures: That number, from 1 to the plan's units.
    """

    failures: Number = number(COUNT)

    def _stopping(self, past_end: bool) -> Number:
        return self.failures

    def _table_weight(self, plan: Schedule) -> TableWeight:
        def span() -> tuple[Scalar, Scalar]:
            low, middle, high = hazards_around(self.failures, plan.units - 1)
            never = self.failures >= plan.units
            return jnp.where(never, np.log(2), jnp.maximum(low, middle / 3)), jnp.where(never, jnp.inf, high)

        return TableWeight(lambda hazard: fewer_failures(self.failures, plan.units - 1, hazard), span)

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        by_clock = "" if plan.end == np.inf else f" or at {end}, whichever comes first"
        return [f"Stop at failure number {self.failures:,.0f}{by_clock}."]


class TypeII(Hybrid):
    """Type-II censoring: stop at a number of failures. The plan must have no `end`.

    Args:
        failures: That number, from 1 to the plan's units.
    """

    _table_weight = Hybrid._table_weight

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        yield Requirement(
            plan.end == float("inf"),
            lambda: (
                f"Plan: TypeII has no time limit, but end={show(plan.end)}. Leave end out, or use Hybrid."
            ),
        )


class TypeIIHybrid(_StopAtFailure):
    """Stop at a number of failures or at the plan's end, whichever comes last. The end must be finite.

    Args:
        failures: That number, from 1 to the plan's units.
    """

    failures: Number = number(COUNT)
    runs_past_end: ClassVar[bool] = True

    def _stopping(self, past_end: bool) -> Number | None:
        return self.failures if past_end else None

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        return [f"Stop at failure number {self.failures:,.0f} or at {end}, whichever comes last."]


class GeneralisedHybrid(_StopAtFailure):
    """Stop at the `most`-th failure or at the plan's end, but not before the `least`-th failure.

    The plan's end must be finite.

    Args:
        least: The failures to wait for, even past the end; at least 1.
        most: The failures that stop the test early, from `least` to the plan's units.
    """

    least: Number = number(COUNT)
    most: Number = number(COUNT)
    runs_past_end: ClassVar[bool] = True
    _largest: ClassVar[str] = "most"

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(self.least <= self.most, lambda: f"{self}: least must not exceed most.")

    def _stopping(self, past_end: bool) -> Number:
        return self.least if past_end else self.most

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        return [
            f"Stop at failure number {self.most:,.0f} or at {end}, whichever comes first, "
            f"but not before failure number {self.least:,.0f}."
        ]


class _AfterFailures(_StopAtFailure):
    """One of these schemes, for the survivors of a test that has seen some of its failures."""

    scheme: _StopAtFailure
    progress: Progress

    @property
    def runs_past_end(self) -> bool:  # type: ignore[override]
        return self.scheme.runs_past_end

    def _stopping(self, past_end: bool) -> Number | None:
        failures = self.scheme._stopping(past_end)
        if failures is None:
            return None
        return jnp.clip(failures - self.progress.failures, 1, self.progress.survivors)

    def _waits(self, past_end: bool) -> Flag:
        failures = self.scheme._stopping(past_end)
        return jnp.asarray(failures is None or failures > self.progress.failures)

    def still_running(self, time: Scalar, hazard: Scalar, units: Scalar, past_end: bool) -> Scalar:
        return self._waits(past_end) * super().still_running(time, hazard, units, past_end)

    def _stop(self, plan: Schedule, failure_number: FailureTime) -> Scalar:
        stop = super()._stop(plan, failure_number)
        return jnp.where(self._waits(past_end=True), stop, jnp.minimum(stop, plan.end))

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from ()
