"""Failures in a test with inspections, where each is found at the first inspection after it."""

from collections.abc import Iterator

import numpy as np

from ..basics.component import Flags
from ..basics.errors import InputError, InputWarning, Requirement, warn
from ..basics.text import show
from ..numerics.arrays import is_concrete, namespace
from ..numerics.compilation import compiled
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..schemes.exits import AS_WRITTEN
from .data import Data, DataColumn, FlagColumn, each_row

_AS_WINDOWS = (
    "The plan has inspections, so a failure that is recorded at one is taken to lie between it and the one "
    "before; the ends of a step count as inspections. If the times are exact, leave the inspections out of "
    "the plan."
)
_AS_EXACT = (
    "The plan has inspections, but some failures are recorded between them, and their times are taken to be "
    "exact. If they were found at readouts, correct the plan's inspections, or give the time at which each "
    "unit was last seen working as well."
)


def inspections_around(plan: Plan, time: DataColumn) -> tuple[DataColumn, DataColumn]:
    """The last inspection before each time, and the first from then on. A step's ends are inspections too."""
    assert plan.inspections is not None
    xp, every = namespace(plan, time), plan.inspections.every
    starts = xp.asarray(plan.profile.starts)
    origin, width = 0.0, every
    if every is None:
        step = xp.searchsorted(starts[1:], time * (1 - AS_WRITTEN))
        lengths = xp.where(plan.durations > 0, plan.durations, 1.0)
        origin, width = starts[step], lengths[step] / plan.inspections.per_step
    # A time that rounding has put just after an inspection belongs to it.
    time = time - xp.minimum(AS_WRITTEN * time, width / 4)
    ends = xp.sort(xp.concatenate([starts, xp.asarray([plan.end, np.inf])]))
    cell, place = xp.ceil((time - origin) / width), xp.searchsorted(ends[1:-1], time)
    before = xp.maximum(origin + (cell - 1) * width, ends[place])
    return before, xp.minimum(origin + cell * width, ends[place + 1])


def is_as_written(time: DataColumn, planned: DataColumn) -> Flags:
    """Whether recorded times are those of the plan."""
    return abs(time - planned) <= AS_WRITTEN * planned


def found_at_inspections(plan: Plan, data: Data, discrete: bool, remedy: str) -> Iterator[Requirement]:
    """That each failure lies in a window from one of the plan's inspections to the next, if it has any."""
    if plan.inspections is None:
        return
    xp, (before, at) = namespace(plan, data), inspections_around(plan, data.time)
    after = xp.full(len(data), np.nan) if data.after is None else data.after
    after = xp.where(xp.isnan(after), data.time - discrete, after)
    found = (data.count * data.failed == 0) | (is_as_written(data.time, at) & is_as_written(after, before))

    def complaint() -> str | InputError:
        row = np.argmin(found)
        seen = f"after {show(after[row])}" if after[row] < data.time[row] else "at that very time"
        rule = (
            f"the unit failed {seen}, while the plan inspects at {show(before[row])} and next at "
            f"{show(at[row])} (the ends of a step are inspections too), {remedy}"
        )
        return each_row(data, found, "time", rule).complaint()

    yield Requirement(found, complaint)


def with_windows(data: Data, groups: Groups, warning: bool) -> Data:
    """The data with a window for each failure that has only the time of its readout, and a note on that.

    Not every result has notes, so a `warning` repeats them if a failure was recorded at an inspection.
    """
    if all(plan.inspections is None for plan in groups.plans):
        return data
    if is_concrete((data, groups)):
        after, readouts, exact = _windows(data, groups)
        moved = bool(np.any(readouts & ~exact))
    else:
        after, exact = _windows_in_a_trace(data.unchecked(notes=()), groups)[0], False
        moved = readouts = data.after is None  # no more is known of traced data
    due = {_AS_WINDOWS: moved, _AS_EXACT: np.any(exact)}
    notes = [note for note in due if due[note] and note not in data.notes]
    if warning and notes and np.any(readouts):
        warn(" ".join(notes), InputWarning)
    return data.unchecked(
        after=None if data.after is None and not moved else after, notes=(*data.notes, *notes)
    )


def _windows(data: Data, groups: Groups) -> tuple[DataColumn, FlagColumn, FlagColumn]:
    """The new `after`; the failures at an inspection that came without one; and those that still lack one."""
    xp = namespace(data, groups)
    after = xp.full(len(data), np.nan) if data.after is None else data.after
    readouts = exact = xp.zeros(len(data), bool)
    for index, plan in enumerate(groups.plans):
        if plan.inspections is not None:
            own = data.failed & (data.count > 0) & (True if data.group is None else data.group == index)
            before, at = inspections_around(plan, data.time)
            found = own & is_as_written(data.time, at)
            # Where most failures were seen between inspections, one that falls on an inspection is chance.
            usual = 2 * xp.sum(data.count * found) >= xp.sum(data.count * own)
            readouts = readouts | (found & xp.isnan(after))
            after = xp.where(found & xp.isnan(after) & usual, before, after)
            exact = exact | (own & xp.isnan(after))
    return after, readouts, exact


_windows_in_a_trace = compiled(_windows)
