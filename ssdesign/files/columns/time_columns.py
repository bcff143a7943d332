"""Which columns of life data hold the times: one of lives, or two of bounds on them."""

import re
from collections.abc import Mapping, Sequence

from ...basics.errors import InputError
from ...basics.remedies import Remedy
from ..tables.table import Column, Table, quoted
from ..times.clock import kind_of, says_elapsed
from .headers import bare, may_be_time, names_last_seen, role_of, words
from .roles import Roles, is_empty, listed, move, single

_START_WORDS = {"start", "started", "begin", "in", "installed", "install"}
_MOMENTS = ("date", "clock", "time of day")


def choose_times(
    table: Table, found: Roles, named: Mapping[str, Sequence[str]], time_in_step: bool, has_start: bool
) -> None:
    """Leave a column of times, perhaps with a lower bound, or else a pair of bounds."""
    if "time" in named and "upper" in named:
        raise InputError("give either time=, or lower= and upper=.")
    if "time" in named and "lower" not in named:
        last_seen = not found["upper"] and all(names_last_seen(column.header) for column in found["lower"])
        _leave_out(found, "upper", *["lower"] * (not last_seen))
    elif "time" in named:
        _leave_out(found, "upper")
    elif "upper" in named or ("lower" in named and found["upper"]):
        _leave_out(found, "time")
    if not found["time"] and not found["upper"]:
        _look_further(table, found, named, has_start)
    if len(found["time"]) == 2 and not has_start and all(kind_of(c) in _MOMENTS for c in found["time"]):
        starts = [column for column in found["time"] if _START_WORDS & set(words(column.header))]
        move(found, starts if len(starts) == 1 else [], "started")
    if found["time"] and not found["lower"]:
        # Without a lower bound, 'First failed' or 'Failed by' is only another column.
        found["unused"] += [column for column in found["upper"] if "upper" not in bare(column.header)]
        found["upper"] = [column for column in found["upper"] if "upper" in bare(column.header)]
    time, lower, upper = (single(found, role) for role in ("time", "lower", "upper"))
    stray = False
    if time and lower and "lower" not in named:
        stray = not names_last_seen(lower.header)
        # The day of an inspection says nothing beside hours of running.
        if is_empty(lower) or (kind_of(lower) == "date" and not kind_of(time)):
            _leave_out(found, "lower")
    if stray or bool(time) == bool(upper) or (upper and not lower):
        spans = {"start", "end"} <= {role_of(column.header) for column in table.columns}
        raise InputError(
            f"needs one column of times or two of bounds, but its columns are {listed(table.columns)}. "
            "Name them with time=, or with lower= and upper=."
            + f" If the rows are stretches of each unit's stress history, use {Remedy('ss.read_histories')}."
            * spans
        )
    if time and "time" not in named and not time_in_step and re.search("step|stage", bare(time.header)):
        raise InputError(
            f"{time.header!r} seems to count from the start of each step. Give plan= and time_in_step=True "
            f"if it does, or time={time.header!r} if it counts from the start of the test."
        )
    last = time or upper
    assert last
    if time_in_step and (kind_of(last) in ("date", "time of day") or found["started"]):
        raise InputError("dates and clock times do not count from the start of a step. Remove time_in_step.")
    if not (has_start or found["started"]) and kind_of(last) in _MOMENTS and not says_elapsed(last.header):
        move(found, [c for c in _with_role(found, "start") if kind_of(c) in _MOMENTS], "started")


def _look_further(table: Table, found: Roles, named: Mapping[str, Sequence[str]], has_start: bool) -> None:
    """Find the times where no header plainly names them."""
    starts, ends = _with_role(found, "start"), _with_role(found, "end")
    if len(starts) == len(ends) == 1 and not found["lower"] and not found["status"]:
        counted = found["count"] and (has_start or not kind_of(starts[0]))
        if counted or "*" in starts[0].cells or "*" in ends[0].cells:
            table.notes.append(f"{listed(starts + ends)} were read as bounds on each life, as in Minitab.")
            move(found, starts, "lower")
            move(found, ends, "upper")
            return
    if starts and ends and not kind_of(ends[0]):
        return
    likely = [
        column
        for role in ("unused", "status", "count", "stress")
        for column in found[role]
        if role not in named and role_of(column.header) != "start" and _may_hold_times(column)
    ]
    plain = [
        column for column in likely if kind_of(column) not in _MOMENTS and role_of(column.header) != "end"
    ]
    move(found, plain or likely, "time")
    if len(found["time"]) == 1:
        table.notes.append(f"{quoted(found['time'][0].header)} was taken to hold the times.")


def _may_hold_times(column: Column) -> bool:
    if kind_of(column):
        return True
    numeric = any(str(cell)[:1].isdigit() for cell in column.cells[:200])
    return numeric and may_be_time(column.header) and role_of(column.header) != "label"


def _with_role(found: Roles, role: str) -> list[Column]:
    return [column for column in found["unused"] if role_of(column.header) == role]


def _leave_out(found: Roles, *roles: str) -> None:
    move(found, [column for role in roles for column in found[role]], "unused")
