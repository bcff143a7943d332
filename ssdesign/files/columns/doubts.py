"""Unused columns of life data that could change what the times mean."""

import itertools
import re

import numpy as np
from jaxtyping import Bool

from ...basics.errors import InputError
from ...basics.remedies import Remedy
from ..messages import complaint, quoted
from ..questions import Answer
from ..tables.numerals import MISSING
from ..tables.table import Column, looks_numeric
from ..times.stamps import kind_of
from .headers import bare, may_be_time, names_a_unit, speaks_of_censoring
from .reader import Reader
from .statuses import CENSORED, marks_inexact_times
from .time_columns import edges

_ROWS_SEEN = 2000  # at each end of a table, to tell whether units repeat
_SERIAL_DATES = (36526, 54789)  # the years 2000 to 2049, as a spreadsheet counts days
_PARTS = re.compile(r"(board|module|cell|chip|led|component|asset|machine|coupon)( (id|no|number))?")
_NO_TIME = MISSING | CENSORED | {"nat"}
_OUTCOME = re.compile("fail|ausfall|death|died|event|remov|replac|return|repair|cens|susp")


def doubt_the_times(reader: Reader, time: Column, failed: Bool[np.ndarray, "rows"] | None) -> None:
    """Ask about each such column."""
    unused = reader["unused"]
    for column in unused:
        _doubt_exactness(reader, column)
        if (names_a_unit(column.header) or _PARTS.fullmatch(bare(column.header))) and not reader["entry"]:
            _doubt_repeats(reader, column, time, failed)
        elif failed is None and reader["time"]:
            _doubt_gaps(reader, column)
    # Beside both a start and an end, the times are the lives between them.
    if not (reader.columns("started", "entry") or time.written or edges(unused, "end")):
        for column in edges(unused, "start"):
            _doubt_start(reader, column, time)


def _doubt_start(reader: Reader, column: Column, time: Column) -> None:
    try:
        start = np.nan_to_num(reader.numbers(column, may_be_empty=True).values)
    except InputError:
        return  # a date says nothing beside hours of running
    if not start.any() or (start > time.values).any():
        return
    problem = f"{column} is not used, but could change what {time} means."
    answers = [
        Answer(f"if units were first observed at the age in {column}", entry=column.header),
        Answer(f"if each life is {time} less {column}", started=column.header),
    ]
    if not edges([time], "end"):
        answers.append(Answer(f"if {column} has no bearing on the lives", ignore=column.header))
    if _SERIAL_DATES[0] <= start.min() and np.nanmax(time.values) < _SERIAL_DATES[1]:
        problem, answers = f"{column} and {time} look like a spreadsheet's dates, in days.", answers[1:2]
    reader.doubt(problem, answers=answers)


def _doubt_gaps(reader: Reader, column: Column) -> None:
    is_time = column.suggests == "time" or may_be_time(column.header) or kind_of(column)
    if not (is_time and _OUTCOME.search(bare(column.header))):
        return
    gaps = [cell for cell in column.distinct if isinstance(cell, str) and cell.lower() in _NO_TIME]
    if not 0 < len(gaps) < len(column.distinct):
        return
    answers = [Answer("if every unit failed", ignore=column.header)]
    if kind_of(column) == "date":
        dates_survivors = speaks_of_censoring(column.header)
        fate, option = ("failed", "failed_value") if dates_survivors else ("survived", "censored_value")
        marks = {option: gaps if len(gaps) > 1 else gaps[0]}
        answers.insert(0, Answer(f"if the units with none {fate}", status=column.header, **marks))
    reader.doubt(column.fault_in(gaps[0], "and no column gives the status."), answers=answers)


def _doubt_exactness(reader: Reader, column: Column) -> None:
    if not marks_inexact_times(column) or reader["lower"] or any(map(marks_inexact_times, reader["status"])):
        return
    problem = f"{column} is not used, but seems to say that some failures came before their time."
    ignore = Answer(f"only if {column} holds something else", ignore=column.header)
    reader.doubt(problem, answers=[Answer(f"if {column} is the status", status=column.header), ignore])


def _doubt_repeats(
    reader: Reader, column: Column, time: Column, failed: Bool[np.ndarray, "rows"] | None
) -> None:
    """A header such as 'Part' also stands over types of part, and numbers may start again in each group."""
    cells, size = column.cells, len(column.cells)
    ends = itertools.chain(range(size)[:_ROWS_SEEN], range(_ROWS_SEEN, size)[-_ROWS_SEEN:])
    rows = [row for row in ends if cells[row] != ""]
    if len({cells[row] for row in rows}) == len(rows):
        return
    keys = [column, *reader["group"], *(reader["stress"] if failed is None else ())]
    latest: dict[tuple, int] = {}
    pairs = []
    for row in sorted(rows, key=time.values.__getitem__):
        unit = tuple(key.cells[row] for key in keys)
        pairs += [(latest[unit], row)] if unit in latest else []
        latest[unit] = row
    if not pairs:
        return
    before, after = np.transpose(pairs)
    if failed is None:
        is_measured = any(
            not c.suggests and looks_numeric(c.cells[0]) for c in set(reader["unused"]) - {column}
        )
        on_schedule = 2 * len(np.unique(time.values[rows])) <= len(rows)
        repeats = (after > before).all() and len(latest) > 1 and (is_measured or on_schedule)
    else:  # a unit that has failed stays so
        repeats = not (failed[before] & ~failed[after]).any() and not failed[before].all()
    if repeats and (time.values[after] > time.values[before]).all():
        problem = complaint(
            "the unit {} in {} repeats, so the rows seem to be readings, not lives. Keep one row for each "
            "unit or, if they give its stress over time, add each row's start and use {}.",
            quoted(cells[after.min()]),
            column,
            Remedy("ss.read_histories"),
        )
        reader.doubt(problem, answers=[Answer("only if each row is a different unit", ignore=column.header)])
