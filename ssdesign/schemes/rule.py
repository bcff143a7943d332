"""Schemes that are given by a working unit's chance of still being on test."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from ..basics.errors import InputError, Requirement
from ..basics.remedies import Remedy
from ..basics.tracing_errors import explaining_errors
from ..likelihood import Rows, Survivals
from ..numerics.arrays import Flag, Number, Numbers, Scalar, Vector, between, without_gradient
from ..profiles.base import ByRow
from .base import Censoring, Progress, Resumed, Schedule
from .expected import occupancy
from .expected.length import Spell
from .expected.quadrature import Cuts
from .expected.step_hazards import StepHazards
from .expected.stretch import MOST_HAZARD, Stretch
from .inspections import at_next_tick

SLACK = 1e-6
"""By so much, rounding may lift a chance that is a long sum."""

_LEAST_HAZARD = 1e-15  # a rule is not asked about less, at which 1 − F rounds to one
_NODES_FOR_CHANCES = 40
# Where a rule is probed for whether it reads the hazard; the times are multiples of the present one.
_LATER, _SOME_HAZARDS = np.geomspace(1, 1e4, 17), np.array([1e-6, 0.1, 1.0, 10.0])


class Rule(Censoring):
    """The base of a scheme of your own: its fields and `on_test` are enough to plan with.

    `removal_times`, as in `Censoring`, adds simulation. Where failures are found only at inspections or by
    the cycle, the rule acts at those times.

    Attributes:
        jumps: The times at which `on_test` jumps; by default none. It may be a property.
        runs_past_end: Set it to True if the test may go on after the plan's end.
        independent: Set it to True if each unit leaves regardless of the others. That gives the test's length
            by formula, and allows `POptimal`.
    """

    jumps: ClassVar[Numbers] = ()
    """The times at which `on_test` jumps. It may be a property."""

    independent: ClassVar[bool] = False
    """Whether each unit leaves regardless of the others. That gives the test's length, and `POptimal`."""

    self_checked: ClassVar[bool] = True
    has_scores: ClassVar[bool] = True

    @abstractmethod
    def on_test(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        """The chance that a unit which still works has not been taken off.

        Args:
            time: One time since the test began.
            hazard: A unit's cumulative hazard at that time.
            units: The number of units that began the test.

        Returns:
            A chance from 0 to 1, which never rises as the test goes on.
        """

    def on_test_past_end(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        """`on_test` after the plan's end, for a rule that runs past it and changes there.

        Args:
            time: One time after the end.
            hazard: A unit's cumulative hazard at that time.
            units: The number of units that began the test.

        Returns:
            A chance from 0 to 1; by default that of `on_test`.
        """
        return self.on_test(time, hazard, units)

    def still_running(self, time: Scalar, hazard: Scalar, units: Scalar, past_end: bool) -> Scalar | None:
        """The chance that the test is not yet over. `LongestTest` needs this or `independent`.

        Args:
            time: One time since the test began.
            hazard: A unit's cumulative hazard at that time.
            units: The number of units that began the test.
            past_end: Whether the time is after the plan's end.

        Returns:
            That chance, or None if no formula gives it. The length of the test is then simulated.
        """
        if not self.independent:
            return None
        staying = (self.on_test_past_end if past_end else self.on_test)(time, _asked(hazard), units)
        return -jnp.expm1(units * jnp.log1p(-staying * jnp.exp(-hazard - _LEAST_HAZARD)))

    def turns(self, units: Scalar, past_end: bool) -> Vector | None:
        """Where `on_test` falls quickly. Defining it spares a search.

        Args:
            units: The number of units that began the test.
            past_end: Whether the time after the plan's end is meant.

        Returns:
            Cumulative hazards, such as `ss.special.hazards_around` gives, or None to have them searched for.
        """
        return None

    def removals_as_run(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        with explaining_errors(self, "removal_times"):
            times = jnp.asarray(self.removal_times(plan, steps, lives, key), float)
        if times.shape not in ((), lives.shape):
            raise InputError(
                f"{type(self).__name__}: removal_times must give one time, or one for each of the lives, "
                f"but gave shape {times.shape}."
            )
        times = at_next_tick(steps, jnp.broadcast_to(times, lives.shape))
        return times if self.runs_past_end else jnp.minimum(times, plan.end)

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        rest = _FromNowOn(self, progress.since, plan.units)
        times = jnp.minimum(progress.now * _LATER, plan.end)
        chances = jnp.vectorize(lambda time, hazard: self.on_test(time, hazard, plan.units))(
            times[:, None], _SOME_HAZARDS[None, :]
        )
        needs = [
            Requirement(progress.now < plan.end, lambda: f"Under {self}, now must be before the plan's end."),
            Requirement(
                chances == chances[:, :1],
                lambda: (
                    f"{self}: on_test depends on the hazard, so the rest of a running test depends on what "
                    "has failed in a way that on_test does not tell. Plan the rest with a rule of time alone."
                ),
            ),
            Requirement(
                chances[0] > 0, lambda: f"{self} leaves no unit on test at {Remedy('now', progress.now)}."
            ),
        ]
        return rest, needs

    def lasts_until_end(self, plan: Schedule) -> Flag:
        return jnp.asarray(False)

    def spells(self, plan: Schedule, steps: StepHazards) -> list[Spell] | None:
        if self.still_running(jnp.ones(()), jnp.ones(()), plan.units, False) is None:
            return None

        def spell(stretch: Stretch) -> Spell:
            running = jnp.vectorize(
                lambda time, hazard: jnp.asarray(
                    self.still_running(time, hazard, plan.units, stretch.past_end), float
                )
            )
            return Spell(stretch.steps, running, self._cuts(stretch._replace(chance=running), plan.units + 1))

        return [spell(stretch) for stretch in self._stretches(plan, steps)]

    def log_chance_of_a_gap(self, plan: Schedule, steps: StepHazards) -> Scalar:
        return occupancy.log_chance_of_a_gap(self._fates(plan, steps), plan.units)

    def log_chance_of_a_first_gap(self, plan: Schedule, steps: StepHazards) -> Scalar:
        failing, lasting = self._fates(plan, steps)
        return plan.units * jnp.log(lasting + jnp.sum(failing[1:]))

    def log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards) -> Scalar:
        return plan.units * jnp.log(self._fates(plan, steps).lasting)

    def _fates(self, plan: Schedule, steps: StepHazards) -> occupancy.Fates:
        if not self.independent:
            raise InputError(
                f"POptimal cannot be paired with {type(self).__name__}: one unit's chance does not "
                "tell that of "
                "a step without failures. If units leave regardless of each other, set independent = True."
            )
        rows = self.expected_data(plan, steps, _NODES_FOR_CHANCES)
        failing, lasting = (
            jnp.stack(
                [jnp.sum(block.weight, axis=1) for block in rows if isinstance(block, Survivals) == alive]
            ).sum(axis=0)
            for alive in (False, True)
        )
        return occupancy.Fates(failing / plan.units, jnp.sum(lasting) / plan.units)

    def feasibility(self, plan: Schedule, steps: StepHazards) -> Iterator[Requirement]:
        if self.self_checked:
            yield Requirement(
                _is_a_falling_chance(self._stretches(plan, without_gradient(steps))),
                lambda: (
                    f"{self}: on_test must give a chance between 0 and 1 that never rises, since no unit "
                    "comes back to the test. Check its signs and its constant."
                ),
            )

    def _stretches(self, plan: Schedule, steps: StepHazards) -> list[Stretch]:
        """The test until its end, and past it if the rule runs on."""

        def stretch(steps: StepHazards, method: str, past_end: bool) -> Stretch:
            @jnp.vectorize
            def chance(time: Scalar, hazard: Scalar) -> Scalar:
                with explaining_errors(self, method):
                    return jnp.asarray(getattr(self, method)(time, _asked(hazard), plan.units), float)

            return Stretch(steps, chance, plan.units, past_end)

        first = stretch(steps, "on_test", False)
        return [first, stretch(steps.overtime(), "on_test_past_end", True)] if self.runs_past_end else [first]

    def expected_data(self, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
        stretches = self._stretches(plan, steps)
        staying = stretches[1].chance_after(steps.ends) if self.runs_past_end else jnp.zeros(())
        alive = steps.final * plan.units * steps.reach_chances * steps.pass_chances
        at_end = Survivals(alive[:, None] * (stretches[0].chance_after(steps.ends) - staying), steps.ends)
        blocks = (each.rows(self._cuts(each, plan.units), nodes) for each in stretches)
        return *itertools.chain(*blocks), at_end

    def _cuts(self, stretch: Stretch, units: Scalar) -> Cuts:
        turns, jumps = self.turns(units, stretch.past_end), jnp.asarray(self.jumps, float).ravel()
        return Cuts(
            stretch.turns() if turns is None else jnp.asarray(turns, float), jumps if jumps.size else None
        )


class _FromNowOn(Rule):
    """A rule of time alone, for the units that it has left on test."""

    rule: Rule
    now: Number
    first_units: Number

    @property
    def jumps(self) -> Numbers:
        return self.rule.jumps

    @property
    def independent(self) -> bool:  # type: ignore[override]
        return self.rule.independent

    @property
    def runs_past_end(self) -> bool:  # type: ignore[override]
        return self.rule.runs_past_end

    def on_test(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        later = self.rule.on_test(between(time, self.now, jnp.inf), hazard, self.first_units)
        return later / self.rule.on_test(self.now, hazard, self.first_units)

    def on_test_past_end(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        later = self.rule.on_test_past_end(time, hazard, self.first_units)
        return later / self.rule.on_test(self.now, hazard, self.first_units)


def _asked(hazard: Scalar) -> Scalar:
    return between(hazard, _LEAST_HAZARD, MOST_HAZARD)


def _is_a_falling_chance(stretches: list[Stretch]) -> Flag:
    chances = jnp.concatenate([jnp.ones(1), *(each.probed().ravel() for each in stretches)])
    least_so_far = jax.lax.cummin(jax.lax.stop_gradient(jnp.where(jnp.isnan(chances), jnp.inf, chances)))
    return ~jnp.any((chances > least_so_far + SLACK) | (chances < -SLACK))
