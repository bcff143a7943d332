"""The base of all censoring schemes, and of the events on which a test may be conditioned."""

from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple, Protocol, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, PRNGKeyArray

from ..basics.component import Component
from ..basics.errors import InputError, Requirement
from ..basics.remedies import Remedy
from ..likelihood import Rows
from ..numerics.arrays import Flag, Number, Numbers, Scalar
from ..profiles.base import ByRow, ByStep, Profile
from .exits import Exits
from .expected.chain import MOST_COUNTED_UNITS, Where, log_chance_unharmed, room_for
from .expected.length import Length
from .expected.step_hazards import StepHazards

_HEAD_START = 1e-9


class Schedule(Protocol):
    """What a scheme reads of a plan."""

    profile: Profile
    end: Number
    units: Number
    max_units: int | None

    @property
    def censoring(self) -> "Censoring": ...
    @property
    def given(self) -> "Event | None": ...
    @property
    def starts(self) -> Numbers: ...
    @property
    def durations(self) -> Numbers: ...
    @property
    def change_times(self) -> Numbers: ...
    @property
    def _most_units(self) -> int: ...
    def expect_steps(self, purpose: str) -> None: ...


class Progress(NamedTuple):
    """How far a running test has come."""

    now: Number
    failures: Number
    survivors: Number  # still on test

    @property
    def since(self) -> Number:
        """When the rest of the test is taken to begin."""
        return just_before(self.now)


def just_before(now: Number) -> Number:
    """Where the past of a running test ends. The head start lets a change at `now` feel a delay."""
    return now * (1 - _HEAD_START)


def too_late(reason: str) -> InputError:
    """The error for going on with a test that is over."""
    return InputError(reason, ": the test is over. Use ", Remedy("ss.fit"), ".")


class TableWeight(NamedTuple):
    """How a scheme enters the table of moments. By default, every unit stays on test.

    Attributes:
        by_hazard: From a cumulative hazard to the chance that a working unit is on test.
        span: Gives the cumulative hazard around which the table looks closest, and the last that counts.
        by_step: From the steps to the units that withdrawals leave for each, as if none had failed before it.
    """

    by_hazard: Callable[[Scalar], Scalar] | None = None
    span: Callable[[], tuple[ArrayLike, ArrayLike]] = lambda: (np.log(2), np.inf)
    by_step: Callable[[StepHazards], ByStep] | None = None


Resumed: TypeAlias = tuple["Censoring", list[Requirement]]
Departures: TypeAlias = list[tuple[float, float]]
FailureTime: TypeAlias = Callable[[Number], Number]
"""From a number r to the time of a test's r-th failure, which is infinite if there was none."""


class Event(Component):
    """Something that must have happened for a test to count."""

    in_every_step: ClassVar[bool] = False
    """Whether it asks for a failure in every step, and not only that the last one be reached."""

    def occurred(self, failures: ByStep, reached_last_step: Flag) -> Flag:
        """Whether it happened in a test with these failures in each step."""
        return jnp.all(failures > 0) if self.in_every_step else reached_last_step

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        """What the event asks of the plan, if it is to be possible."""
        yield from ()


class Censoring(Component):
    """The base of all schemes, which say when units leave a test without having failed.

    A new scheme is most easily written as a `Rule`. One that no rule describes defines `expected_data` to be
    planned with, and `removal_times` to be simulated.
    """

    runs_past_end: ClassVar[bool] = False
    """Whether the test may go on after the plan's end."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        # The table stands in for formulas that a subclass may have changed, so its weight is not inherited.
        cls._table_weight = vars(cls).get("_table_weight", Censoring._table_weight)  # type: ignore[method-assign]
        if "removal_times" in vars(cls):
            # Nor does what a parent knows of its own sampler hold for another.
            kinds = [vars(kind) for kind in cls.__mro__ if "_explains" in vars(kind)]
            general = next((own for own in kinds if "removal_times" not in own), vars(Censoring))
            cls._explains = vars(cls).get("_explains", general["_explains"])  # type: ignore[method-assign]

    def expected_data(self, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
        """Weighted rows whose log-likelihood is the test's expected log-likelihood.

        Args:
            plan: The plan.
            steps: The `StepHazards` under the planning values.
            nodes: How many integration nodes to give each step.

        Returns:
            Blocks of rows, one line a step. Their types, in `ssdesign/likelihood.py`, may change between
            releases.
        """
        raise self._lacks("expected_data(self, plan, steps, nodes)")

    def removal_times(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        """When each unit of a simulated test is taken off, should it still work.

        Args:
            plan: The plan, with its `units` and `end`.
            steps: The `StepHazards` under the model.
            lives: When each unit would be found failed. Padding has a life of −1.
            key: A JAX key, for any random choice.

        Returns:
            A time for each of the lives. A `Rule` may give one time for all.
        """
        raise self._lacks("removal_times(self, plan, steps, lives, key), which a simulation needs")

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        """The scheme that the survivors of a running test follow, and what must hold of that test.

        It is told the hazard that has gathered since now, and the number of survivors as the units.
        """
        raise self._lacks("resumed(self, plan, progress), which a running test needs")

    def plan_requirements(self, plan: Schedule) -> Iterator[Requirement]:
        """What the scheme asks of the rest of the plan."""
        if plan.given is not None:
            raise InputError(
                f"Plan: given={plan.given} cannot be paired with {type(self).__name__}. An event on the "
                "counts needs a test that runs by the clock: leave censoring out, or withdraw units."
            )
        yield from ()

    def feasibility(self, plan: Schedule, steps: StepHazards) -> Iterator[Requirement]:
        """What must hold under the planning values for the plan to be carried out."""
        yield from ()

    # Each method below serves one feature and is optional: its default is safe, or refuses by name.

    def _length(self, plan: Schedule, steps: StepHazards) -> Length:
        """For `forecast` and `LongestTest`: how long the test runs."""
        return Length(None, plan.end)

    def _log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards, where: Where) -> Scalar:
        """For `POptimal`: the log chance that the first step, any step or all steps see no failure."""
        if where != "first":
            raise InputError(
                f"POptimal cannot be paired with {type(self).__name__}, which does not tell the chance of a "
                "step without failures. Write it as a Rule with independent = True, if that holds."
            )
        return log_chance_unharmed(plan.units, steps, where)

    def _departures(self, plan: Schedule, failure_number: FailureTime, survivors: float) -> Departures:
        """For `with_survivors`: when the survivors left a real test, and how many each time."""
        raise InputError(
            f"with_survivors: under {type(self).__name__} the missing units may have left at any step. "
            "Add their censored rows to the data."
        )

    def _explains(self, plan: Schedule, exits: Exits) -> Iterator[Requirement]:
        """For the bootstrap: what holds of every test under this scheme, for each row or for all at once.

        Each complaint is a clause that says what the plan does instead.
        """
        yield from ()

    def _instructions(self, plan: Schedule, end: str) -> list[str]:
        """For reports: what a lab must do, in sentences. `end` is the plan's end in words."""
        return [f"Take units off the test as {self!r} prescribes."]

    def _horizon(self, plan: Schedule) -> Scalar:
        """For the search: roughly the cumulative hazard by which the test is over."""
        return jnp.asarray(jnp.inf)

    def _table_weight(self, plan: Schedule) -> TableWeight | None:
        """For the search's fast path: the scheme's weight, or None if `expected_data` must be used."""
        return None

    def _lacks(self, method: str) -> InputError:
        return InputError(f"{type(self).__name__} must define {method}.")


def has_sampler(scheme: Censoring) -> bool:
    """Whether a scheme defines `removal_times`."""
    return type(scheme).removal_times is not Censoring.removal_times


def capacity(plan: Schedule) -> int:
    """The room for counting a plan's units one by one, rounded up so that similar tests share code."""
    if plan._most_units > MOST_COUNTED_UNITS:
        raise InputError(
            f"Plan: {type(plan.censoring).__name__} counts units one by one here, which is limited to "
            f"{MOST_COUNTED_UNITS:,}, but units={plan._most_units:,}. For a test this large, "
            "ss.schemes.WithdrawShare, or ss.WithdrawSurvivors without rounding, is as good."
        )
    return room_for(plan._most_units)
