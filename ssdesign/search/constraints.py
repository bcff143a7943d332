"""What a lab demands of a plan."""

from collections.abc import Iterator
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import POSITIVE, Component, number, setting
from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.labels import as_label
from ..basics.text import show
from ..fisher.information import ExpectedTest
from ..numerics.arrays import Number, Numbers, Vector
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ByStep, Levels, Stress

_ENDLESS = 1e6  # stands in for the ratio of an endless step to any other
_PROBES = np.linspace(1e-6, 1 - 1e-6, 256)  # shares of a piece, just inside its ends
_LATER = np.geomspace(1, 1e6, 256)  # multiples of the last time that is known to matter in an endless test


class Constraint(Component):
    """The base of all constraints: a condition that `ss.optimize` must meet.

    A subclass declares its fields and defines `excess`.
    """

    of_each_step: ClassVar[bool] = False
    """Whether `excess` has one entry for each step, so that re-planning can spare the steps that are over."""

    _reads_the_length: ClassVar[bool] = False

    @property
    def _multiple(self) -> Number | None:
        """The time at whose multiples alone the search is to change the stress, if there is one."""
        return None

    def excess(self, plan: AnyPlan, failures: ByStep) -> Float[Array, "conditions"]:
        """By how much a plan breaks the constraint.

        Args:
            plan: A plan, or groups, that the search tries.
            failures: The expected failures in each step, averaged over any prior.

        Returns:
            An array of numbers of about unit size, none of which may be positive.
        """
        raise InputError(f"{type(self).__name__} must define excess(self, plan, failures).")

    def expected_figures(self, expected: ExpectedTest) -> Vector:
        """What `excess` gets under one model, before averaging over a prior. Usually each step's failures."""
        return expected.failures

    def plan_requirements(self, plan: AnyPlan) -> Iterator[Requirement]:
        """What can be ruled out before any search."""
        yield from ()


class ShortestStep(Constraint):
    """No step may be shorter than a given time.

    Args:
        duration: That time, which is positive.
    """

    duration: Number = number(POSITIVE)
    of_each_step: ClassVar[bool] = True

    def excess(self, plan: AnyPlan, failures: ByStep) -> Float[Array, "conditions"]:
        durations = jnp.concatenate([each.durations for each in plan.plans])
        return 1 - jnp.where(jnp.isinf(durations), _ENDLESS * self.duration, durations) / self.duration


class LeastFailures(Constraint):
    """Each step, or each cause, must expect at least so many failures.

    Args:
        failures: One positive number for all, or a list with one for each.
        by_cause: Whether it is each competing cause that must, in the whole test.
        cause: The one cause that must, in the whole test.
    """

    failures: Numbers = number(POSITIVE, (0, 1))
    by_cause: bool | None = setting(default=None, kw_only=True)
    cause: str | None = setting(default=None, kw_only=True, converter=as_label)

    @property
    def of_each_step(self) -> bool:  # type: ignore[override]
        """Whether it counts the failures of steps, and not of causes."""
        return not self.by_cause and self.cause is None

    def expected_figures(self, expected: ExpectedTest) -> Vector:
        names, counts, each = expected.model.cause_names, expected.failures, "step"
        if not self.of_each_step:
            if not names:
                raise InputError(f"{self} counts by cause, but the model has none. Use ss.Competing.")
            counts, each = jnp.sum(expected.failures_by_cause, axis=0), "cause"
        if self.cause is not None:
            expect_choice(self.cause, names, "LeastFailures: cause")
            counts = counts[names.index(self.cause)][None]
        if self.failures.shape not in ((), counts.shape):
            raise InputError(
                f"LeastFailures: failures {show(self.failures)} must have one entry for each {each}."
            )
        return counts

    def excess(self, plan: AnyPlan, failures: ByStep) -> Float[Array, "conditions"]:
        return 1 - failures / self.failures


class LongestTest(Constraint):
    """The mean length of the test, as `ss.forecast` gives it, may be no more than a given time.

    Args:
        duration: That time, which is positive.
    """

    duration: Number = number(POSITIVE)
    _reads_the_length: ClassVar[bool] = True

    def expected_figures(self, expected: ExpectedTest) -> Vector:
        lengths = [plan.censoring._length(plan, steps) for plan, steps in expected.groups]
        for plan, length in zip(expected.plan.plans, lengths, strict=True):
            if length.periods is None:
                raise InputError(
                    f"LongestTest needs a formula for the length under {type(plan.censoring).__name__}. "
                    "Define its still_running, or set independent = True if units leave regardless of each "
                    "other."
                )
        return jnp.stack([length.mean(expected.nodes) for length in lengths])

    def excess(self, plan: AnyPlan, failures: Vector) -> Vector:
        return jnp.where(failures < jnp.inf, jnp.log(failures / self.duration), _ENDLESS)


class WholeTimes(Constraint):
    """The stress may change only at multiples of a time, such as whole hours or shifts.

    It needs `ChangeTimes` or `EqualSteps` to vary, and allows no other variable but `Removals`.

    Args:
        multiple: That time. It must itself be a multiple of any cycle, or of the time between inspections.
    """

    multiple: Number = number(POSITIVE, default=1)

    @property
    def _multiple(self) -> Number:
        return self.multiple

    def excess(self, plan: AnyPlan, failures: ByStep) -> Float[Array, "conditions"]:
        return jnp.zeros(0)  # the search tries no other times


class SteepestRamp(Constraint):
    """The stress may rise or fall no faster than a given rate.

    A jump, as at a change without a `ramp_rate`, is no ramp and is not counted.

    Args:
        rate: In stress per unit of time: one positive number, or one for each stress variable.
    """

    rate: Stress = number(POSITIVE, (0, 1))

    def excess(self, plan: AnyPlan, failures: ByStep) -> Vector:
        slopes = jnp.concatenate([_slopes(each) for each in plan.plans])
        return (slopes / jnp.broadcast_to(self.rate, slopes.shape[1:])[None] - 1).ravel()

    def plan_requirements(self, plan: AnyPlan) -> Iterator[Requirement]:
        if plan._is_piecewise_constant:
            raise InputError(
                "SteepestRamp has no ramp to limit. Give the plan a ramp_rate, or a profile such as ss.Ramp."
            )
        if self.rate.shape not in ((), plan.levels().shape[1:]):
            raise InputError(
                f"SteepestRamp: rate {show(self.rate)} must be one number, or one for each stress variable."
            )
        yield from ()


def _slopes(plan: Plan) -> Levels:
    """The steepest slope of the stress in each smooth piece of the test."""
    profile = plan.profile
    known = profile.pieces if profile.cycle is None else profile.cycle
    last = jnp.where(plan.end < jnp.inf, plan.end, 2 * known[-1] + 1)
    edges = jnp.minimum(jnp.append(known, last) if profile.cycle is None else known, last)
    times = edges[:-1, None] + jnp.diff(edges)[:, None] * _PROBES[None, :]
    if profile.cycle is None:
        times = jnp.append(times, jnp.where(plan.end < jnp.inf, times[-1], last * _LATER)[None], axis=0)
    slopes = jax.jvp(profile.stresses_at, (times.ravel(),), (jnp.ones(times.size),))[1]
    return jnp.max(abs(slopes).reshape(*times.shape, *slopes.shape[1:]), axis=1)
