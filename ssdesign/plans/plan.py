"""A test plan: the stress profile, the number of units and the censoring."""

from collections.abc import Iterator
from typing import Any

import equinox as eqx
import numpy as np

from ..component import COUNT, REAL, Component, Range, number
from ..errors import InputError, Requirement, expect
from ..models.course import Course
from ..models.model import Model
from ..numerics.arrays import namespace
from ..text import show
from .censoring import Censoring, TypeI
from .steps import Steps

_END = Range("positive, or inf for a test with no time limit", lambda end: end > 0)


class Plan(Component):
    """A step-stress test: all units run at `stresses[i]` until `change_times[i]`, and at last until `end`.

    `change_times` default to even steps. With the default `end` of infinity the test has no time
    limit; the default change times are then 1, 2, ..., mere placeholders for `optimize`.
    With several stress variables, each entry of `stresses` is a list.
    """

    stresses: Any = number(REAL, (1, 2))
    change_times: Any = number(REAL, 1, default=None, kw_only=True)
    end: Any = number(_END, default=np.inf, kw_only=True)
    units: Any = number(COUNT, default=1, kw_only=True)
    censoring: Censoring = eqx.field(default=TypeI(), kw_only=True)

    def finish(self) -> None:
        expect(self.censoring, Censoring, "Plan: censoring", "ss.TypeI()")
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

    def model_requirements(self, model: Model) -> Iterator[Requirement]:
        """What must hold for this plan to make sense under a model."""
        yield from model.link.accepts(self.stresses, "Plan: stresses")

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
