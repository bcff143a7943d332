"""Times that only rounding parts from a time of the plan.

It decides a failure's step: 3 × 0.1 is later than a change at 0.3.
"""

from collections.abc import Sequence
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Float, Int

from ..basics.component import Flags
from ..numerics.arrays import NDArray, as_meant, is_concrete, namespace, without_gradient
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from .data import TIME_ROUNDING, Data, DataColumn, coincide
from .readouts import inspections_around

_Marks: TypeAlias = Float[NDArray, "plans marks"]
_Members: TypeAlias = Int[NDArray, "rows"]  # the index of each row's plan


def at_planned_times(data: Data, plans: Sequence[Plan]) -> Data:
    """The data with every time that is within rounding of a knot, an inspection or an end put at it."""
    times = {name: own for name in ("time", "after", "entry") if (own := getattr(data, name)) is not None}
    arguments = times, data.group, plans, data._rounding
    if not is_concrete(arguments):
        return data.unchecked(**_moved_in_a_trace(*arguments), _rounding=TIME_ROUNDING)
    # A window may be NaN and an end infinite, and a user's knots may be worked out in JAX.
    with np.errstate(all="ignore"), jax.ensure_compile_time_eval():
        return data.unchecked(**_moved(*arguments), _rounding=TIME_ROUNDING)


def _moved(
    times: dict[str, DataColumn], group: DataColumn | None, plans: Sequence[Plan], rounding: float
) -> dict[str, DataColumn]:
    xp = namespace(times, group, plans)
    times = {name: xp.asarray(column) for name, column in times.items()}
    group = xp.zeros(len(times["time"])) if group is None else xp.asarray(group)
    members = xp.clip(xp.nan_to_num(group), 0, len(plans) - 1).astype(int)
    marks = _table([xp.append(plan.profile.pieces, plan.end) for plan in plans])

    def moved(time: DataColumn) -> DataColumn:
        # Later ones overrule: whole cycles, then what recurs, then the plan's own numbers.
        found = xp.where(coincide(time, time.round()), time.round(), time)
        for index, plan in enumerate(plans):
            for mark in _recurring(plan, time):
                found = xp.where((members == index) & coincide(time, mark, rounding), mark, found)
        nearest = members, _nearest(marks, members, time)
        mark = marks[nearest]
        found = xp.where(coincide(time, mark, rounding) | _was_narrowed(time, marks, nearest), mark, found)
        return found if xp is np else time + without_gradient(found - time)

    new = {name: moved(column) for name, column in times.items()}
    if "after" in new:  # a window that closes is an exact failure
        closed = (new["after"] >= new["time"]) & (times["after"] < times["time"])
        new["after"] = xp.where(closed, np.nan, new["after"])
    if "entry" in new:
        closed = (new["entry"] >= new["time"]) & (times["entry"] < times["time"])
        new["entry"] = xp.where(closed, new["time"] * (1 - np.finfo(float).eps), new["entry"])
    return new


_moved_in_a_trace = compiled(_moved)


def _was_narrowed(time: DataColumn, marks: _Marks, nearest: tuple[_Members, _Members]) -> Flags:
    """Whether a time is what its mark becomes in a column that was float32 once, as after `tolist`."""
    mark, narrow = marks[nearest], marks.astype(np.float32)
    alike = (time.astype(np.float32) == narrow[nearest]) & (time != mark) & (mark != mark.round())
    if is_concrete(alike) and not alike.any():
        return alike
    return alike & ((time == narrow.astype(np.float64)[nearest]) | (time == as_meant(narrow)[nearest]))


def _recurring(plan: Plan, time: DataColumn) -> list[DataColumn]:
    """The inspections on either side of each time, and the nearest knot of a profile that repeats."""
    marks: list[DataColumn] = []
    inspections, edges = plan.inspections, plan.profile.cycle
    if inspections is None and edges is None:
        return marks
    xp = namespace(plan, time)
    if inspections is not None:
        marks.extend(inspections_around(plan, time))
    if edges is not None:
        edges = xp.asarray(edges)
        start = xp.floor(time / edges[-1]) * edges[-1]
        marks.append(start + edges[_nearest(edges[None], xp.zeros(len(time), int), time - start)])
    return marks


def _table(rows: list[Float[NDArray, "marks"]]) -> _Marks:
    """Each plan's marks in order, filled up with infinity."""
    xp, filling = namespace(rows), np.full(max(map(len, rows)), np.inf)
    return xp.sort(xp.stack([xp.concatenate([row, filling[len(row) :]]) for row in rows]), axis=1)


def _nearest(marks: _Marks, members: _Members, time: DataColumn) -> _Members:
    """The place of the mark nearest to each time, by bisection within the row's own plan."""
    xp, last = namespace(marks, members, time), marks.shape[1] - 1
    halfway, place = (marks[:, :-1] + marks[:, 1:]) / 2, xp.zeros_like(members)
    for power in reversed(range(last.bit_length())):
        further = xp.minimum(place + 2**power, last)
        place = xp.where(time > halfway[members, further - 1], further, place)
    return place
