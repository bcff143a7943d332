"""Which columns of life data hold the times: the lives or the bounds on them, and the times of entry."""

import itertools
import re
from collections.abc import Iterable

from ...basics.labels import label_of
from ...basics.remedies import Remedy
from ..messages import complaint, listed
from ..placing import IN_STEP
from ..questions import Answer, Question
from ..tables.table import Column
from ..times.stamps import kind_of, says_elapsed
from .headers import (
    bare,
    edge_in,
    may_be_time,
    names_a_unit,
    names_last_seen,
    phrases,
    speaks_of_censoring,
    words,
)
from .reader import Reader
from .statuses import spelling

_MOMENTS = ("date", "clock", "time of day")
_SPANS = phrases("t, of, at, on, test, step, segment, interval, observation, service, age, event")


def choose_times(reader: Reader) -> None:
    """Leave a column of times, perhaps with a lower bound, or else a pair of bounds."""
    named, time_in_step = reader.named, reader.options["time_in_step"]
    has_start = reader.options["started"] is not None
    if "time" in named and "upper" in named:
        raise complaint("give either {time}, or {lower} and {upper}.")
    if "time" in named:
        last_seen = not reader["upper"] and all(names_last_seen(column.header) for column in reader["lower"])
        reader.move(reader["upper"] + ([] if last_seen or "lower" in named else reader["lower"]), "unused")
    elif "upper" in named or ("lower" in named and reader["upper"]):
        reader.move(reader["time"], "unused")
    if not reader["time"] and not reader["upper"]:
        _look_further(reader, has_start)
    _set_apart(reader, has_start)
    if reader["time"] and not reader["lower"]:
        # Without a lower bound, 'First failed' or 'Failed by' is only another column.
        reader.move([column for column in reader["upper"] if "upper" not in bare(column.header)], "unused")
    time, lower, upper = map(reader.single, ("time", "lower", "upper"))
    stray = False
    if time and lower and "lower" not in named:
        stray = not names_last_seen(lower.header)
        # The day of an inspection says nothing beside hours of running.
        if lower.is_empty or (kind_of(lower) == "date" and not kind_of(time)):
            reader.move([lower], "unused")
    if stray or bool(time) == bool(upper) or (upper and not lower):
        raise _which_times(reader)
    if time and "time" not in named and not time_in_step and re.search("step|stage", bare(time.header)):
        plan = {"plan": ...} if reader.options["plan"] is None else {}
        answers = [Answer(IN_STEP, **plan, time_in_step=True), Answer("if they do not", time=time.header)]
        raise Question(f"{time} seems to count from the start of each step.", answers=answers)
    last = time or upper
    assert last
    if time_in_step and (kind_of(last) in ("date", "time of day") or reader["started"]):
        rule = "dates and clock times do not count from the start of a step. Remove {time_in_step}."
        raise complaint(rule, time_in_step=None)
    if not (has_start or reader["started"]) and kind_of(last) in _MOMENTS and not says_elapsed(last.header):
        starts = _unused_suggesting(reader, "start") or edges(reader["unused"], "start")
        reader.move([column for column in starts if kind_of(column) in _MOMENTS], "started")


def choose_entry(reader: Reader) -> None:
    """Leave the column of entry times, if any. Such headers also stand over row numbers and flags."""
    column = reader.single("entry")
    if column is None or "entry" in reader.named:
        return
    header = words(column.header)
    numbers_rows = all(label_of(cell) == row for row, cell in enumerate(column.cells, 1))
    if header == ["entry"] and numbers_rows and len(column.cells) > 2:
        reader.note(f"{column} was taken to number the rows. If it holds times, give entry={column}.")
        reader.move([column], "ignore")
    may_flag = header[-1] in ("truncated", "entered") or header[0] in ("late", "delayed")
    if may_flag and set(map(spelling, column.distinct)) - {"", "0"} == {"1"}:
        raise Question(
            f"{column} may hold times of entry, or only mark the units that entered late.",
            answers=[Answer(entry=column.header), Answer(ignore=column.header)],
        )


def _set_apart(reader: Reader, has_start: bool) -> None:
    """Of several columns of times, those of a start or of the survivors alone do not hold the lives."""
    times = reader["time"]
    moments = [column for column in times if kind_of(column) in _MOMENTS]
    starts = edges(times, "start") or [column for column in moments if "in" in words(column.header)]
    others = [
        column
        for column in times
        if column in starts or (speaks_of_censoring(column.header) and "" in column.cells)
    ]
    reader.move(others if len(others) < len(times) else [], "unused")
    if len(starts) == 1 and moments == times != others and not has_start:
        reader.move(starts, "started")


def edges(columns: Iterable[Column], edge: str) -> list[Column]:
    """The columns whose headers say that they hold the times of a 'start', or of an 'end'."""
    found = []
    for column in columns:
        own, subject = edge_in(column.header)
        is_time = column.suggests == "time" or may_be_time(column.header) or set(subject) <= _SPANS
        if column.suggests == edge or (own == edge and column.suggests != "stress" and is_time):
            found.append(column)
    return found


def ramps(stresses: Iterable[Column]) -> dict[Column, Column]:
    """The pairs such as 'Start Temp' and 'End Temp'."""
    found = {column: edge_in(column.header) for column in stresses}
    pairs = itertools.product(found, repeat=2)
    return {a: b for a, b in pairs if found[a][0] == "start" and found[b] == ("end", found[a][1])}


def _which_times(reader: Reader) -> Question:
    free = reader["unused"]
    problem = (
        f"needs one column of times or two of bounds, but its columns are {listed(reader.table.columns)}."
    )
    starts, ends = edges(free, "start"), edges(free, "end")
    if starts and ends and any(names_a_unit(c.header) and len(c.distinct) < len(c.cells) for c in free):
        histories = " Its rows seem to be stretches of each unit's stress history, so use "
        return Question(problem, histories, Remedy("ss.read_histories"), ".")
    dated = [column for column in free if starts and may_be_time(column.header) and column not in starts]
    times = reader["time"] or ends or dated or [c for c in free if not c.suggests and c not in starts]
    pairs = itertools.product(reader["lower"] or starts, reader["upper"] or reader["time"] or ends)
    answers = [Answer(time=column.header) for column in times]
    answers += [
        Answer("if each unit failed between the two", lower=a.header, upper=b.header) for a, b in pairs
    ]
    return Question(
        problem, answers=answers + ([] if times else [Answer(time=...), Answer(lower=..., upper=...)])
    )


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
    spans = [c for edge in ("start", "end") for c in edges(reader["unused"], edge)[:1] if not kind_of(c)]
    reader.move(plain or (likely if has_start or len(spans) < 2 else []), "time")
    if len(reader["time"]) == 1:
        reader.note(f"{reader['time'][0]} was taken to hold the times.")


def _may_hold_times(column: Column) -> bool:
    if kind_of(column):
        return True
    numeric = any(str(cell)[:1].isdigit() for cell in column.cells[:200])
    return numeric and may_be_time(column.header) and column.suggests != "label"


def _unused_suggesting(reader: Reader, role: str) -> list[Column]:
    return [column for column in reader["unused"] if column.suggests == role]
