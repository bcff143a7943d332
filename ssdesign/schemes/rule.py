"""Schemes that are given by a working unit's chance of still being on test."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from ..basics.component import Flags
from ..basics.errors import InputError, Requirement
from ..basics.remedies import Remedy
from ..basics.tracing_errors import explaining_errors
from ..likelihood import Rows
from ..numerics.arrays import Flag, Number, Numbers, Scalar, Vector, between, without_gradient
from ..numerics.compilation import compiled
from ..profiles.base import ROUNDING, ByNode, ByRow, ByStep
from .base import Censoring, Progress, Resumed, Schedule
from .exits import AS_WRITTEN, Exits
from .expected.chain import Where
from .expected.length import Length
from .expected.occupancy import Fates
from .expected.period import MOST_HAZARD, Period
from .expected.quadrature import Cuts
from .expected.rows import count_in, expected_rows
from .expected.step_hazards import StepHazards
from .expected.windows import next_inspection

SLACK = 1e-6
"""By so much, rounding may lift a chance that is a long sum."""

_LEAST_HAZARD = 1e-15  # a rule is not asked about less, at which 1 − F rounds to one
_NODES_FOR_CHANCES = 40
_LOST_FAILURES = 1e-6  # the share of them that an integration may miss
_ODDS = np.exp(np.linspace(-16, 16, 65))  # of the time gone to the time left, where a step is probed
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

    _proven: ClassVar[bool] = False  # whether the formula is known to be sound, and so goes unchecked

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
        staying = self._staying(time, hazard, units, past_end)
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

    def expected_data(self, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
        first, *overtime = self._cut(self._periods(self._staying, plan, steps), plan.units)
        staying = sum(period.chance_at(steps.ends, 1) for period in overtime)
        alive = steps.final * plan.units * steps.reach_chances * steps.pass_chances
        at_end = alive * (first.chance_at(steps.ends, 1) - staying)[:, 0]

        def rows_of(period: Period, removed: ByStep | None) -> Rows:
            own, chance, cuts = period
            return expected_rows(own, nodes, plan.units * own.reach_chances, removed, chance, cuts)

        *rows, last = rows_of(first, at_end)
        return *rows, *(block for period in overtime for block in rows_of(period, None)), last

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

    def feasibility(self, plan: Schedule, steps: StepHazards) -> Iterator[Requirement]:
        if not self._proven:
            yield Requirement(
                _is_a_falling_chance(self._periods(self._staying, plan, without_gradient(steps))),
                lambda: (
                    f"{self}: on_test must give a chance between 0 and 1 that never rises, since no unit "
                    "comes back to the test. Check its signs and its constant."
                ),
            )

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        runs, removes = _may_run_and_remove(self, exits.earliest, exits.time, plan.end, plan.units)
        yield Requirement(
            runs | (exits.failures + exits.removals == 0), lambda: f"{self} leaves no unit on test until then"
        )
        yield Requirement(
            removes | exits.is_at(plan.end) | (exits.removals == 0), lambda: f"{self} takes no unit off then"
        )
        yield Requirement(
            exits.watched | (exits.removals == 0), lambda: "the plan takes units off only at its inspections"
        )

    def _length(self, plan: Schedule, steps: StepHazards) -> Length:
        if self.still_running(jnp.ones(()), jnp.ones(()), plan.units, False) is None:
            return Length(None)
        return Length(self._cut(self._periods(self.still_running, plan, steps), plan.units + 1))

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        if not self.independent:
            raise InputError(
                f"POptimal cannot be paired with {type(self).__name__}: one unit's chance does not tell that "
                "of a step without failures. If units leave regardless of each other, set independent = True."
            )
        rows = self.expected_data(plan, steps, _NODES_FOR_CHANCES)
        failing, lasting = (count_in(rows, failed) / plan.units for failed in (True, False))
        return Fates(failing, jnp.sum(lasting)).log_chance_of_no_failure(plan.units, where)

    def _staying(self, time: Scalar, hazard: Scalar, units: Scalar, past_end: bool) -> Scalar:
        """`on_test` or `on_test_past_end`, asked only about hazards that it can be expected to handle."""
        method = "on_test_past_end" if past_end else "on_test"
        with explaining_errors(self, method):
            return getattr(self, method)(time, between(hazard, _LEAST_HAZARD, MOST_HAZARD), units)

    def _periods(
        self, chance: Callable[..., Scalar | None], plan: Schedule, steps: StepHazards
    ) -> list[Period]:
        """The test until its end, and past it if the rule runs on, with `_staying` or `still_running`."""

        def period(steps: StepHazards, past_end: bool) -> Period:
            @jnp.vectorize
            def own(time: Scalar, hazard: Scalar) -> Scalar:
                return jnp.asarray(chance(time, hazard, plan.units, past_end), float)

            return Period(steps, own)

        first = period(steps, past_end=False)
        return [first, period(steps.overtime(), past_end=True)] if self.runs_past_end else [first]

    def _cut(self, periods: list[Period], units: Scalar) -> list[Period]:
        """The periods, cut where the rule turns and jumps."""
        jumps = jnp.asarray(self.jumps, float).ravel()

        def cut(period: Period, past_end: bool) -> Period:
            turns = self.turns(units, past_end)
            hazards = period.turns() if turns is None else jnp.asarray(turns, float)
            return period._replace(cuts=Cuts(hazards, jumps if jumps.size else None))

        return list(map(cut, periods, (False, True)))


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


def removals_as_run(plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
    """The scheme's `removal_times`. Those of a rule wait for an inspection, and stop at the plan's end."""
    scheme = plan.censoring
    if not isinstance(scheme, Rule):
        return scheme.removal_times(plan, steps, lives, key)
    with explaining_errors(scheme, "removal_times"):
        times = jnp.asarray(scheme.removal_times(plan, steps, lives, key), float)
    if times.shape not in ((), lives.shape):
        raise InputError(
            f"{type(scheme).__name__}: removal_times must give one time, or one for each of the lives, "
            f"but gave shape {times.shape}."
        )
    times = next_inspection(steps, jnp.broadcast_to(times, lives.shape))
    return times if scheme.runs_past_end else jnp.minimum(times, plan.end)


def holds_every_unit(plan: Schedule, steps: StepHazards, rows: Rows) -> Iterator[Requirement]:
    """Where a rule or a curve of unknown smoothness is integrated, the rows must account for every unit."""
    if steps.curve.closed_form and (not isinstance(plan.censoring, Rule) or plan.censoring._proven):
        return
    counted = sum(jnp.sum(block.weight) for block in rows)
    failures = sum(jnp.sum(block.failures) for block in rows)
    yield Requirement(
        abs(counted - plan.units) <= _LOST_FAILURES * failures + ROUNDING * plan.units,
        lambda: (
            "The integration failed its own check: it does not account for every unit. If the profile jumps "
            "or bends, list those times as its knots, and if it repeats, give one period to "
            "ss.profiles.Cyclic. If a Rule jumps at times, list them as its jumps. Otherwise raise nodes."
        ),
    )


@compiled
def _may_run_and_remove(
    rule: Rule, start: ByRow, stop: ByRow, end: Number, units: Number
) -> tuple[Flags, Flags]:
    """For each span of time, whether under some hazard a unit can be on test, and whether one can leave."""
    hazards = np.array([_LEAST_HAZARD, *_SOME_HAZARDS, MOST_HAZARD])

    @jnp.vectorize
    def staying(time: Scalar, hazard: Scalar) -> Scalar:
        chance = rule._staying(time, hazard, units, past_end=False)
        if rule.runs_past_end:
            chance = jnp.where(time > end, rule._staying(time, hazard, units, past_end=True), chance)
        return jnp.asarray(chance, float)

    times = jnp.stack([start, stop * (1 + AS_WRITTEN)])
    chances = staying(times[:, :, None], hazards[None, None, :])
    return jnp.any(chances[0] != 0, axis=1), jnp.any(chances != chances[:1, :, :1], axis=(0, 2))


def _is_a_falling_chance(periods: list[Period]) -> Flag:
    chances = jnp.concatenate([jnp.ones(1), *(_probed(each).ravel() for each in periods)])
    least_so_far = jax.lax.cummin(jax.lax.stop_gradient(jnp.where(jnp.isnan(chances), jnp.inf, chances)))
    return ~jnp.any((chances > least_so_far + SLACK) | (chances < -SLACK))


def _probed(period: Period) -> ByNode:
    """The chance at times that span each step; NaN in steps that are not reached."""
    steps, odds = period.steps, _ODDS[None, :]
    spent = jnp.where(steps.endless[:, None], odds, steps.durations[:, None] * odds / (1 + odds))
    at = steps.at(steps.begins[:, None] + spent)
    return at.guarded(period.chance_at(at), jnp.nan)
