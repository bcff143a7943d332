"""A plan as people read it: its plain numbers, the steps to skip, and the digits that its times need."""

import dataclasses
from collections.abc import Mapping, Sequence

import jax
import numpy as np
from jaxtyping import Bool, Float, PyTree

from ..basics.component import Component
from ..basics.labels import group_name
from ..basics.status import Status
from ..basics.text import plain, show
from ..numerics.arrays import NDArray, Number, Numbers
from ..profiles.base import ROUNDING, ByStep, Levels, Profile
from ..profiles.steps import Steps
from .groups import AnyPlan, Groups, as_groups
from .plan import Plan

_EMPTY = 1e-9  # a step that takes less of the time is only the sliver that a search leaves
_FEWEST_DIGITS, _MOST_DIGITS = 5, 15
_POINTS, _FEWEST_POINTS = 1024, 8  # of an outline; of each of its pieces
_NO_FAILURES = 0.005  # would be printed as none
_FAR = 1e6  # times the start of an endless step


def profile_of(plan: Plan | Groups) -> dict[str, PyTree]:
    """The numbers of a plan, with None for any that is not finite."""
    if isinstance(plan, Groups):
        return {"groups": [profile_of(each) for each in plan.plans]}
    fields = plan.profile.shown_fields() if isinstance(plan.profile, Steps) else {"profile": plan.profile}
    figures = {name: plain_form(value) for name, value in fields.items()}
    units = int(plan.units) if plan.units % 1 == 0 else plain(plan.units)
    return figures | {"end": plain(plan.end), "units": units}


def plain_form(value: object, with_parameters: bool = True) -> PyTree:
    """A value as JSON can hold it. A component becomes its `type` and its fields, as in a study file."""
    if isinstance(value, Component):
        return {"type": type(value).__name__} | {
            field.name: plain_form(getattr(value, field.name), with_parameters)
            for field in dataclasses.fields(value)
            if with_parameters or not (value.declaration(field) or {}).get("parameter")
        }
    if isinstance(value, tuple | list):
        return [plain_form(entry, with_parameters) for entry in value]
    if isinstance(value, str | int | None):
        return value
    return plain(value) if isinstance(value, float) or hasattr(value, "dtype") else type(value).__name__


def outline(profile: Profile, until: float) -> tuple[Float[np.ndarray, "levels"], Levels]:
    """Times and stresses, between which straight lines follow a profile until a time or for one cycle."""
    edges = np.append(profile.pieces, np.inf) if profile.cycle is None else np.asarray(profile.cycle)
    edges = np.unique(np.minimum(edges, until))
    count = 1 if profile.step_stresses is not None else max(_FEWEST_POINTS, _POINTS // (len(edges) - 1))
    times = np.linspace(edges[:-1], edges[1:], count + 1, axis=1)
    return times.ravel(), np.asarray(profile.stresses_at(_just_inside(times).ravel()))


def _just_inside(times: Float[np.ndarray, "pieces points"]) -> Float[np.ndarray, "pieces points"]:
    """The stress may jump at either end of a piece."""
    margin = ROUNDING * times[:, -1:]
    return np.clip(times, times[:, :1] + margin, times[:, -1:] - margin)


def steps_to_list(plan: Plan) -> Bool[np.ndarray, "steps"]:
    """Which steps a table shows: each that was asked for, but no jump of a profile or knot past the end."""
    return np.asarray(plan.durations > 0) | plan._has_steps


def is_unreached(failures: Float[NDArray, "steps"]) -> Bool[NDArray, "steps"]:
    """Which steps come after all but a sliver of the expected failures."""
    later = np.tri(len(failures)).T
    return (later * failures[None, :]).sum(axis=1) < _EMPTY * failures.sum()


def empty_steps(plan: Plan, status: Status) -> np.ndarray:
    """Which steps a search that ended with `status` has left without any time."""
    if status == Status.OK:
        return np.zeros(len(plan.durations), bool)
    # Beside a very late end every step is a sliver, so the last change is the first yardstick.
    empty = is_sliver(plan.durations, plan.starts[-1])
    return empty if empty.any() or np.isinf(plan.end) else is_sliver(plan.durations, plan.end)


def is_sliver(durations: ByStep, yardstick: Number) -> np.ndarray:
    """Which steps take no time to speak of, beside a time that matters."""
    return np.asarray(durations) <= _EMPTY * np.asarray(yardstick)


def digits_for(plan: Plan, empty: np.ndarray) -> int:
    """Five digits, or more if a step is too short to show in five, or a time too long."""
    shown = ~empty & np.isfinite(plan.stops) & (plan.durations > 0)
    stops, durations = np.asarray(plan.stops)[shown], np.asarray(plan.durations)[shown]
    to_tell_apart = np.ceil(np.log10(np.max(stops / durations, initial=1.0))) + 3
    to_the_unit = np.log10(np.max(stops, initial=1.0)) + 1
    return int(np.clip(max(to_tell_apart, to_the_unit), _FEWEST_DIGITS, _MOST_DIGITS))


def stresses_in_words(plan: Plan) -> list[str]:
    """The stress in each step, or where it starts and ends."""
    profile = plan.profile
    if plan._has_steps:
        return [show(stress, 6) for stress in plan.stresses]
    if profile.cycle is not None:
        stresses = _tidy(outline(profile, np.inf)[1])
        return [f"{show(stresses.min(axis=0), 6)} to {show(stresses.max(axis=0), 6)}, cycling"]
    starts, endless = np.asarray(plan.starts), np.isinf(plan.stops)
    stops = np.where(endless, _FAR * (starts + 1), plan.stops)
    times = np.linspace(starts, stops, max(_FEWEST_POINTS, _POINTS // len(starts)), axis=1)
    inside = _just_inside(times)
    inside[endless, 0] = starts[endless] + ROUNDING * (starts[endless] + 1)
    stresses = np.asarray(profile.stresses_at(inside.ravel()))
    by_step = stresses.reshape(*times.shape, *stresses.shape[1:])
    return [_path_in_words(*each) for each in zip(by_step, endless, strict=True)]


def _path_in_words(stresses: Levels, endless: bool) -> str:
    if endless:
        first = show(_tidy(stresses[:1], np.minimum(abs(stresses[1]), 1))[0], 6)
        return first if np.allclose(stresses, stresses[:1]) else f"from {first}"
    stresses = _tidy(stresses)
    ends = stresses[[0, -1]]
    first, last = (show(stress, 6) for stress in ends)
    extremes, of_ends = ([show(x, 6) for x in (own.min(axis=0), own.max(axis=0))] for own in (stresses, ends))
    text = first if first == last else f"{first} to {last}"
    return text if extremes == of_ends else f"{text}, between {extremes[0]} and {extremes[1]}"


def _tidy(stresses: Levels, size: Levels | None = None) -> Levels:
    """Just inside a piece, a stress of zero reads as a tiny one."""
    size = abs(stresses).max(axis=0) if size is None else size
    return np.where(abs(stresses) < _EMPTY * size, 0.0, stresses)


def step_table(
    plan: AnyPlan,
    counts: Mapping[str, Numbers],
    skipped: Sequence[np.ndarray] | None = None,
    form: str = ".2f",
    labels: Sequence[str] = (),
) -> dict[str, list[str]]:
    """The columns of a timetable, with some counts for each step. The last one marks the steps to skip."""
    names, labels = ["Group", "Units", "Step", "Stress", "Start", "End"], as_groups(plan).labels or labels
    by_step, rows = iter(np.column_stack(list(counts.values()))), []
    for group, each in enumerate(jax.device_get(plan.plans)):
        empty = np.zeros(len(each.stops), bool) if skipped is None else skipped[group]
        digits, listed, stop = digits_for(each, empty), steps_to_list(each), "0"
        for step, stress in enumerate(stresses_in_words(each)):
            start, stop = stop, stop if empty[step] else show(each.stops[step], digits)
            found = next(by_step)
            if listed[step] or found[0] > _NO_FAILURES:
                cells = [
                    group_name(labels, group, 1),
                    show(each.units, 6),
                    str(step + 1),
                    stress,
                    start,
                    stop,
                ]
                rows.append([*cells, *(format(count, form) for count in found), "skip" * bool(empty[step])])
    columns = {name: [row[at] for row in rows] for at, name in enumerate([*names, *counts, ""])}
    return columns if plan.plans[0] is not plan else dict(list(columns.items())[2:])
