"""Where time starts in life data, in a profile and in histories that give dates or clock times."""

import numbers
from collections.abc import Mapping, Sequence

import jax
import numpy as np

from ...basics.errors import InputError
from ..columns.headers import role_of, words
from ..columns.roles import Roles, single
from ..tables.frames import cell_of
from ..tables.table import Column, Table, quoted
from .clock import Clock, Microseconds, Stamps, kind_of, says_elapsed, within_a_day
from .timestamps import moment_in

_DATE_WORDS = {"date", "datum", "day"}
_ONE_DAY = "Clock times have no date, so each was taken to be within 24 hours of the start."


def start_column(started: object) -> str | None:
    """The header that `started` names, unless it is a moment."""
    return started if isinstance(started, str) and started != "0" and not moment_in(started) else None


def join_dates_and_times(table: Table, named: Mapping[str, Sequence[str]], started: object) -> None:
    """Make one column of each pair such as 'Start Date' and 'Start Time'."""
    if cell_of(started) in (0, "0"):
        return
    roles = {tuple(words(name)): role for role, names in named.items() for name in names}
    free = [column for column in table.columns if roles.get(tuple(words(column.header))) != "ignore"]
    dates = [
        c for c in free if _DATE_WORDS & set(words(c.header)) and kind_of(c) == "date" and ":" not in c.text()
    ]
    clocks = [column for column in free if dates and _shows_a_clock(column)]
    for date in dates:
        own = [clock for clock in clocks if _subject(clock) == _subject(date)]
        if not own and not _subject(date):  # a plain 'Date' is that of the row's first clock time
            own = clocks[:1] if len(dates) == 1 else []
        if len(own) != 1:
            continue
        (clock,) = own
        clocks = [other for other in clocks if other is not clock]
        rule = f"{quoted(date.header)} and {quoted(clock.header)} must both be filled in, or neither"
        pairs = list(zip(date.cells, clock.cells, strict=True))
        table.require([(day == "") == (time == "") for day, time in pairs], clock, rule)
        by_date = tuple(words(date.header)) in roles or role_of(date.header) == "start"
        header = date.header if by_date and tuple(words(clock.header)) not in roles else clock.header
        joined = Column(header, [f"{day} {time}".strip() if day != time else day for day, time in pairs])
        table.columns = [
            joined if column is clock else column for column in table.columns if column is not date
        ]
        table.notes.append(f"{quoted(date.header)} was read as the date of {quoted(clock.header)}.")


def _shows_a_clock(column: Column) -> bool:
    if says_elapsed(column.header) or kind_of(column) in (None, "date"):
        return False
    moments = {cell: moment_in(cell) for cell in set(column.cells)}
    return all(not m or m.kind != "duration" or str(cell)[:5] == "24:00" for cell, m in moments.items())


def _subject(column: Column) -> set[str]:
    return set(words(column.header)) - _DATE_WORDS - {"time", "of", "clock", "zeit", "uhrzeit"}


def lives(clock: Clock, found: Roles, started: object) -> None:
    """Turn the times of life data into numbers. They count from `started`, or from a column of starts."""
    stamps, origin = _stamps(clock, found, ("time", "lower", "upper", "entry"), started)
    for role, own in stamps.items():
        if _are_durations(own, origin, stamps):
            found[role] = [clock.durations(own)]
            continue
        origin = _needed(clock, own, origin)
        elapsed = clock.since(own, clock.readings(origin))
        if own.kind != "date":
            if role in ("time", "upper") and len(origin.moments) == 1:
                # Out of order, a row may as well belong to a later day.
                rule = (
                    "that is earlier than the row above, and may be on another day. Add a column of dates, "
                    "or sort the rows by time if the test took less than a day"
                )
                clock.table.require(~(elapsed < np.fmax.accumulate(elapsed)), own.column, rule)
            _note_once(clock.table, _ONE_DAY)
        found[role] = [clock.column(own, elapsed, _since(origin))]


def steps(clock: Clock, found: Roles, started: object, end: object, times: str | None) -> tuple[object, bool]:
    """Turn the times of a profile into numbers. Returns its `end` as one, and whether they were moments."""
    last = clock.option("end", end) if end is not None and not _is_number(end) else None
    stamps, origin = _stamps(clock, found, ("start", "time", "end", "duration"), started, last)
    latest = None
    for role, own in stamps.items():
        if role == "duration" or times == "durations" or _are_durations(own, origin, stamps):
            if own.kind in ("date", "time of day"):
                raise clock.fault(own, next(iter(own.moments)), "which is not a duration.")
            found[role] = [clock.durations(own)]
            continue
        if origin is None and _may_be_starts(own, times):
            origin = clock.option("started", own.column.cells[0])
        origin = _needed(clock, own, origin)
        latest = clock.since(own, clock.readings(origin))
        if own.kind != "date":
            latest = np.cumsum(within_a_day(np.diff(latest, prepend=0)))
        found[role] = [clock.column(own, latest, _since(origin))]
    if last is None:
        return end, latest is not None
    if last.kind == "duration" or (latest is None and last.kind == "clock"):
        elapsed = clock.readings(last)
    else:
        elapsed = clock.since(last, clock.readings(_needed(clock, last, origin)))
        if last.kind != "date" and latest is not None:
            elapsed = latest[-1] + within_a_day(elapsed - latest[-1])
    if clock.unit is None:
        raise InputError("end= is not a number. Give one, or the table's unit, as in time_unit='hours'.")
    return clock.column(last, elapsed, "").cells[0], latest is not None


def _may_be_starts(own: Stamps, times: str | None) -> bool:
    if times or role_of(own.column.header) in ("start", "end"):
        return (times or f"{role_of(own.column.header)}s") == "starts"
    return own.kind != "clock"


def stretches(clock: Clock, found: Roles, started: object, unit: np.ndarray) -> None:
    """Turn the times of histories into numbers. They count from `started`, or each unit's first start."""
    stamps, origin = _stamps(clock, found, ("start", "stop", "entry"), started)
    start, stop = stamps.get("start"), stamps.get("stop")
    from_zero = (
        start and stop and (clock.readings(start) == 0).any() and not (clock.readings(stop) == 0).any()
    ) or not start
    for role, own in stamps.items():
        if _are_durations(own, origin, stamps) or (own.kind == "clock" and from_zero and origin is None):
            found[role] = [clock.durations(own)]
            continue
        if origin or start is None:
            origin = _needed(clock, own, origin)
            zero, counted = clock.readings(origin), _since(origin)
        else:
            _needed(clock, own, start)
            zero, counted = _first_starts(clock, start, unit), "the time since each unit's first start"
        elapsed = clock.since(own, zero)
        if own.kind != "date":
            if start and role == "stop":
                elapsed = clock.since(start, zero) + clock.since(own, clock.readings(start))
            _note_once(clock.table, _ONE_DAY)
        found[role] = [clock.column(own, elapsed, counted)]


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


def _stamps(
    clock: Clock, found: Roles, roles: Sequence[str], started: object, extra: Stamps | None = None
) -> tuple[dict[str, Stamps], Stamps | None]:
    """The columns that hold moments, by role, and the start that an option or a column gives."""
    timed = [role for role in roles if any(map(kind_of, found[role]))]
    stamps = {role: clock.stamps(column) for role in timed if (column := single(found, role))}
    origin = None
    if column := single(found, "started") if "started" in found else None:
        origin = clock.stamps(column)
        clock.table.require(
            [cell in origin.moments for cell in column.cells], column, "each row needs a start"
        )
    elif started is not None:
        origin = clock.option("started", started)
    unused = not extra and all(own.kind == "duration" for own in stamps.values())
    if started is not None and origin and origin.moments and unused:
        raise InputError("has no dates or clock times for started= to apply to. Remove it.")
    plain = [column for role in roles if role not in timed for column in found[role]]
    clock.settle([*stamps.values(), *filter(None, [origin, extra])], plain)
    return stamps, origin


def _are_durations(own: Stamps, origin: Stamps | None, every: Mapping[str, Stamps]) -> bool:
    if own.kind != "clock":
        return own.kind == "duration"
    if origin:
        return not origin.moments  # started=0
    beside = [other for role, other in every.items() if role != "duration"]
    return says_elapsed(own.column.header) or any(other.kind == "duration" for other in beside)


def _needed(clock: Clock, own: Stamps, origin: Stamps | None) -> Stamps:
    """The origin, which must be there, and must have a date if the moments do."""
    if origin and origin.kind != "duration" and (origin.kind == "date" or own.kind != "date"):
        return origin
    example = "'2025-03-01 08:00'" if own.kind == "date" else "'08:00'"
    raise clock.fault(
        own,
        next(iter(own.moments)),
        f"a {'date' if own.kind == 'date' else 'clock time'}, so the start of the test is needed. "
        f"Give it, as in started={example}."
        + " If these are durations, give started=0."
        * (own.kind == "clock"),
    )


def _since(origin: Stamps) -> str:
    if origin.is_option:
        return f"the time since {origin.column.cells[0]}"
    return f"the time since each row's {quoted(origin.column.header)}"


def _note_once(table: Table, note: str) -> None:
    if note not in table.notes:
        table.notes.append(note)
