"""A test plan: the stress profile, the number of units and the censoring."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self, TypeVar, cast

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, PyTree

from ..basics.component import COUNT, Range, convert, number
from ..basics.errors import InputError, Requirement, expect, expect_whole
from ..basics.text import show
from ..laws.base import Distribution
from ..lifetimes.base import Lifetime, expect_usable, stress_requirements
from ..lifetimes.curve import HazardCurve
from ..lifetimes.model import last_hazard
from ..numerics.arrays import NDArray, Number, Numbers, is_concrete, namespace, without_gradient
from ..numerics.user_code import is_ours
from ..profiles.base import THOROUGH, Levels, Profile, Resolution, Stress, knots_in_order
from ..profiles.steps import Steps
from ..schemes.base import Censoring, Event, TableWeight
from ..schemes.expected.step_hazards import StepHazards
from ..schemes.failure_counts import TypeII
from ..schemes.inspections import MOST_CYCLES, Inspections, regular_grid
from ..schemes.type_one import TypeI
from ..schemes.withdrawals import Withdrawal
from .base import Experiment

_END = Range("positive, or inf for a test with no time limit", lambda end: end > 0)
_TO_THE_END = TypeI()
_MOST_HAVE_FAILED = 3.0  # a cumulative hazard
_Initialiser = TypeVar("_Initialiser", bound=Callable[..., None])


def _keeping_change_times(initialiser: _Initialiser) -> _Initialiser:
    """`dataclasses.replace` passes steps as a profile. They keep their times, unless those are None."""

    @functools.wraps(initialiser)
    def keeping(*arguments: Any, **options: Any) -> None:
        if isinstance(profile := options.get("profile"), Steps):
            options.setdefault("change_times", profile.change_times)
        initialiser(*arguments, **options)

    return cast(_Initialiser, keeping)


class Plan(Experiment):
    """A test: some units follow one stress profile until an end, under a censoring scheme.

    Give `stresses` for a test in steps, or a `profile` for any other. Times are in any one unit, which is
    that of the link's scale. Each argument can be read as an attribute, and `dataclasses.replace` changes it.

    Args:
        stresses: The level of each step. With several stress variables, each is a list.
        change_times: When each step but the last ends, from the start of the test. By default the steps are
            even; without an end the times are 1, 2, ..., mere placeholders for `ss.optimize`.
        ramp_rate: How fast the stress moves to each new level: one positive number, or one for each stress
            variable. By default it jumps.
        profile: A `Profile`, such as a `Ramp`.
        end: When the test stops. By default it has no time limit.
        units: How many units begin the test.
        censoring: When working units are taken off: a scheme from `ss.schemes`.
        inspections: `Inspections`, if failures are not seen as they happen.
        given: An event on which everything is conditioned: `ReachesLastStep` or `FailureInEveryStep`.
        max_units: A bound on the units. It is needed only where `units` is traced by `jit` or `vmap`, in
            `ss.simulate` and in schemes that count units one by one.

    Raises:
        InputError: If the change times do not rise strictly between 0 and the end, or the scheme, the
            inspections or the event do not suit the rest.
    """

    profile: Profile
    end: Number = number(_END, default=np.inf)
    units: Number = number(COUNT, default=1)
    censoring: Censoring = _TO_THE_END
    inspections: Inspections | None = None
    given: Event | None = None
    max_units: int | None = eqx.field(static=True, default=None)

    _example: ClassVar[str] = "ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)"

    @_keeping_change_times
    def __init__(
        self,
        stresses: Levels | None = None,
        *,
        change_times: Numbers | None = None,
        ramp_rate: Stress | None = None,
        profile: Profile | None = None,
        end: Number = np.inf,
        units: Number = 1,
        censoring: Censoring = _TO_THE_END,
        inspections: Inspections | None = None,
        given: Event | None = None,
        max_units: int | None = None,
    ) -> None:
        self.profile = _profile_from(profile, stresses, change_times, ramp_rate, end)
        self.end, self.units, self.max_units = end, units, max_units
        self.censoring, self.inspections, self.given = censoring, inspections, given

    def finish(self) -> None:
        expect(self.censoring, Censoring, "Plan: censoring", "ss.schemes.TypeI()")
        if self.inspections is not None:
            expect(self.inspections, Inspections, "Plan: inspections", "ss.Inspections(every=24)")
        if self.given is not None:
            expect(self.given, Event, "Plan: given", "ss.schemes.FailureInEveryStep()")
        if self.max_units is not None:
            expect_whole(self.max_units, "Plan: max_units", 1, 10**9)
        if self.given is not None:
            self.expect_steps(f"given={self.given}")

    def requirements(self) -> Iterator[Requirement]:
        if not self._has_steps:
            yield knots_in_order(self.profile)
        else:
            times = self.change_times
            yield Requirement(
                times[1:] > times[:-1],
                lambda: (
                    f"Plan: change_times must increase, but got {show(times)}. "
                    "Count them from the start of the test."
                ),
            )
            yield Requirement(
                (times > 0) & (times < self.end),
                lambda: (
                    f"Plan: change_times must lie strictly between 0 and end={show(self.end)}, "
                    f"but got {show(times)}."
                ),
            )
        yield from self.censoring.plan_requirements(self)
        if self.inspections is not None:
            yield from self.inspections.plan_requirements(self)
        if self.max_units is not None:
            yield Requirement(
                self.units <= self.max_units,
                lambda: f"Plan: units={show(self.units)} is more than max_units={self.max_units}.",
            )

    def model_requirements(self, model: Lifetime, with_change_times: bool = True) -> Iterator[Requirement]:
        """What must hold for this plan to make sense under a model."""
        expect_usable(model, self.profile)
        if len(model._parts) > 1 and self.inspections is not None and self.profile.cycle is not None:
            raise InputError(
                "Competing causes with Inspections cannot follow a Cyclic. Write it out as a Piecewise."
            )
        yield from stress_requirements(model, self.levels(), "Plan: stresses")
        if model.discrete:
            yield from self._cycle_requirements(model.law_at(self.stresses[0]), with_change_times)

    def _cycle_requirements(self, law: Distribution, with_change_times: bool) -> Iterator[Requirement]:
        def whole(name: str, time: Numbers) -> Requirement:
            return Requirement(
                time == time.round(),
                lambda: (
                    f"Plan: {name} must be whole numbers of cycles for the discrete law {law}, "
                    f"but got {show(time)}."
                ),
            )

        yield whole("end", self.end)
        if self.inspections is not None:
            if self.inspections.every is None:
                raise InputError(
                    f"Inspections(per_step=...) cannot be paired with {law}: it splits cycles. Use every=."
                )
            yield whole("inspections", self.inspections.every)
        if with_change_times:
            yield whole("change_times", self.change_times)
        yield Requirement(
            (self.end <= MOST_CYCLES) | (self.end == np.inf),
            lambda: (
                f"Plan: end={show(self.end)} is past the limit of {MOST_CYCLES:g} cycles. "
                "Use a continuous law."
            ),
        )

    def expect_steps(self, purpose: str) -> None:
        """Raise unless the stress is constant between changes."""
        if not self._has_steps:
            raise InputError(f"{purpose} needs a plan of constant steps, but the profile is {self.profile}.")

    def _expect_an_end(self, purpose: str) -> None:
        """Raise unless the plan may be given a finite end."""
        if isinstance(self.censoring, TypeII):
            raise InputError(f"{purpose} cannot be paired with TypeII, which has no end. Use Hybrid.")

    def _until(self, end: Number) -> Self:
        """An unchecked copy with another end, and with any steps spread evenly up to it."""
        if not self._has_steps:
            return self.unchecked(end=end)
        steps = len(self.stresses)
        return self.unchecked(end=end, change_times=end * np.arange(1, steps) / steps)

    def unchecked(self, **changes: PyTree) -> Self:
        of_steps = {
            name: changes.pop(name) for name in ("stresses", "change_times", "ramp_rate") if name in changes
        }
        if of_steps:
            changes["profile"] = self.profile.unchecked(**of_steps)
        return super().unchecked(**changes)

    def shown_fields(self) -> dict[str, object]:
        fields = super().shown_fields()
        return fields.pop("profile").shown_fields() | fields if self._has_steps else fields  # type: ignore[attr-defined]

    @property
    def plans(self) -> tuple["Plan", ...]:
        """This plan, as the only group of a test."""
        return (self,)

    @property
    def stresses(self) -> Levels:
        """The stress in each step."""
        self._expect_listed("stresses", "stress(time) gives the stress at any time")
        return self.profile.set_points

    @property
    def change_times(self) -> Float[NDArray, "changes"]:
        """When the stress changes."""
        self._expect_listed("change times", "knots gives the times at which it jumps or bends")
        return self.profile.knots

    def _expect_listed(self, numbers: str, instead: str) -> None:
        if not self._has_steps:
            raise InputError(
                f"A plan that follows {self.profile} has no list of {numbers}, as its stress is not constant "
                f"in steps. plan.profile.{instead}."
            )

    @property
    def ramp_rate(self) -> Stress | None:
        """How fast the stress moves to the level of a new step, if not at once."""
        return getattr(self.profile, "ramp_rate", None)

    def levels(self, model: Lifetime | None = None) -> Levels:
        """Stresses that stand for the profile: in the time that matters under a model, if one is given."""
        if self._has_steps:
            return self.profile.set_points
        if model is not None:
            late = without_gradient(self._curve(model)).time_at(jnp.asarray(_MOST_HAVE_FAILED), rough=True)
            return self.profile.staircase(jnp.minimum(self.end, late))[1]
        last = self.profile.starts[-1]
        late = namespace(self, last).where(self.end < np.inf, self.end, 2 * last + 1)
        return self.profile.staircase(late)[1]

    def _time_grain(self, model: Lifetime) -> Number | None:
        """The time of which change times must be multiples, or None if they are free."""
        if self.inspections is not None:
            return self.inspections.every
        return np.float64(1) if model.discrete else None

    @property
    def _most_units(self) -> int:
        """How many units the arrays must have room for."""
        if self.max_units is None and not is_concrete(self.units):
            raise InputError(
                "Plan: units is traced, so arrays cannot be sized by it. Give the plan max_units=."
            )
        return int(self.units) if self.max_units is None else self.max_units

    @property
    def _latest_time(self) -> Number:
        """The time after which no unit can be on test."""
        return np.float64(np.inf) if self.censoring.runs_past_end else self.end

    @property
    def _is_type_one(self) -> bool:
        """Whether every unit runs until it fails or the plan ends."""
        return isinstance(self.censoring, TypeI)

    @property
    def _withdraws_at_changes(self) -> bool:
        """Whether the censoring is progressive Type-I."""
        return isinstance(self.censoring, Withdrawal)

    @property
    def _has_set_length(self) -> bool:
        """Whether the test stops at its end, which must be concrete, whatever fails."""
        return (self._is_type_one or self._withdraws_at_changes) and bool(self.end < np.inf)

    @property
    def _table_weight(self) -> TableWeight | None:
        """How the plan enters the table of moments, or None if that cannot give its information."""
        plain = self._is_piecewise_constant and self.inspections is None and self.given is None
        return self.censoring._table_weight(self) if plain else None

    @property
    def _has_scores(self) -> bool:
        """Whether the information is the sum of the squared scores of the expected failures."""
        # A user's own rows may mean anything, so only their Hessian will do.
        shipped = is_ours(type(self.censoring).expected_data)
        return shipped and self.inspections is None and self.given is None

    @property
    def starts(self) -> Float[NDArray, "steps"]:
        """When each step begins. One that would begin after the end takes no time there."""
        if self._has_steps:
            return self.profile.starts
        return namespace(self.profile, self.end).minimum(self.profile.starts, self.end)

    @property
    def stops(self) -> Float[NDArray, "steps"]:
        """When each step ends."""
        return namespace(self.profile, self.end).concatenate([self.starts[1:], self.end[None]])

    @property
    def durations(self) -> Float[NDArray, "steps"]:
        """How long each step lasts."""
        return self.stops - self.starts

    def _curve(self, model: Lifetime) -> HazardCurve:
        """The survival and density of a unit on this profile."""
        return model._under(self.profile)

    def steps(self, model: Lifetime, effort: Resolution = THOROUGH) -> StepHazards:
        """What each step does to a unit."""
        cycles = regular_grid(self.starts, 1.0, cycles=True) if model.discrete else None
        grid = cycles if self.inspections is None else self.inspections._grid(self)
        return StepHazards.of(
            self.profile, self._curve(model), grid, last_hazard(model), jnp.asarray(self.end), effort
        )


def _profile_from(
    profile: Profile | None,
    stresses: Levels | None,
    change_times: Numbers | None,
    ramp_rate: Stress | None,
    end: Number,
) -> Profile:
    if profile is not None:
        expect(profile, Profile, "Plan: profile")
        if (
            stresses is None
            and ramp_rate is None
            and change_times is (profile.change_times if isinstance(profile, Steps) else None)
        ):
            return profile
        if not isinstance(profile, Steps):
            raise InputError("Plan: give either a profile, or stresses and change_times.")
        # So `dataclasses.replace` changes either one.
        stresses = profile.stresses if stresses is None else stresses
        ramp_rate = profile.ramp_rate if ramp_rate is None else ramp_rate
    if stresses is None:
        raise InputError(
            "Plan needs stresses, such as [0.5, 1.0], or a profile, such as ss.Ramp(start=20, rate=0.5)."
        )
    if change_times is None:
        steps, end = len(convert(stresses, "Plan: stresses", (1, 2))), convert(end, "Plan: end", (0,))
        length = namespace(end).where((end > 0) & (end < np.inf), end / max(steps, 1), 1.0)
        change_times = length * np.arange(1, steps)
    return Steps(stresses, change_times, ramp_rate)
