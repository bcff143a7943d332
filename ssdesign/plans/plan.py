"""A test plan: the stress profile, the number of units and the censoring."""

from collections.abc import Iterator
from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from ..component import COUNT, REAL, Component, Range, number
from ..errors import InputError, Requirement, expect, expect_whole
from ..models.course import Course
from ..models.model import Model
from ..numerics.arrays import is_concrete, namespace
from ..text import show
from .censoring import Censoring
from .counts import MOST_COUNTED_UNITS
from .events import Event
from .steps import Steps
from .stepwise import TypeI
from .watching import Inspections, cycle_requirements

_END = Range("positive, or inf for a test with no time limit", lambda end: end > 0)


class Plan(Component):
    """A step-stress test: all units run at `stresses[i]` until `change_times[i]`, and at last until `end`.

    `change_times` default to even steps. With the default `end` of infinity the test has no time
    limit; the default change times are then 1, 2, ..., mere placeholders for `optimize`.
    With several stress variables, each entry of `stresses` is a list.

    `given` conditions everything on an event. `max_units` is needed only where `units` is traced
    and arrays must have room for each unit: in `simulate`, and in schemes that count units.
    """

    stresses: Any = number(REAL, (1, 2))
    change_times: Any = number(REAL, 1, default=None, kw_only=True)
    end: Any = number(_END, default=np.inf, kw_only=True)
    units: Any = number(COUNT, default=1, kw_only=True)
    censoring: Censoring = eqx.field(default=TypeI(), kw_only=True)
    inspections: Inspections | None = eqx.field(default=None, kw_only=True)
    given: Event | None = eqx.field(default=None, kw_only=True)
    max_units: int | None = eqx.field(default=None, static=True, kw_only=True)

    _example: ClassVar[str] = "ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)"

    def finish(self) -> None:
        expect(self.censoring, Censoring, "Plan: censoring", "ss.schemes.TypeI()")
        if self.inspections is not None:
            expect(self.inspections, Inspections, "Plan: inspections", "ss.Inspections(every=24)")
        if self.given is not None:
            expect(self.given, Event, "Plan: given", "ss.schemes.FailureInEveryStep()")
        if self.max_units is not None:
            expect_whole(self.max_units, "Plan: max_units", 1, 10**9)
        steps = len(self.stresses)
        if not self.stresses.size:
            raise InputError("Plan: stresses is empty. Give one stress for each step.")
        if self.change_times is None:
            xp = namespace(self.end)
            length = xp.where(xp.isfinite(self.end), self.end / steps, 1.0)
            object.__setattr__(self, "change_times", length * np.arange(1, steps))
        if len(self.change_times) != steps - 1:
            raise InputError(
                f"Plan: change_times {show(self.change_times)} has length {len(self.change_times)}, but "
                f"{steps} stresses need {steps - 1}. Give the times between steps only, without 0 or the end."
            )

    def requirements(self) -> Iterator[Requirement]:
        times = self.change_times
        yield Requirement(
            times[1:] > times[:-1],
            lambda: (
                f"Plan: change_times must increase, but got {show(times)}. "
                "Count them from the start of the test."
            ),
        )
        yield Requirement(
            (times > 0) & (times < self.end),
            lambda: (
                f"Plan: change_times must lie strictly between 0 and end={show(self.end)}, "
                f"but got {show(times)}."
            ),
        )
        yield from self.censoring.plan_requirements(self)
        if self.inspections is not None:
            yield from self.inspections.plan_requirements(self)
        if self.max_units is not None:
            yield Requirement(
                self.units <= self.max_units,
                lambda: f"Plan: units={show(self.units)} is more than max_units={self.max_units}.",
            )

    def model_requirements(self, model: Model, with_change_times: bool = True) -> Iterator[Requirement]:
        """What must hold for this plan to make sense under a model."""
        yield from model.link.accepts(self.stresses, "Plan: stresses")
        yield from cycle_requirements(self, model.distribution, with_change_times)

    @property
    def rows(self) -> int:
        """How many units the arrays must have room for."""
        if self.max_units is None and not is_concrete(self.units):
            raise InputError(
                "Plan: units is traced, so arrays cannot be sized by it. Give the plan max_units=."
            )
        return int(self.units) if self.max_units is None else self.max_units

    @property
    def capacity(self) -> int:
        """`rows` for counting units, rounded up so that similar tests share compiled code."""
        if self.rows > MOST_COUNTED_UNITS:
            raise InputError(
                f"Plan: {type(self.censoring).__name__} counts units one by one here, which is limited to "
                f"{MOST_COUNTED_UNITS:,}, but units={self.rows:,}. For a test this large, "
                "ss.schemes.WithdrawShare, or ss.WithdrawSurvivors without rounding, is as good."
            )
        return max(32, 1 << (self.rows - 1).bit_length())

    @property
    def starts(self) -> Any:
        """When each step begins."""
        return namespace(self.change_times).concatenate([np.zeros(1), self.change_times])

    @property
    def stops(self) -> Any:
        """When each step ends."""
        return namespace(self.change_times, self.end).concatenate([self.change_times, self.end[None]])

    @property
    def durations(self) -> Any:
        """How long each step lasts."""
        return self.stops - self.starts

    def course(self, model: Model) -> Course:
        """How a unit ages on this profile."""
        return Course.of(model, self.stresses, self.change_times)

    def steps(self, model: Model) -> Steps:
        """What each step does to a unit."""
        return Steps.of(self.course(model), self.durations)
