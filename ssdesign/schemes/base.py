"""The base of all censoring schemes, and of the events on which a test may be conditioned."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple, Protocol, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, PRNGKeyArray

from ..basics.component import Component
from ..basics.errors import InputError, Requirement
from ..likelihood import Rows
from ..numerics.arrays import Flag, Number, Numbers, Scalar
from ..profiles.base import ByRow, ByStep, Profile
from .expected.at_risk import Chain
from .expected.length import Spell, mean_length
from .expected.step_hazards import StepHazards

_HEAD_START = 1e-9


class Schedule(Protocol):
    """What a scheme reads of a plan."""

    profile: Profile
    end: Number
    units: Number
    max_units: int | None

    @property
    def given(self) -> "Event | None": ...
    @property
    def starts(self) -> Numbers: ...
    @property
    def durations(self) -> Numbers: ...
    @property
    def change_times(self) -> Numbers: ...
    @property
    def capacity(self) -> int: ...
    def expect_steps(self, purpose: str) -> None: ...


class Progress(NamedTuple):
    """How far a running test has come."""

    now: Number
    failures: Number
    survivors: Number  # still on test

    @property
    def since(self) -> Number:
        """When the rest of the test is taken to begin. The head start lets a change at `now` feel a delay."""
        return self.now * (1 - _HEAD_START)


Resumed: TypeAlias = tuple["Censoring", list[Requirement]]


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

    by_the_clock: ClassVar[bool] = False
    """Whether the test runs to its end whatever fails, and takes units off only where a step ends."""

    withdraws: ClassVar[bool] = True
    """Whether a working unit may leave before the end."""

    runs_past_end: ClassVar[bool] = False
    """Whether the test may go on after the plan's end."""

    takes_an_end: ClassVar[bool] = True
    """Whether the plan may have a finite end."""

    self_checked: ClassVar[bool] = False
    """Whether the expected data must be checked to account for every unit."""

    has_moments: ClassVar[bool] = False
    """Whether the search may take the fast path, in place of `expected_data`. It is not inherited."""

    has_scores: ClassVar[bool] = False
    """Whether a search may sum the scores of the expected failures, in place of the Hessian."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls.has_scores = vars(cls).get("has_scores", cls.has_scores and "expected_data" not in vars(cls))
        cls.has_moments = vars(cls).get("has_moments", False)
        # A scheme that only simulates or fits needs no expected data.
        if cls.expected_data is Censoring.expected_data:
            cls.expected_data = _without_expected_data  # type: ignore[method-assign]

    @abstractmethod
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

    def on_test_by_hazard(self, hazard: Scalar, units: Scalar) -> Scalar:
        """For the fast path: the chance of being on test, apart from withdrawals at changes."""
        return jnp.ones(())

    def telling_hazards(self, units: Scalar) -> tuple[ArrayLike, ArrayLike]:
        """For the fast path: the cumulative hazard around which to look closest, and the last that counts."""
        return np.log(2), np.inf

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

    def removals_as_run(self, plan: Schedule, steps: StepHazards, lives: ByRow, key: PRNGKeyArray) -> ByRow:
        """`removal_times`, with whatever the plan itself adds to them."""
        return self.removal_times(plan, steps, lives, key)

    def reached_last_step(self, plan: Schedule, lives: ByRow, removals: ByRow) -> Flag:
        """Whether a simulated test got as far as its last step."""
        return jnp.any(jnp.minimum(lives, removals) > plan.starts[-1])

    def stop_time(self, plan: Schedule, failure_number: Callable[[Number], float]) -> float:
        """When all survivors left a real test. `failure_number(r)` is the time of its r-th failure."""
        raise InputError(
            f"with_survivors: under {type(self).__name__} the missing units may have left at any step. "
            "Add their censored rows to the data."
        )

    def departures(
        self, plan: Schedule, failure_number: Callable[[Number], float], survivors: float
    ) -> list[tuple[float, float]]:
        """When the survivors left a real test, and how many each time."""
        return [(self.stop_time(plan, failure_number), survivors)]

    def resumed(self, plan: Schedule, progress: Progress) -> Resumed:
        """The scheme that the survivors of a running test follow, and what must hold of that test.

        It is told the hazard that has gathered since now, and the number of survivors as the units.
        """
        raise self._lacks("resumed(self, plan, progress), which a running test needs")

    def instructions(self, plan: Schedule, end: str) -> list[str]:
        """What a lab must do, in sentences. `end` is the plan's end in words."""
        return [f"Take units off the test as {self!r} prescribes."]

    def spells(self, plan: Schedule, steps: StepHazards) -> list[Spell] | None:
        """The chance that the test still runs, stretch by stretch; None if no formula gives it."""
        return None

    def lasts_until_end(self, plan: Schedule) -> Flag:
        """Whether the test is taken to run until the plan's end, whatever happens."""
        return jnp.isfinite(plan.end)

    def expected_duration(self, plan: Schedule, steps: StepHazards, nodes: int) -> Scalar:
        """How long the test is expected to run."""
        spells = self.spells(plan, steps)
        return jnp.where(
            self.lasts_until_end(plan), plan.end, mean_length(spells, nodes) if spells else jnp.nan
        )

    def chain(self, plan: Schedule, steps: StepHazards) -> Chain:
        """How the number of units on test moves from step to step."""
        raise self._lacks("chain(self, plan, steps), which POptimal needs")

    def log_chance_of_a_gap(self, plan: Schedule, steps: StepHazards) -> Scalar:
        """The log of the chance that some step sees no failure."""
        return self.chain(plan, steps).log_chance_of_a_gap(steps)

    def log_chance_of_a_first_gap(self, plan: Schedule, steps: StepHazards) -> Scalar:
        """The log of the chance that the first step sees no failure."""
        return -plan.units * steps.hazards[0]

    def log_chance_of_no_failure(self, plan: Schedule, steps: StepHazards) -> Scalar:
        """The log of the chance that the whole test sees no failure."""
        return self.chain(plan, steps).log_chance_of_no_failure(steps)

    def counts_units(self, plan: Schedule, for_chances: bool) -> bool:
        """Whether `chain` is used for the expected data or, if `for_chances`, for the chance of a gap."""
        return for_chances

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

    def horizon(self, plan: Schedule) -> Scalar:
        """Roughly the cumulative hazard by which the test is over, to guide the search."""
        return jnp.asarray(jnp.inf)

    def _lacks(self, method: str) -> InputError:
        return InputError(f"{type(self).__name__} must define {method}.")


def has_sampler(scheme: Censoring) -> bool:
    """Whether a scheme defines `removal_times`."""
    return type(scheme).removal_times is not Censoring.removal_times


def _without_expected_data(self: Censoring, plan: Schedule, steps: StepHazards, nodes: int) -> Rows:
    """Refuse to plan."""
    raise self._lacks("expected_data(self, plan, steps, nodes)")
