"""Which columns of life data hold the times: one of lives, or two of bounds on them."""

import re

from ...basics.errors import InputError
from ...basics.remedies import Remedy
from ..messages import complaint, listed
from ..tables.table import Column
from ..times.stamps import kind_of, says_elapsed
from .headers import bare, may_be_time, names_last_seen, words
from .reader import Reader

_START_WORDS = {"start", "started", "begin", "in", "installed", "install"}
_MOMENTS = ("date", "clock", "time of day")


def choose_times(reader: Reader) -> None:
    """Leave a column of times, perhaps with a lower bound, or else a pair of bounds."""
    named, time_in_step = reader.named, reader.options["time_in_step"]
    has_start = reader.options["started"] is not None
    if "time" in named and "upper" in named:
        raise complaint("give either {time}, or {lower} and {upper}.")
    if "time" in named and "lower" not in named:
        last_seen = not reader["upper"] and all(names_last_seen(column.header) for column in reader["lower"])
        _leave_out(reader, "upper", *["lower"] * (not last_seen))
    elif "time" in named:
        _leave_out(reader, "upper")
    elif "upper" in named or ("lower" in named and reader["upper"]):
        _leave_out(reader, "time")
    if not reader["time"] and not reader["upper"]:
        _look_further(reader, has_start)
    if len(reader["time"]) == 2 and not has_start and all(kind_of(c) in _MOMENTS for c in reader["time"]):
        starts = [column for column in reader["time"] if _START_WORDS & set(words(column.header))]
        reader.move(starts if len(starts) == 1 else [], "started")
    if reader["time"] and not reader["lower"]:
        # Without a lower bound, 'First failed' or 'Failed by' is only another column.
        reader.move([column for column in reader["upper"] if "upper" not in bare(column.header)], "unused")
    time, lower, upper = map(reader.single, ("time", "lower", "upper"))
    stray = False
    if time and lower and "lower" not in named:
        stray = not names_last_seen(lower.header)
        # The day of an inspection says nothing beside hours of running.
        if lower.is_empty or (kind_of(lower) == "date" and not kind_of(time)):
            _leave_out(reader, "lower")
    if stray or bool(time) == bool(upper) or (upper and not lower):
        spans = {"start", "end"} <= {column.suggests for column in reader.table.columns}
        histories = " If the rows are stretches of each unit's stress history, use {}."
        raise InputError(
            f"needs one column of times or two of bounds, but its columns are {reader.table.headers}. ",
            complaint("Name them with {time}, or with {lower} and {upper}."),
            complaint(histories, Remedy("ss.read_histories")) if spans else "",
        )
    if time and "time" not in named and not time_in_step and re.search("step|stage", bare(time.header)):
        raise InputError(
            f"{time} seems to count from the start of each step. ",
            complaint("Give {plan} and {time_in_step} if it does, ", time_in_step=True),
            complaint("or {time} if it counts from the start of the test.", time=time.header),
        )
    last = time or upper
    assert last
    if time_in_step and (kind_of(last) in ("date", "time of day") or reader["started"]):
        rule = "dates and clock times do not count from the start of a step. Remove {time_in_step}."
        raise complaint(rule, time_in_step=None)
    if not (has_start or reader["started"]) and kind_of(last) in _MOMENTS and not says_elapsed(last.header):
        reader.move([c for c in _unused_suggesting(reader, "start") if kind_of(c) in _MOMENTS], "started")


def _look_further(reader: Reader, has_start: bool) -> None:
    """Find the times where no header plainly names them."""
    starts, ends = _unused_suggesting(reader, "start"), _unused_suggesting(reader, "end")
    if len(starts) == len(ends) == 1 and not reader["lower"] and not reader["status"]:
        counted = reader["count"] and (has_start or not kind_of(starts[0]))
        if counted or "*" in starts[0].cells or "*" in ends[0].cells:
            reader.note(f"{listed(starts + ends)} were read as bounds on each life, as in Minitab.")
            reader.move(starts, "lower")
            reader.move(ends, "upper")
            return
    if starts and ends and not kind_of(ends[0]):
        return
    likely = [
        column
        for role in ("unused", "status", "count", "stress")
        for column in reader[role]
        if role not in reader.named and column.suggests != "start" and _may_hold_times(column)
    ]
    plain = [column for column in likely if kind_of(column) not in _MOMENTS and column.suggests != "end"]
    reader.move(plain or likely, "time")
    if len(reader["time"]) == 1:
        reader.note(f"{reader['time'][0]} was taken to hold the times.")


def _may_hold_times(column: Column) -> bool:
    if kind_of(column):
        return True
    numeric = any(str(cell)[:1].isdigit() for cell in column.cells[:200])
    return numeric and may_be_time(column.header) and column.suggests != "label"


def _unused_suggesting(reader: Reader, role: str) -> list[Column]:
    return [column for column in reader["unused"] if column.suggests == role]


def _leave_out(reader: Reader, *roles: str) -> None:
    reader.move(reader.columns(*roles), "unused")
