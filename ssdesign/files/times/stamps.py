"""Columns of dates, clock times and durations, as they are written."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from ...basics.errors import InputError
from ..columns.headers import SECONDS_IN, TIME_UNITS, time_unit_in, words
from ..messages import Option, listed, quoted
from ..questions import Answer, Question
from ..tables.numerals import MISSING
from ..tables.table import Cell, Column
from .timestamps import Timestamp, moment_in

ZEROS = (0.0, "0", "0.0", "0,0")
_ELAPSED = {"duration", "elapsed", "life", "lifetime", "age", "ttf", "runtime", "dwell", "hold", "dauer"}
_ELAPSED |= {"cumulative", "hours", "run", "running", "operating"}


def kind_of(column: Column) -> str | None:
    """The kind of `Timestamp` that a column begins with, or None if it holds plain numbers or words."""
    filled = (cell for cell in column.cells if _is_filled(cell))
    for cell in itertools.islice(filled, 200):
        if not unit_after(cell):  # 12 h alone is a number with its unit, but not beside 1 h 30 min
            return (moment := moment_in(cell)) and moment.kind
    return None


def says_elapsed(header: str) -> bool:
    """Whether a header says that 12:30 below it is a duration."""
    every = words(header)
    return bool(_ELAPSED & set(every) or time_unit_in(header)) or " ".join(every).startswith("time to ")


def unit_after(cell: Cell) -> str | None:
    """The unit of time that follows a plain number, if any."""
    match = re.fullmatch(r"[\d.,]+ ?([a-z]+)", str(cell).lower())
    return match[1] if match and (match[1] in TIME_UNITS or match[1] == "m") else None


def unit_of(column: Column) -> str | None:
    """The unit of time that a column of plain numbers is written in, if it says."""
    return unit_after(column.cells[0]) or time_unit_in(column.header)


def expect_one_unit(columns: Iterable[Column]) -> None:
    """Raise if columns of plain numbers, which are to be compared, name different units."""
    plain = [column for column in columns if not kind_of(column) and any(map(_is_filled, column.cells))]
    units = {
        SECONDS_IN.get(unit, unit.rstrip("s")): c for c in plain if (unit := unit_of(c) or "") in TIME_UNITS
    }
    if len(units) > 1:
        raise InputError(f"{listed(units.values())} are in different units. Write them all in one.")


def _is_filled(cell: Cell) -> bool:
    return str(cell).lower() not in MISSING and str(cell).lower() != "inf" and cell not in ZEROS


class Stamps(NamedTuple):
    """A column of moments. One that an option gave has a single cell, and is in no row of the table."""

    column: Column
    kind: str
    moments: dict[Cell, Timestamp]
    is_option: bool = False

    @classmethod
    def of(cls, column: Column, is_option: bool = False) -> Self:
        """A column's moments, which must all be of one kind."""
        found = cls(column, "", {}, is_option)
        for cell in filter(_is_filled, column.distinct):
            if (moment := moment_in(cell)) is None:
                examples = "'2025-03-01 08:30', '8:30 PM' or '36:15:00'"
                raise found.fault(cell, f"which is not a date, time or duration such as {examples}.")
            found.moments[cell] = moment
        examples_of = {moment.kind: cell for cell, moment in reversed(found.moments.items())}
        if "date" not in examples_of and len(examples_of) > 1:
            examples_of.pop("clock", None)
        if len(examples_of) > 1:
            first, second = sorted(examples_of.values(), key=column.distinct.index)[:2]
            raise found.fault(second, f"but another row has {quoted(first)}. Write the column one way.")
        return found._replace(kind=next(iter(examples_of), "duration"))

    def fault(self, cell: Cell, *problem: object, answers: Iterable[Answer] = ()) -> Question:
        """The error for a cell of the column, or for the option."""
        if self.is_option:
            return Question(Option(self.column.header), f" is {quoted(cell)}, ", *problem, answers=answers)
        return self.column.fault_in(cell, *problem, answers=answers)
