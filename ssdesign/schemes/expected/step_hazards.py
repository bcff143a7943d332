"""What each step of a plan does to a unit that enters it alive."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool

from ...lifetimes.curve import HazardCurve
from ...numerics.arrays import Numbers, Scalar, without_gradient
from ...profiles.base import EACH_STEP, ByNode, ByRow, ByStep, Instant, Profile, Resolution, instant_at

DEADLY_HAZARD = 600.0
"""Past this cumulative hazard nothing is alive, and its exponential would soon underflow."""


def hazard_by(curve: HazardCurve, time: Numbers) -> ByRow:
    """The cumulative hazard at one time since the start of the test, or at several."""
    return -curve.log_survival(instant_at(curve.starts, jnp.atleast_1d(time))).reshape(jnp.shape(time))


class InspectionGrid(eqx.Module):
    """When failures are found: at origin + i × width after each step's start, and at the step's ends."""

    origins: ByStep
    widths: ByStep
    cycles: bool = eqx.field(static=True, default=False)  # whether they are a law's own, and not inspections


class StepHazards(eqx.Module):
    """What each step does to a unit, as a scheme's methods are told it. Each array has one entry a step.

    It covers a part of a test, which is usually all of it. Every entry is finite, even where a step is
    endless.

    Attributes:
        hazards: The cumulative hazard gathered within the step.
        hazards_before: The cumulative hazard gathered before it.
        reach_chances: The chance of being alive when the step begins.
        failure_chances: The chance of failing in the step, having entered it.
        pass_chances: The chance of outliving the step, having entered it.
        durations: How long the step lasts. Zero stands in for an endless one.
        endless: Whether the step has no end.
        reachable: Whether the step lies in that part, and a unit can live to enter it.
    """

    profile: Profile
    curve: HazardCurve
    ticks: InspectionGrid | None  # the inspections; None if failures are seen as they happen
    start: Scalar  # of the part, from the start of the test
    end: Scalar
    last_hazard: float = eqx.field(static=True)
    effort: Resolution  # of integrals over the stress
    ages: ByStep
    begins: ByStep
    durations: ByStep  # zero stands in for an endless step
    endless: Bool[Array, "steps"]
    final: Bool[Array, "steps"]  # true for the step in which the part ends
    reachable: Bool[Array, "steps"]
    survivable: Bool[Array, "steps"]
    hazards: ByStep  # gathered within the step
    hazards_before: ByStep  # gathered since the start of the test

    @classmethod
    def of(
        cls,
        profile: Profile,
        curve: HazardCurve,
        ticks: InspectionGrid | None,
        last_hazard: float,
        end: Scalar,
        effort: Resolution,
        start: ArrayLike = 0.0,
    ) -> "StepHazards":
        """The part of a test from `start` to `end`, which may be infinite."""
        starts, stops = curve.starts, jnp.append(curve.starts[1:], jnp.inf)
        inside = (starts < end) & (stops > start)
        begins, stops = jnp.where(starts < start, start - starts, 0.0), jnp.where(stops < end, stops, end)
        endless = jnp.isinf(stops)
        durations = jnp.where(endless | ~inside, 0.0, stops - starts - begins)
        ends = Instant(EACH_STEP, jnp.stack([begins, begins + durations], axis=1), None, effort)
        # A first look without derivatives finds the ends at which those would be NaN.
        entered, left = -without_gradient(curve).log_survival(without_gradient(ends)).T
        reachable = inside & (entered < min(DEADLY_HAZARD, last_hazard))
        survivable = reachable & ~endless & (left - entered < DEADLY_HAZARD) & (left < last_hazard)
        entered, left = -curve.log_survival(ends.only(jnp.stack([reachable, survivable], axis=1))).T
        return cls(
            profile,
            curve,
            ticks,
            jnp.asarray(start, float),
            end,
            last_hazard,
            effort,
            ages=jnp.where(reachable, curve.ages, 1.0),
            begins=begins,
            durations=durations,
            endless=endless,
            final=inside & (stops >= end),
            reachable=reachable,
            survivable=survivable,
            hazards=jnp.where(survivable, left - entered, DEADLY_HAZARD),
            hazards_before=jnp.where(reachable, entered, DEADLY_HAZARD),
        )

    def overtime(self) -> "StepHazards":
        """The part that follows this one for ever."""
        return self.between(self.end, jnp.asarray(jnp.inf))

    def between(self, start: ArrayLike, end: Scalar) -> "StepHazards":
        """Another part of the same test."""
        return self.of(self.profile, self.curve, self.ticks, self.last_hazard, end, self.effort, start)

    def at(self, elapsed: ByNode) -> Instant:
        """Times since the start of each step, as instants."""
        return Instant(
            EACH_STEP, elapsed, jnp.broadcast_to(self.reachable[:, None], elapsed.shape), self.effort
        )

    def at_ages(self, ages: ByNode) -> Instant:
        """The instants at which a unit seems so old. Many in a step must be integration nodes, in order."""
        return self.at(ages - self.ages[:, None])._replace(
            resolution=Resolution(self.effort.nodes, dense=True)
        )

    def hazard_at(self, moment: Instant) -> ByNode:
        """The cumulative hazard since the start of the test."""
        return -self.curve.log_survival(moment)

    @property
    def ends(self) -> Instant:
        """The end of each step, as a column."""
        return Instant(
            EACH_STEP, (self.begins + self.durations)[:, None], self.survivable[:, None], self.effort
        )

    @property
    def failure_chances(self) -> ByStep:
        """The chance of failing in each step, having entered it."""
        return -jnp.expm1(-self.hazards)

    @property
    def pass_chances(self) -> ByStep:
        """The chance of outliving each step, having entered it."""
        return jnp.where(self.survivable, jnp.exp(-self.hazards), 0.0)

    @property
    def reach_chances(self) -> ByStep:
        """The chance of being alive when each step begins."""
        return jnp.where(self.reachable, jnp.exp(-self.hazards_before), 0.0)
