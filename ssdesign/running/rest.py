"""The rest of a running test, as a plan for its survivors."""

import dataclasses
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import Range, convert, in_range, number
from ..basics.errors import InputError, Requirement, enforce, expect
from ..basics.remedies import Remedy
from ..basics.text import show
from ..lifetimes.base import Lifetime
from ..lifetimes.curve import ByCause, HazardCurve
from ..numerics.arrays import Flag, Number, Numbers, Scalar, namespace
from ..observations.coincidence import at_planned_times
from ..observations.data import Data, coincide, each_row
from ..observations.data_checks import all_units_are_there, data_requirements, in_groups
from ..plans.groups import as_groups
from ..plans.plan import Plan
from ..profiles.base import THOROUGH, ByNode, ByRow, ByStep, Instant, Resolution
from ..schemes.base import Progress, just_before, too_late
from ..schemes.expected.step_hazards import StepHazards, hazard_by
from ..schemes.expected.windows import ON_THE_LINE

TIME = Range("a finite time, 0 or later", lambda x: (x >= 0) & (x < np.inf))


class Rest(Plan):
    """A plan whose units are known to work at the time `since`. Times still count from the test's start."""

    since: Number = number(TIME, kw_only=True)

    def __init__(self, plan: Plan, since: Number) -> None:
        for field in dataclasses.fields(plan):
            setattr(self, field.name, getattr(plan, field.name))
        self.since = since

    @property
    def _steps_over(self) -> Flag:
        return self.stops < self.since

    def _curve(self, model: Lifetime) -> HazardCurve:
        whole = model._under(self.profile)
        return _Survivor(whole.starts, whole, hazard_by(whole, self.since))

    def steps(self, model: Lifetime, effort: Resolution = THOROUGH) -> StepHazards:
        steps = super().steps(model, effort).between(self.since, jnp.asarray(self.end))
        return dataclasses.replace(steps, hazards=jnp.where(self.stops <= self.since, 0.0, steps.hazards))


class _Survivor(HazardCurve):
    """The curve of a unit that has outlived the hazard `gathered`."""

    whole: HazardCurve
    gathered: Scalar

    def log_survival(self, at: Instant) -> ByRow:
        return self.whole.log_survival(at) + self.gathered

    def log_densities(self, at: Instant) -> ByCause:
        return self.whole.log_densities(at) + self.gathered

    def is_resolved(self, at: Instant) -> Flag:
        return self.whole.is_resolved(at)

    def time_at(self, hazards: ByRow, rough: bool = False) -> ByRow:
        return self.whole.time_at(hazards + self.gathered, rough)

    def log_ages_near(self, hazards: ByNode) -> ByNode:
        return self.whole.log_ages_near(hazards)

    @property
    def offsets(self) -> ByStep:
        return self.whole.offsets + self.gathered

    @property
    def ages(self) -> ByStep:
        return self.whole.ages

    @property
    def causes(self) -> int:
        return self.whole.causes

    @property
    def constant_rates(self) -> Float[Array, "causes steps"] | None:
        return self.whole.constant_rates

    @property
    def closed_form(self) -> bool:  # type: ignore[override]
        return self.whole.closed_form

    @property
    def split_from(self) -> float:  # type: ignore[override]
        return self.whole.split_from


def changes_made(plan: Plan, now: Number) -> Numbers:
    """How many changes of stress lie in the past. One that is due `now` does not."""
    return (plan.change_times < just_before(now)).sum()


def as_time(time: Numbers, name: str) -> Number:
    """An argument that is a time in the test, checked."""
    time = convert(time, name, (0,))
    enforce([in_range(time, TIME, name)])
    return time


def rest_of(
    plan: Plan, data: Data | None, now: Number, models: list[Lifetime]
) -> tuple[Rest, Data, list[Requirement]]:
    """The plan for the survivors; the data as they meet the plan; and what must hold."""
    if not isinstance(plan, Plan):
        raise InputError(
            f"A running test must follow one Plan, such as {Plan._example}, but got a {type(plan).__name__}."
        )
    if plan.given is not None:
        raise InputError(f"A running test cannot be conditioned on given={plan.given}. Leave that out.")
    if data is None:
        needed = Requirement(
            now == 0, lambda: f"At {Remedy('now', now)}, data is needed: what has failed so far?"
        )
        enforce([needed])
        data = Data([1.0], [False]).unchecked(time=np.zeros(1), count=plan.units[None])
    expect(data, Data, "data", "ss.read_data('lives.csv')")
    data = in_groups(at_planned_times(data, [plan.unchecked(end=now)]), as_groups(plan))
    running = ~data.failed & coincide(data.time, now)
    progress = Progress(now, data.failures, (data.count * running).sum())
    needs = list(_requirements(plan, data, progress, models))
    enforce(needs)

    # A plan of one unit has not stated its size.
    plan = plan.unchecked(units=namespace(data, plan.units).where(plan.units == 1, data.units, plan.units))
    censoring, of_scheme = plan.censoring.resumed(plan, progress)
    enforce(of_scheme)
    end = namespace(plan.end, now).maximum(plan.end, now)
    rest = Rest(plan.unchecked(units=progress.survivors, censoring=censoring, end=end), progress.since)
    return rest, data, [*needs, *of_scheme]


def _requirements(
    plan: Plan, data: Data, progress: Progress, models: list[Lifetime]
) -> Iterator[Requirement]:
    now, groups = progress.now, as_groups(plan)
    yield in_range(now, TIME, "now")
    yield Requirement(
        now < plan._latest_time,
        lambda: too_late(f"{Remedy('now', now)} is not before the plan's end={show(plan.end)}"),
    )
    so_far = (data.count == 0) | (data.time <= now) | coincide(data.time, now)
    yield Requirement(
        so_far,
        lambda: each_row(
            data,
            so_far,
            "time",
            f"that is later than {Remedy('now', now)}. Give only what has been seen by then",
        ).complaint(),
    )
    yield Requirement(
        all_units_are_there(groups, data).holds,
        lambda: InputError(
            f"data: the rows hold {show(data.units)} units, but the plan has units={show(plan.units)}. ",
            _unaccounted(plan.units - data.units, now) if data.units < plan.units else "Correct one of them.",
        ),
    )
    yield Requirement(
        progress.survivors > 0,
        lambda: InputError(
            f"data: no unit is still running at {Remedy('now', now)}. List each that is as a survivor at "
            "that time. If none is left, the test is over: use ",
            Remedy("ss.fit"),
            ".",
        ),
    )
    for model in models:
        yield from data_requirements(model, groups, data)
        yield from at_an_inspection(plan, model, now, "now")


def _unaccounted(units: Number, now: Number) -> InputError:
    listing = (
        f"{show(units)} are unaccounted for: list those that still run as survivors at {Remedy('now', now)}"
    )
    return InputError(listing, ", or use ", Remedy("ss.with_survivors(data, plan, now=now)"), ".")


def at_an_inspection(plan: Plan, model: Lifetime, time: Number, name: str) -> Iterator[Requirement]:
    """Where failures are found only now and then, nothing is known of the times between."""
    if plan.inspections is not None and plan.inspections.every is None:
        raise InputError(
            "Inspections(per_step=...) move with the change times, so a running test cannot have them. "
            "Use Inspections(every=...)."
        )
    if (gap := plan._time_grain(model)) is not None:
        gaps = namespace(time).where(time < np.inf, time, 0.0) / gap
        yield Requirement(
            (abs(gaps - gaps.round()) < ON_THE_LINE * (1 + gaps)) | (time >= plan.end),
            lambda: f"{name}={show(time)} must be a multiple of {show(gap)}, as cycles or inspections are.",
        )
