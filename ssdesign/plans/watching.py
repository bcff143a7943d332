"""How closely failures are watched: continuously, by the cycle, or at inspections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from ..component import COUNT, POSITIVE, Component, number
from ..errors import InputError, Requirement
from ..likelihood import Failures, Windows
from ..models.distribution import Distribution
from ..text import show
from .cells import ON_THE_LINE, Ticks, at_mean_cycle, cells
from .quadrature import exact_failures
from .steps import Steps

if TYPE_CHECKING:
    from .plan import Plan

MOST_CYCLES = 1e12


class Inspections(Component):
    """Failures are found only at inspections, so each is known to an interval.

    Units are inspected `every` so long from the start of the test, and `optimize` then changes the
    stress at an inspection; or `per_step` times in each step, evenly. Either way they are also
    inspected when a step ends.
    """

    every: Any = number(POSITIVE, default=None, kw_only=True)
    per_step: Any = number(COUNT, default=None, kw_only=True)

    def finish(self) -> None:
        if (self.every is None) == (self.per_step is None):
            raise InputError("Inspections needs either every= or per_step=, but not both.")

    def plan_requirements(self, plan: "Plan") -> Iterator[Requirement]:
        """What the inspections ask of the rest of the plan."""
        if self.per_step is not None:
            yield Requirement(
                plan.end < np.inf,
                lambda: "Plan: Inspections(per_step=...) cannot divide an endless step. Use every=.",
            )


def tick(plan: "Plan", law: Distribution) -> Any:
    """The time of which change times must be multiples, or None if they are free."""
    if plan.inspections is not None:
        return plan.inspections.every
    return np.float64(1) if law.discrete else None


def cycle_requirements(plan: "Plan", law: Distribution, with_change_times: bool) -> Iterator[Requirement]:
    """What a discrete law asks of a plan."""
    if not law.discrete:
        return
    if plan.inspections is not None and plan.inspections.per_step is not None:
        raise InputError(
            f"Inspections(per_step=...) cannot be paired with {law}: it splits cycles. Use every=."
        )
    times = {"end": plan.end, "inspections": tick(plan, law)}
    for name, time in (times | {"change_times": plan.change_times} if with_change_times else times).items():
        yield _whole_cycles(name, time, law)
    yield Requirement(
        (plan.end <= MOST_CYCLES) | (plan.end == np.inf),
        lambda: (
            f"Plan: end={show(plan.end)} is past the limit of {MOST_CYCLES:g} cycles. Use a continuous law."
        ),
    )


def _whole_cycles(name: str, time: Any, law: Distribution) -> Requirement:
    return Requirement(
        time == time.round(),
        lambda: (
            f"Plan: {name} must be whole numbers of cycles for the discrete law {law}, but got {show(time)}."
        ),
    )


def grid(plan: "Plan", steps: Steps) -> Ticks | None:
    """The moments at which failures are found, or None if they are seen as they happen."""
    if plan.inspections is not None and plan.inspections.per_step is not None:
        return Ticks(jnp.zeros_like(steps.durations), steps.durations / plan.inspections.per_step)
    width = tick(plan, steps.course.law)
    if width is None:
        return None
    origins = jnp.floor(plan.starts / width + ON_THE_LINE) * width - plan.starts
    return Ticks(origins, jnp.full_like(origins, width))


def failure_rows(plan: "Plan", steps: Steps, nodes: int) -> Failures | Windows:
    """The expected failure rows of one unit that enters each step and stays on test through it."""
    lines = grid(plan, steps)
    if lines is None:
        return exact_failures(steps, nodes)
    if steps.course.law.memoryless and plan.inspections is None:
        return at_mean_cycle(steps)
    return cells(steps, lines, nodes).failures()


def as_seen(plan: "Plan", steps: Steps, step: jax.Array, elapsed: jax.Array) -> tuple[Any, jax.Array]:
    """For failures at these moments: when each was last seen working, if it matters, and when it is found."""
    starts, stops, lines = jnp.asarray(plan.starts)[step], jnp.asarray(plan.stops)[step], grid(plan, steps)
    if lines is None:
        return None, starts + elapsed
    origin, width = starts + lines.origins[step], lines.widths[step]
    cell = jnp.maximum(jnp.ceil((starts + elapsed - origin) / width), 1)

    def within_step(time: jax.Array) -> jax.Array:
        # The end of a step is a line too, also of the last step in a test that may run on.
        on_time = jnp.where(time > stops - ON_THE_LINE * width, stops, jnp.maximum(time, starts))
        return jnp.where(starts + elapsed > stops, jnp.maximum(time, stops), on_time)

    after = within_step(origin + (cell - 1) * width)
    return (None if plan.inspections is None else after), within_step(origin + cell * width)
