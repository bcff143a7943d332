"""Progressive Type-I censoring: working units are withdrawn at each change of stress."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from ..basics.component import WHOLE, Range, number, setting
from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.text import show
from ..numerics.arrays import Elementwise, Flag, NDArray, Scalar, namespace, sums_before
from ..profiles.base import ByRow, ByStep
from ..special import hazards_around
from .base import Progress, Resumed, Schedule, TableWeight, capacity
from .exits import Exits
from .expected.chain import NO_CHANCE, Chain, StepCounts, Where
from .expected.length import Length
from .expected.period import Period
from .expected.quadrature import Cuts
from .expected.step_hazards import StepHazards
from .type_one import Stepwise, in_every_step, proportional_counts

_SHARE = Range("at least 0 and below 1", lambda x: (x >= 0) & (x < 1))
_SLACK = 1e-9  # 0.1 × 30 must round as 3 does
_ROUNDINGS: dict[str, Callable[[Elementwise], Elementwise]] = {
    "random": lambda x: x,
    "down": lambda x: jnp.floor(x + _SLACK),
    "up": lambda x: jnp.ceil(x - _SLACK),
    "nearest": lambda x: jnp.floor(x + 0.5 + _SLACK),
}
_TIE_ITERATIONS = 60
_NEARLY_ALL = 1e-14  # a share this close to 1 marks a withdrawal that cannot be met

Withdrawn: TypeAlias = Callable[[int, Elementwise], Elementwise]
ByChange: TypeAlias = Float[NDArray, "changes"]


class Withdrawal(Stepwise):
    """A scheme that withdraws working units at each change of stress."""

    @property
    @abstractmethod
    def _basis(self) -> tuple[str, str]:
        """The amounts' field, and what they count: "units", or shares of "all" or of "survivors"."""

    @property
    def _amounts(self) -> ByChange:
        """The shares or counts, one for each change of stress."""
        return getattr(self, self._basis[0])

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        (field, basis), xp = self._basis, namespace(self, plan, progress)
        amounts = xp.where(plan.change_times < progress.since, 0.0, self._amounts)
        due = amounts.sum() * {"units": 1, "all": plan.units, "survivors": 0}[basis]
        enough = Requirement(
            due < progress.survivors,
            lambda: (
                f"{self} has yet to take off {show(due)} units, but only {show(progress.survivors)} still "
                "run. Give the plan smaller withdrawals."
            ),
        )
        rescaled = amounts * plan.units / xp.maximum(progress.survivors, 1) if basis == "all" else amounts
        return self.unchecked(**{field: rescaled}), [enough]

    @abstractmethod
    def _in_words(self) -> str: ...

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        return [
            f"At the changes of stress, take off working units {self._in_words()}.",
            *super()._instructions(plan, end),
        ]

    @abstractmethod
    def _withdrawn(self, plan: Schedule, steps: StepHazards) -> Withdrawn:
        """From a step and its survivors to the number withdrawn. A fraction is rounded at random."""

    def _chain(self, plan: Schedule, steps: StepHazards) -> Chain:
        withdrawn = self._withdrawn(plan, steps)
        return Chain(plan.units, capacity(plan), lambda step, alive: alive - withdrawn(step, alive))

    def _fractions(self, plan: Schedule, steps: StepHazards) -> ByChange:
        """The shares of the survivors that leave, if fractions of a unit may."""
        return (
            self._amounts if self._basis[1] == "survivors" else _shares_that_meet(self._amounts, plan, steps)
        )

    def _counts_units(self, plan: Schedule) -> bool:
        """Whether the expected data follow whole units through the chain, and not fractions of them."""
        return False

    def _expected_counts(self, plan: Schedule, steps: StepHazards) -> StepCounts:
        if not self._counts_units(plan):
            return proportional_counts(plan, steps, self._fractions(plan, steps))
        return self._chain(plan, steps).expected_counts(steps, plan.given is not None, in_every_step(plan))

    def _length(self, plan: Schedule, steps: StepHazards) -> Length:
        if plan.given is not None or plan.max_units is None:
            return Length([], plan.end)
        any_left = self._chain(plan, steps).chance_of_any_left(steps)
        return Length([Period(steps, any_left, Cuts(hazards_around(plan.units, plan.units)))], plan.end)

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        return self._chain(plan, steps).log_chance_of_no_failure(steps, where)

    def _table_weight(self, plan: Schedule) -> TableWeight:
        def by_step(steps: StepHazards) -> ByStep:
            exposed = self._expected_counts(plan, steps).exposed
            return exposed * jnp.exp(jnp.where(steps.reachable, steps.hazards_before, 0.0))

        return TableWeight(by_step=by_step)

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        withdrawn = self._withdrawn(plan, steps)
        removals = jnp.full_like(lives, plan.end)
        for step, luck in enumerate(jax.random.uniform(key, plan.change_times.shape)):
            on_test = jnp.minimum(lives, removals) > plan.change_times[step]
            count = jnp.floor(withdrawn(step, jnp.sum(on_test, dtype=float)) + luck)
            # The units are exchangeable, so the first few are a random choice.
            removals = jnp.where(on_test & (jnp.cumsum(on_test) <= count), plan.change_times[step], removals)
        return removals

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        xp = namespace(plan, exits)
        stops = xp.append(plan.change_times, plan.end)
        nearest = xp.argmin(abs(exits.time[:, None] - stops[None, :]), axis=1)
        yield Requirement(
            (exits.removals == 0) | exits.is_at(stops[nearest]),
            lambda: f"the plan takes units off only at the changes {show(plan.change_times)} and at its end",
        )
        for step, change in enumerate(plan.change_times):
            working = xp.sum(exits.failures * (exits.time > change) + exits.removals * (nearest >= step))
            removed = xp.sum(exits.removals * (nearest == step))
            yield _as_due(removed, *self._limits_of_withdrawal(plan, step, working), working, change)

    def _limits_of_withdrawal(self, plan: Schedule, step: int, working: Scalar) -> tuple[Scalar, Scalar]:
        """The fewest and the most that a change may take off. This serves amounts that need no model."""
        due = self._withdrawn(plan, None)(step, working)  # type: ignore[arg-type]
        return _ROUNDINGS["down"](due), _ROUNDINGS["up"](due)

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        plan.expect_steps(type(self).__name__)
        if len(self._amounts) != len(plan.change_times):
            raise InputError(
                f"{type(self).__name__} has {show(self._amounts)}, but the plan changes stress "
                f"{len(plan.change_times)} time(s). Give one entry for each change."
            )
        yield from super().plan_requirements(plan)
        if self._basis[1] == "all":
            shares, name = self._amounts, f"{type(self).__name__}: {self._basis[0]}"
            yield Requirement(shares.sum() < 1, lambda: f"{name} {show(shares)} must add up to less than 1.")

    def feasibility(self, plan: Schedule, steps: StepHazards) -> Iterator[Requirement]:
        if self._basis[1] == "all":
            yield _enough_survivors(self._amounts, self._fractions(plan, steps), plan, steps)
        yield from super().feasibility(plan, steps)


class WithdrawSurvivors(Withdrawal):
    """At each change of stress, withdraw a share of the units that still work.

    Args:
        shares: For each change, the share of the survivors that leaves: at least 0, and below 1.
        overall: In place of `shares`, the shares of all units that should leave on average, which add up to
            less than 1. The shares of the survivors then follow from the change times, and `ss.forecast`
            reports them.
        rounding: "down", "up", "nearest" or "random", to count whole units. By default the information allows
            fractions of a unit, as in Han (2006), and simulations round them at random.
    """

    shares: ByChange = number(_SHARE, 1, default=None)
    overall: ByChange = number(_SHARE, 1, default=None, kw_only=True)
    rounding: str | None = setting(default=None, kw_only=True)
    _table_weight = Withdrawal._table_weight

    def finish(self) -> None:
        if (self.shares is None) == (self.overall is None):
            raise InputError("WithdrawSurvivors needs either shares or overall=, but not both.")
        if self.rounding is not None:
            expect_choice(self.rounding, _ROUNDINGS, "WithdrawSurvivors: rounding")

    @property
    def _basis(self) -> tuple[str, str]:
        return ("overall", "all") if self.shares is None else ("shares", "survivors")

    def _in_words(self) -> str:
        whole = "all that began the test, on average" if self.shares is None else "those still working"
        return f"at random: {_percentages(self._amounts)} of {whole}"

    def _withdrawn(self, plan: Schedule, steps: StepHazards) -> Withdrawn:
        shares, rounded = self._fractions(plan, steps), _ROUNDINGS[self.rounding or "random"]
        return lambda step, survivors: rounded(shares[step] * survivors)

    def _limits_of_withdrawal(self, plan: Schedule, step: int, working: Scalar) -> tuple[Scalar, Scalar]:
        if self.overall is None:
            return super()._limits_of_withdrawal(plan, step, working)
        # The shares followed from planning values, which the data do not tell.
        return 0 * working, working * (self.overall[step] > 0)

    def _counts_units(self, plan: Schedule) -> bool:
        return self.rounding is not None or in_every_step(plan)

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        if self.overall is not None and in_every_step(plan):
            raise InputError(
                "WithdrawSurvivors(overall=...) cannot be paired with FailureInEveryStep: give shares."
            )
        yield from super().plan_requirements(plan)


class WithdrawShare(Withdrawal):
    """At each change, withdraw a share of all the units that began the test.

    This is a large-sample scheme: the information assumes that enough units survive, and the plan
    is infeasible where too few are expected to. For small tests, use `WithdrawCounts`.

    Args:
        shares: One share for each change of stress. They add up to less than 1.
    """

    shares: ByChange = number(_SHARE, 1)
    _table_weight = Withdrawal._table_weight

    @property
    def _basis(self) -> tuple[str, str]:
        return "shares", "all"

    def _in_words(self) -> str:
        return f"at random: {_percentages(self.shares)} of all that began the test"

    def _withdrawn(self, plan: Schedule, steps: StepHazards) -> Withdrawn:
        return lambda step, survivors: jnp.minimum(survivors, self.shares[step] * plan.units)

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        if plan.given is not None:
            raise InputError(
                f"Plan: given={plan.given} cannot be paired with WithdrawShare, which assumes a large test. "
                "Use ss.WithdrawSurvivors(overall=...) or ss.schemes.WithdrawCounts."
            )
        yield from super().plan_requirements(plan)


class WithdrawCounts(Withdrawal):
    """At each change, withdraw a fixed number of units, or all that are left. Exact for any test size.

    Args:
        counts: A whole number for each change of stress. They add up to less than the plan's units.
    """

    counts: ByChange = number(WHOLE, 1)
    _table_weight = Withdrawal._table_weight

    @property
    def _basis(self) -> tuple[str, str]:
        return "counts", "units"

    def _in_words(self) -> str:
        return f"chosen at random: {', then '.join(f'{count:,.0f}' for count in self.counts)}"

    def _withdrawn(self, plan: Schedule, steps: StepHazards) -> Withdrawn:
        return lambda step, survivors: jnp.minimum(survivors, self.counts[step])

    def _counts_units(self, plan: Schedule) -> bool:
        return True

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        yield from super().plan_requirements(plan)
        yield Requirement(
            self.counts.sum() < plan.units,
            lambda: (
                f"WithdrawCounts: counts {show(self.counts)} leave none of the {show(plan.units)} units "
                "for the last step. Withdraw fewer, or test more."
            ),
        )


def reached_last_step(plan: Schedule, lives: ByRow, removals: ByRow) -> Flag:
    """Whether a simulated test got as far as its last step."""
    if isinstance(plan.censoring, WithdrawSurvivors) and plan.censoring.rounding is None:
        # Some fraction of any survivor goes on.
        return jnp.any((lives > plan.starts[-1]) & (removals >= plan.starts[-1]))
    return jnp.any(jnp.minimum(lives, removals) > plan.starts[-1])


def _shares_that_meet(overall: ByChange, plan: Schedule, steps: StepHazards) -> ByChange:
    """The shares of the survivors that withdraw, on average, these shares of all units."""
    alive = jnp.exp(-steps.hazards_before[1:])

    def meeting(survivors_without_withdrawals: ByChange) -> ByChange:
        taken = overall / jnp.maximum(survivors_without_withdrawals, NO_CHANCE)
        left = 1 - sums_before(taken)
        shares = taken / left
        return jnp.where((left > 0) & (shares < 1), shares, 1 - _NEARLY_ALL / 10)

    def given_the_event(_: int, shares: ByChange) -> ByChange:
        counts = proportional_counts(plan, steps, shares)
        kept = jnp.exp(sums_before(jnp.log1p(-shares)))
        return meeting(counts.removed[:-1] / ((shares + NO_CHANCE) * kept * plan.units))

    if plan.given is None:
        return meeting(alive)
    # The event's chance does not depend on the last share, so with one change one round is exact.
    rounds = 1 if len(overall) == 1 else _TIE_ITERATIONS
    return jax.lax.fori_loop(0, rounds, given_the_event, jnp.asarray(overall))


def _as_due(removed: Scalar, fewest: Scalar, most: Scalar, working: Scalar, change: Scalar) -> Requirement:
    return Requirement(
        (fewest <= removed) & (removed <= most),
        lambda: (
            f"{show(removed)} of {show(working)} working units were taken off at {show(change)}, where the "
            f"plan takes off {' or '.join(show(abs(count)) for count in np.unique([fewest, most]))}"
        ),
    )


def _percentages(shares: ByChange) -> str:
    return ", then ".join(f"{100 * share:.3g}%" for share in shares)


def _enough_survivors(overall: ByChange, shares: ByChange, plan: Schedule, steps: StepHazards) -> Requirement:
    withdrawn = proportional_counts(plan, steps, shares).removed[:-1] / plan.units
    return Requirement(
        (shares < 1 - _NEARLY_ALL) & (abs(withdrawn - overall) < _SLACK),
        lambda: (
            f"Plan: withdrawing {show(overall)} of all units is infeasible: too few are expected to survive "
            f"to the change times {show(plan.change_times, 6)}. Withdraw less, or change the stress sooner."
        ),
    )
