"""Where time starts in life data, in a profile and in histories that give dates or clock times."""

import numbers

import jax
import numpy as np

from ..columns.reader import Reader
from ..messages import complaint
from ..questions import Answer, Question
from .clock import Clock, Microseconds, within_a_day
from .stamps import Stamps, expect_one_unit

_ONE_DAY = "Clock times have no date, so each was taken to be within 24 hours of the start."


def convert_lives(reader: Reader) -> None:
    """Turn the times of life data into numbers. They count from `started`, or from a column of starts."""
    clock = Clock(reader, ("time", "lower", "upper", "entry"))
    expect_one_unit(reader.columns("time", "lower", "upper", "entry", "started", "end"))
    for role, own in clock.moments():
        elapsed = clock.since_start(own)
        if (start := reader.single("started")) and role == "time" and not (elapsed >= 0).any():
            answers = [Answer(time=start.header, started=own.column.header)]
            raise Question(f"{own.column} is before {start} in every row.", answers=answers)
        if own.kind != "date":
            if role in ("time", "upper") and clock.start and len(clock.start.moments) == 1:
                # Out of order, a row may as well belong to a later day.
                own.column.require(
                    ~(elapsed < np.fmax.accumulate(elapsed)),
                    "that is earlier than the row above, and may be on another day. Add a column of dates, "
                    "or sort the rows by time if the test took less than a day",
                )
            _note_one_day(reader)
        clock.store(role, elapsed)


def convert_steps(reader: Reader) -> tuple[object, bool]:
    """Turn the times of a profile into numbers. Returns its `end` as one, and whether they were moments."""
    end, times, latest = reader.options["end"], reader.options["times"], None
    clock = Clock(reader, ("start", "time", "end", "duration"), None if _is_number(end) else end)
    for role, own in clock.moments(durations=clock.stamps if times == "durations" else ["duration"]):
        if clock.start is None and _may_be_starts(own, times):
            clock.start = clock.option("started", own.column.cells[0])
        latest = clock.since_start(own)
        if own.kind != "date":
            latest = np.cumsum(within_a_day(np.diff(latest, prepend=0)))
        clock.store(role, latest)
    if (last := clock.end) is None:
        return end, latest is not None
    if last.kind == "duration" or (latest is None and last.kind == "clock"):
        elapsed = clock.readings(last)
    else:
        elapsed = clock.since_start(last)
        if last.kind != "date" and latest is not None:
            elapsed = latest[-1] + within_a_day(elapsed - latest[-1])
    if clock.unit is None:
        raise complaint(
            "{end} is not a number. Give one, or the table's unit, as in {time_unit}.", time_unit="hours"
        )
    return clock.in_units(last, elapsed)[0], latest is not None


def _may_be_starts(own: Stamps, times: str | None) -> bool:
    if times or own.column.suggests in ("start", "end"):
        return (times or f"{own.column.suggests}s") == "starts"
    return own.kind != "clock"


def convert_histories(reader: Reader, unit: np.ndarray) -> None:
    """Turn the times of histories into numbers. They count from `started`, or each unit's first start."""
    clock = Clock(reader, ("start", "stop", "entry"))
    expect_one_unit(reader.columns("start", "stop", "entry"))
    start, stop = clock.stamps.get("start"), clock.stamps.get("stop")
    starts_alone_at_zero = start and stop and 0 in clock.readings(start) and 0 not in clock.readings(stop)
    from_zero = starts_alone_at_zero or not start
    clocks = [role for role, own in clock.stamps.items() if own.kind == "clock"]
    for role, own in clock.moments(durations=clocks if from_zero and clock.start is None else ()):
        origin = clock.origin(own, clock.start or start)
        zero = clock.readings(origin) if clock.start else _first_starts(clock, origin, unit)
        elapsed = clock.since(own, zero)
        if own.kind != "date":
            if start and role == "stop":
                elapsed = clock.since(start, zero) + clock.since(own, clock.readings(start))
            _note_one_day(reader)
        clock.store(role, elapsed, "" if clock.start else "the time since each unit's first start")


def _first_starts(clock: Clock, start: Stamps, unit: np.ndarray) -> Microseconds:
    readings = clock.readings(start)
    if start.kind != "date":
        return readings[np.unique(unit, return_index=True)[1]][unit]
    first = np.full(unit.max() + 1, np.nan)
    np.fmin.at(first, unit, readings)
    return first[unit]


def _is_number(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real)


def _note_one_day(reader: Reader) -> None:
    if _ONE_DAY not in reader.table.notes:
        reader.note(_ONE_DAY)
