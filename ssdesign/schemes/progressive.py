"""Progressive Type-II censoring: working units are taken off at each failure.

Think of every life as running on, also off the test. Then the lives end in a random order, so that what the
test has seen by the k-th of those ends is a short recursion of positive terms, and k is binomial. The
textbook's sum over the failures alternates in sign, and is lost to rounding beyond some 30 of them.
"""

import functools
import math
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from ..basics.component import WHOLE, number, setting
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..likelihood import Rows
from ..numerics.arrays import Matrix, NDArray, Number, Scalar, Vector, is_concrete, namespace
from ..profiles.base import ByRow
from ..special import hazards_around, log1mexp
from .base import Departures, FailureTime, Progress, Resumed, Schedule, TableWeight
from .exits import Exits
from .expected.chain import NO_CHANCE, Where, log_chance_unharmed, log_factorials_below, room_for
from .expected.step_hazards import StepHazards
from .rule import Rule

MOST_UNITS = 16_384
_MOST_TABULATED = 128  # with more units, the chance falls too suddenly for the fast path's table
_NEGLIGIBLE = 1e-15
_SQUARINGS = 26  # of a step's matrix of transitions, enough for any hazard and number of units


class ProgressiveTypeII(Rule):
    """Progressive Type-II censoring: at each failure, take some working units off, chosen at random.

    The test stops at the last of those failures. A finite end stops it too, which makes it the progressive
    hybrid scheme.

    Args:
        removals: How many to take off at the first failure, the second, and so on. The failures and the
            removals must add up to the plan's units, of which there may be 16,384.
        max_units: A bound on the units, needed only where the removals are traced by `jit` or `vmap`.
    """

    removals: Float[NDArray, "failures"] = number(WHOLE, 1)
    max_units: int | None = setting(default=None, kw_only=True)

    def finish(self) -> None:
        if not len(self.removals):
            raise InputError(
                "ProgressiveTypeII: removals is empty. Give one number for each failure, such as 0."
            )
        if self.max_units is None and not is_concrete(self.removals):
            raise InputError(
                "ProgressiveTypeII: removals are traced, so give max_units=, to size the arrays by."
            )
        units = self.max_units or float(np.nan_to_num(len(self.removals) + abs(self.removals).sum()))
        if units > MOST_UNITS:
            raise InputError(f"ProgressiveTypeII is limited to {MOST_UNITS:,} units, but has {show(units)}.")
        object.__setattr__(self, "max_units", room_for(int(units)))

    def shown_fields(self) -> dict[str, object]:
        return {name: value for name, value in super().shown_fields().items() if name != "max_units"}

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        failures, removed = len(self.removals), self.removals.sum()
        yield Requirement(
            failures + removed == plan.units,
            lambda: (
                f"ProgressiveTypeII: {failures} failures and {show(removed)} removals add up to "
                f"{show(failures + removed)}, but the plan has units={show(plan.units)}. Make them agree."
            ),
        )
        yield Requirement(
            plan.units <= self._room,
            lambda: f"ProgressiveTypeII: max_units is below units={show(plan.units)}.",
        )

    @property
    def _room(self) -> int:
        return self.max_units or 0

    @property
    def _leaving(self) -> Float[Array, "failures"]:
        """How many units each failure to come takes off the test, itself included."""
        return jnp.asarray(self.removals) + 1

    @property
    def _on_test(self) -> Float[Array, "states"]:
        """How many units are on test after 0, 1, ... failures; none after the last."""
        return jnp.append(jnp.cumsum(self._leaving[::-1])[::-1], 0.0)

    @property
    def _mean_waits(self) -> Float[Array, "states"]:
        """The mean cumulative hazard from each failure to the next."""
        return (self._on_test > 0) / jnp.maximum(self._on_test, 1)

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        due = ((self.removals + 1) * (np.arange(len(self.removals)) >= progress.failures)).sum()
        as_planned = Requirement(
            due == progress.survivors,
            lambda: (
                f"After {show(progress.failures)} failures, {self} leaves {show(due)} units on test, but in "
                f"the data {show(progress.survivors)} still run. Correct the data or the removals."
            ),
        )
        return _AfterFailures(self, progress.failures), [as_planned]

    def on_test(self, time: Scalar, hazard: Scalar, units: Scalar) -> Scalar:
        # Of the lives that outlast k others, this share is on test.
        staying = _by_lives_ended(self._on_test, self._room)[0]
        return _binomial_mean(staying, units - 1, hazard)

    def still_running(self, time: Scalar, hazard: Scalar, units: Scalar, past_end: bool) -> Scalar:
        return _binomial_mean(_by_lives_ended(self._on_test, self._room)[1], units, hazard)

    def turns(self, units: Scalar, past_end: bool) -> Vector:
        """Evenly spaced in the angle of F, along which the spread of a count of failures stays the same."""
        panels = math.ceil(math.sqrt(self._room) / 3)
        last = jnp.arcsin(jnp.sqrt(-jnp.expm1(-self._last_hazard(units))))
        return -2 * jnp.log(jnp.cos(last * np.arange(1, panels + 1) / panels) + _NEGLIGIBLE)

    def _last_hazard(self, units: Scalar) -> Scalar:
        ended = jnp.sum(_by_lives_ended(self._on_test, self._room)[1] > _NEGLIGIBLE)
        return hazards_around(jnp.minimum(ended, units), units)[2]

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        _expect_exact_times(steps)

        def at_failure(state: tuple[ByRow, ByRow], count: Scalar) -> tuple[tuple[ByRow, ByRow], None]:
            left, removals = state
            time = jnp.min(left)
            working = (left > time) & (left < jnp.inf)
            # The units are exchangeable, so the first few are a random choice.
            leaving = working & (jnp.cumsum(working) <= count)
            return (jnp.where(working & ~leaving, left, jnp.inf), jnp.where(leaving, time, removals)), None

        first = jnp.where(lives > 0, lives, jnp.inf), jnp.full_like(lives, jnp.inf)
        return jax.lax.scan(at_failure, first, self._leaving - 1)[0][1]

    def expected_data(self, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
        _expect_exact_times(steps)
        return super().expected_data(plan, steps, nodes)

    def _table_weight(self, plan: Schedule) -> TableWeight | None:
        return self._weight_of(plan) if self._room <= _MOST_TABULATED else None

    def _weight_of(self, plan: Schedule) -> TableWeight:
        return TableWeight(
            lambda hazard: self.on_test(hazard, hazard, plan.units),
            lambda: (jnp.sum(self._mean_waits) / 3, self._last_hazard(plan.units)),
        )

    def _horizon(self, plan: Schedule) -> Scalar:
        return jnp.sum(self._mean_waits) + 2 * jnp.sqrt(jnp.sum(self._mean_waits**2))

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        if where != "any":
            return log_chance_unharmed(plan.units, steps, where)
        _expect_exact_times(steps)
        rates = self._on_test
        entering, first_gaps = jnp.eye(len(rates))[0], []
        for step, hazard in enumerate(steps.hazards):
            first_gaps.append(
                jnp.where(entering > 0, jnp.log(entering + NO_CHANCE), -jnp.inf) - rates * hazard
            )
            if step < len(steps.hazards) - 1:
                entering = entering @ jnp.triu(_transitions(rates * hazard), 1)
        return jax.nn.logsumexp(jnp.stack(first_gaps))

    def _departures(self, plan: Schedule, failure_number: FailureTime, survivors: float) -> Departures:
        times = [float(failure_number(rank)) for rank in range(1, len(self.removals) + 1)]
        seen = [
            (time, float(count)) for time, count in zip(times, self.removals, strict=True) if time < np.inf
        ]
        due = float(plan.units) - len(seen)
        if survivors != due:
            raise InputError(
                f"with_survivors: after {len(seen)} failures, {self} leaves {show(due)} survivors, but "
                f"{show(survivors)} are missing. List either all of them or none."
            )
        at_end = float(plan.end), due - sum(count for _, count in seen)
        return [(time, count) for time, count in (*seen, at_end) if count]

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        xp, last = namespace(self, exits), len(self.removals)
        failures, removed = exits.total_by(exits.failures), exits.total_by(exits.removals)
        yield Requirement(exits.failures.sum() <= last, lambda: f"the plan stops at failure number {last}")
        due = xp.append(0.0, xp.cumsum(self.removals))[xp.minimum(failures, last).astype(int)]
        agrees = (removed == due) | exits.is_at(plan.end) | (exits.failures + exits.removals == 0)
        yield Requirement(
            agrees,
            lambda: (
                f"by then the plan's removals take off {show(due[np.argmin(agrees)])} working unit(s), "
                f"where the data have {show(removed[np.argmin(agrees)])}"
            ),
        )

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        *earlier, _ = enumerate(np.asarray(self.removals), start=1)
        taken = ", ".join(f"{count:,.0f} at failure number {rank}" for rank, count in earlier if count)
        by_clock = "" if plan.end == np.inf else f" or at {end}, whichever comes first"
        stop = f"Stop at failure number {len(self.removals):,}{by_clock}."
        return [f"Take off working units, chosen at random: {taken}.", stop] if taken else [stop]


class _AfterFailures(ProgressiveTypeII):
    """The scheme for the survivors of a test that has `seen` some of its failures."""

    seen: Number = number(WHOLE, kw_only=True)

    def __init__(self, scheme: ProgressiveTypeII, seen: Number) -> None:
        self.removals, self.max_units, self.seen = scheme.removals, scheme.max_units, seen

    @property
    def _leaving(self) -> Float[Array, "failures"]:
        ranks = jnp.arange(len(self.removals)) + self.seen.astype(int)
        return jnp.take(super()._leaving, ranks, mode="fill", fill_value=0.0)

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from ()


def _expect_exact_times(steps: StepHazards) -> None:
    if steps.ticks is not None:
        raise InputError(
            "ProgressiveTypeII acts at each single failure, so it cannot be paired with inspections or a law "
            "in whole cycles, where failures are found together. Use ss.schemes.WithdrawCounts or ss.Hybrid."
        )


@functools.partial(jax.jit, static_argnums=1)  # it is asked for several times, and traced once
def _by_lives_ended(on_test: Float[Array, "states"], room: int) -> tuple[Vector, Vector]:
    """After 0, 1, ... lives have ended: the share of the rest that is on test, and the chance of any."""
    on_test = jax.lax.stop_gradient(on_test)

    def one_more(chances: Vector, ended: Scalar) -> tuple[Vector, tuple[Scalar, Scalar]]:
        moving = chances * jnp.minimum(on_test / jnp.maximum(on_test[0] - ended, 1), 1)
        return chances - moving + jnp.roll(moving, 1), (jnp.sum(moving), jnp.sum(chances * (on_test > 0)))

    return jax.lax.scan(one_more, jnp.eye(1, len(on_test))[0], jnp.arange(room + 1.0))[1]


def _binomial_mean(values: Vector, trials: Scalar, hazard: Scalar) -> Scalar:
    """The mean of `values[k]`, where k of so many lives have ended by a cumulative hazard."""
    log_factorials = log_factorials_below(len(values))
    ended, trials = jnp.arange(len(values)), jnp.asarray(trials).astype(int)
    left = jnp.maximum(trials - ended, 0)
    log_ways = log_factorials[trials] - log_factorials - log_factorials[left]
    log_chances = log_ways + ended * log1mexp(-(abs(hazard) + NO_CHANCE)) - left * hazard
    return jnp.sum(jnp.where(ended <= trials, values * jnp.exp(log_chances), 0.0))


def _transitions(hazards: Vector) -> Matrix:
    """The chance of going from each number of failures to each other, if each is left at these hazards."""
    move = (jnp.eye(len(hazards), k=1) - jnp.eye(len(hazards))) * hazards[:, None] / 2**_SQUARINGS
    # Only the difference from the identity is kept, which would drown it.
    change = move + move @ (move / 2 + move @ move / 6)
    return jnp.eye(len(hazards)) + jax.lax.fori_loop(
        0, _SQUARINGS, lambda _, each: 2 * each + each @ each, change
    )
