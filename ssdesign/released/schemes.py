"""The released plumbing of censoring schemes, inspections and events."""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import jax.numpy as jnp

from ..plans.counting import counts_units
from ..schemes import Censoring, Hybrid, Inspections, ProgressiveTypeII, Rule, TypeI, TypeII
from ..schemes.base import TableWeight
from ..schemes.failure_counts import _StopAtFailure
from ..schemes.rule import removals_as_run
from ..schemes.type_one import Stepwise
from ..schemes.withdrawals import Withdrawal, reached_last_step
from .keeping import kept_on

_BY_SCORES = (Stepwise.expected_data, Rule.expected_data, ProgressiveTypeII.expected_data)


def forwarded_to(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method with the arguments and docstring of another, which calls a subclass's version of that."""
    return functools.wraps(method)(
        lambda self, *arguments, **options: getattr(self, method.__name__)(*arguments, **options)
    )


def _weight(scheme: Any, units: Any) -> TableWeight:
    """The weight in the table of moments, even of a scheme that may not use the table."""
    plan: Any = SimpleNamespace(units=units)
    if isinstance(scheme, ProgressiveTypeII):
        return scheme._weight_of(plan)
    return Hybrid._table_weight(scheme, plan) if isinstance(scheme, Hybrid) else TableWeight()


@kept_on(Censoring)
class _Censoring:
    by_the_clock, withdraws, takes_an_end, self_checked = False, True, True, False
    departures = forwarded_to(Censoring._departures)
    instructions = forwarded_to(Censoring._instructions)
    horizon = forwarded_to(Censoring._horizon)

    @property
    def has_moments(self: Any) -> bool:
        """Whether the search may take the fast path."""
        return self._table_weight(None) is not None

    @property
    def has_scores(self: Any) -> bool:
        """Whether the information is the sum of the scores of the expected failures."""
        return type(self).expected_data in _BY_SCORES

    def on_test_by_hazard(self: Any, hazard: Any, units: Any) -> Any:
        """The chance of being on test, apart from withdrawals at changes."""
        return (_weight(self, units).by_hazard or (lambda _: jnp.ones(())))(hazard)

    def telling_hazards(self: Any, units: Any) -> Any:
        """The cumulative hazard around which to look closest, and the last that counts."""
        return _weight(self, units).span()

    def removals_as_run(self: Any, plan: Any, steps: Any, lives: Any, key: Any) -> Any:
        """`removal_times`, with whatever the plan itself adds to them."""
        return removals_as_run(plan.unchecked(censoring=self), steps, lives, key)

    def reached_last_step(self: Any, plan: Any, lives: Any, removals: Any) -> Any:
        """Whether a simulated test got as far as its last step."""
        return reached_last_step(plan.unchecked(censoring=self), lives, removals)

    def stop_time(self: Any, plan: Any, failure_number: Any) -> float:
        """When all survivors left a real test."""
        kind = Censoring if isinstance(self, ProgressiveTypeII) else type(self)
        return kind._departures(self, plan, failure_number, 0.0)[0][0]

    def spells(self: Any, plan: Any, steps: Any) -> Any:
        """The chance that the test still runs, period by period; None if no formula gives it."""
        return self._length(plan, steps).periods or None

    def lasts_until_end(self: Any, plan: Any) -> Any:
        """Whether the test is taken to run until the plan's end, whatever happens."""
        return jnp.isfinite(plan.end) & (not isinstance(self, Rule))

    def expected_duration(self: Any, plan: Any, steps: Any, nodes: int) -> Any:
        """How long the test is expected to run."""
        return self._length(plan, steps).mean(nodes)

    def chain(self: Any, plan: Any, steps: Any) -> Any:
        """How the number of units on test moves from step to step."""
        if not isinstance(self, Withdrawal | _StopAtFailure):
            raise self._lacks("chain(self, plan, steps), which POptimal needs")
        return self._chain(plan, steps)

    def log_chance_of_a_gap(self: Any, plan: Any, steps: Any) -> Any:
        """The log of the chance that some step sees no failure."""
        return self._log_chance_of_no_failure(plan, steps, "any")

    def log_chance_of_a_first_gap(self: Any, plan: Any, steps: Any) -> Any:
        """The log of the chance that the first step sees no failure."""
        kind = Censoring if isinstance(self, Withdrawal | _StopAtFailure) else type(self)
        return kind._log_chance_of_no_failure(self, plan, steps, "first")

    def log_chance_of_no_failure(self: Any, plan: Any, steps: Any) -> Any:
        """The log of the chance that the whole test sees no failure."""
        return self._log_chance_of_no_failure(plan, steps, "all")

    def counts_units(self: Any, plan: Any, for_chances: bool) -> bool:
        """Whether units are counted for the expected data or, if `for_chances`, for the chance of a gap."""
        return counts_units(plan.unchecked(censoring=self)) or (for_chances and self.withdraws)


@kept_on(Stepwise)
class _Stepwise:
    by_the_clock = True
    tally = forwarded_to(Stepwise._expected_counts)


@kept_on(TypeI)
class _TypeI:
    withdraws = False


@kept_on(Withdrawal)
class _Withdrawal:
    rule = forwarded_to(Withdrawal._withdrawn)

    def amounts(self: Any) -> Any:
        """The shares or counts, one for each change of stress."""
        return self._amounts


@kept_on(Rule)
class _Rule:
    self_checked = True


@kept_on(_StopAtFailure)
class _Counted:
    self_checked = False
    stopping = forwarded_to(_StopAtFailure._stopping)


@kept_on(TypeII)
class _TypeII:
    takes_an_end = False


@kept_on(Inspections)
class _Inspections:
    ticks = forwarded_to(Inspections._grid)
