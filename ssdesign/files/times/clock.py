"""Columns of dates, clock times and durations, turned into time since the start of the test."""

import dataclasses
import datetime
import itertools
import re
import zoneinfo
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from ...basics.errors import InputError, expect_choice
from ..columns.headers import SECONDS_IN, TIME_UNITS, time_unit_in, words
from ..tables.frames import cell_of
from ..tables.numerals import MISSING
from ..tables.table import Cell, Column, Table, quoted
from .timestamps import DATE_ORDERS, DAY, Timestamp, day_number, has_named_month, moment_in

When = str | datetime.date | datetime.time | np.datetime64
Microseconds = Float[np.ndarray, "rows"]  # whole numbers, so that differences are exact

_SECOND = 1e6
_ZEROS = (0.0, "0", "0.0", "0,0")
_ELAPSED = {"duration", "elapsed", "life", "lifetime", "age", "ttf", "runtime", "dwell", "hold", "dauer"}
_ELAPSED |= {"cumulative", "hours", "run", "running", "operating"}


def kind_of(column: Column) -> str | None:
    """The kind of `Timestamp` that a column begins with, or None if it holds plain numbers or words."""
    filled = (cell for cell in column.cells if not _is_missing(cell) and cell not in _ZEROS)
    for cell in itertools.islice(filled, 200):
        if not _unit_after(cell):  # 12 h alone is a number with its unit, but not beside 1 h 30 min
            return (moment := moment_in(cell)) and moment.kind
    return None


def says_elapsed(header: str) -> bool:
    """Whether a header says that 12:30 below it is a duration."""
    every = words(header)
    return bool(_ELAPSED & set(every) or time_unit_in(header)) or " ".join(every).startswith("time to ")


def _unit_after(cell: Cell) -> str | None:
    match = re.fullmatch(r"[\d.,]+ ?([a-z]+)", str(cell).lower())
    return match[1] if match and (match[1] in TIME_UNITS or match[1] == "m") else None


def _is_missing(cell: Cell) -> bool:
    return str(cell).lower() in MISSING or str(cell).lower() == "inf"


class Stamps(NamedTuple):
    """A column of moments. One that an option gave has a single cell, and is in no row of the table."""

    column: Column
    kind: str
    moments: dict[Cell, Timestamp]
    is_option: bool = False


@dataclasses.dataclass
class Clock:
    """The options for reading times, and the arithmetic that follows from them."""

    table: Table
    unit: str | None
    order: str | None
    zone: zoneinfo.ZoneInfo | None

    @classmethod
    def of(cls, table: Table, time_unit: str | None, date_order: str | None, time_zone: str | None) -> Self:
        """The clock for a table, from the options as given."""
        if time_unit is not None:
            expect_choice(time_unit, SECONDS_IN, "time_unit")
        if date_order is not None:
            expect_choice(date_order, DATE_ORDERS, "date_order")
        try:
            zone = None if time_zone is None else zoneinfo.ZoneInfo(time_zone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):
            raise InputError(f"time_zone={time_zone!r} is unknown. Try 'Europe/Berlin' or 'UTC'.") from None
        return cls(table, time_unit, date_order, zone)

    def stamps(self, column: Column, is_option: bool = False) -> Stamps:
        """A column's moments, which must all be of one kind."""
        cells = [cell for cell in dict.fromkeys(column.cells) if not _is_missing(cell) and cell not in _ZEROS]
        found = Stamps(column, "", {}, is_option)
        for cell in cells:
            if (moment := moment_in(cell)) is None:
                examples = "'2025-03-01 08:30', '8:30 PM' or '36:15:00'"
                raise self.fault(found, cell, f"which is not a date, time or duration such as {examples}.")
            found.moments[cell] = moment
        examples_of = {moment.kind: cell for cell, moment in reversed(found.moments.items())}
        if "date" not in examples_of and len(examples_of) > 1:
            examples_of.pop("clock", None)
        if len(examples_of) > 1:
            first, second = sorted(examples_of.values(), key=cells.index)[:2]
            raise self.fault(found, second, f"but another row has {quoted(first)}. Write the column one way.")
        return found._replace(kind=next(iter(examples_of), "duration"))

    def option(self, name: str, value: object) -> Stamps:
        """The moment that an option gives."""
        return self.stamps(Column(name, [cell_of(value)]), is_option=True)

    def fault(self, stamps: Stamps, cell: Cell, problem: str) -> InputError:
        """The error for a cell of a column, or for an option."""
        if stamps.is_option:
            return InputError(f"{stamps.column.header}= is {quoted(cell)}, {problem}")
        return self.table.fault(stamps.column.cells.index(cell), stamps.column, problem)

    def settle(self, every: Sequence[Stamps], plain: Sequence[Column]) -> None:
        """Fix the unit, and the order of day and month, for all the times of a table."""
        headers = [stamps.column.header for stamps in every if not stamps.is_option]
        if headers and self.unit is None:
            named = [time_unit_in(header) or "" for header in headers if ":" not in header]
            units = {SECONDS_IN[name]: name for name in named if name in SECONDS_IN}
            if len(units) != 1:
                raise InputError(
                    f"{quoted(headers[0])} holds dates, clock times or durations. Say in which unit the "
                    "times are wanted, as in time_unit='hours'."
                )
            (self.unit,) = units.values()
        for column in plain if self.unit else ():
            unit = _unit_after(column.cells[0]) or time_unit_in(column.header)
            if unit and SECONDS_IN.get(unit) != SECONDS_IN[self.unit or ""]:
                raise InputError(
                    f"{quoted(column.header)} is in {unit}, but the unit of time is {self.unit}. Plain "
                    "numbers are not converted: convert the column, or change time_unit=."
                )
        dated = [stamps for stamps in every if stamps.kind == "date"]
        self._settle_order(dated)
        self._check_zones([stamps for stamps in every if stamps.kind != "duration"], bool(dated))

    def _settle_order(self, dated: Sequence[Stamps]) -> None:
        dates = {
            m.date: (stamps, cell) for stamps in dated[::-1] for cell, m in reversed(stamps.moments.items())
        }
        # Beside a month's name the year comes last, unless an option says otherwise.
        orders = (
            [self.order] if self.order else list(DATE_ORDERS)[: 2 if any(map(has_named_month, dates)) else 3]
        )
        days = {order: {date: day_number(date, order) for date in reversed(dates)} for order in orders}
        best, *others = sorted(orders, key=lambda order: list(days[order].values()).count(None))
        for date, day in days[best].items():
            if day is None:
                problem = (
                    f"but there is no such date ({DATE_ORDERS[best]}). Correct it, or check date_order=."
                )
                raise self.fault(*dates[date], problem)
        for other in (order for order in others if None not in days[order].values()):
            for date in (date for date in days[best] if days[best][date] != days[other][date]):
                one, two = (f"{np.datetime64(days[o][date], 'D')} (date_order={o!r})" for o in (best, other))
                raise self.fault(*dates[date], f"which could be {one} or {two}. Give the one that is meant.")
        self.order = best

    def _check_zones(self, every: Sequence[Stamps], dated: bool) -> None:
        examples = {
            m.offset is None: (stamps, cell) for stamps in every for cell, m in stamps.moments.items()
        }
        undated = any(stamps.kind != "date" for stamps in every)
        if undated and self.zone:
            raise InputError("time_zone= needs a date with each clock time. Add the dates, or remove it.")
        if len(examples) == 2 and not self.zone:
            raise self.fault(
                *examples[True],
                f"with no time zone, but {quoted(examples[False][1])} has one. Write it in both, or give "
                "the local zone, as in time_zone='Europe/Berlin'.",
            )
        if dated and True in examples and not self.zone:
            self.table.notes.append(
                "The clock was taken never to change for summer time; time_zone= allows for it."
            )

    def readings(self, stamps: Stamps) -> Microseconds:
        """What the clock showed in each row, with NaN for a cell that is empty or just 0."""
        short = stamps.kind != "date" and any(moment.short for moment in stamps.moments.values())
        by_minutes = short and bool(re.search(r"(?i)(?<![:a-z])(m+|min):s", stamps.column.header))
        values = {}
        for cell, moment in stamps.moments.items():
            seconds = moment.seconds / 60 if by_minutes and moment.short else moment.seconds
            whole = DAY * (day_number(moment.date, self.order or "ymd") or 0) if moment.date else 0
            offset = moment.offset
            if offset is None and self.zone and moment.date:
                offset = self._offset(stamps, cell, whole + seconds)
            values[cell] = (whole - (offset or 0)) * _SECOND + round(seconds * _SECOND, 3 * (not moment.date))
        return np.array([values.get(cell, np.nan) for cell in stamps.column.cells])

    def _offset(self, stamps: Stamps, cell: Cell, seconds: float) -> float:
        local = datetime.datetime(1970, 1, 1, tzinfo=self.zone) + datetime.timedelta(
            seconds=min(seconds, 2e11)
        )
        offset = local.utcoffset()
        if offset is None or offset != local.replace(fold=1).utcoffset():
            problem = f"which clocks in {self.zone} skipped or showed twice. Add its offset, as in +01:00."
            raise self.fault(stamps, cell, problem)
        return offset.total_seconds()

    def since(self, stamps: Stamps, origin: Microseconds) -> Microseconds:
        """The time from an origin to each moment. A clock time is the first such from the origin on."""
        elapsed = self.readings(stamps) - origin
        return elapsed if stamps.kind == "date" else within_a_day(elapsed)

    def column(self, stamps: Stamps, elapsed: Microseconds, counted: str) -> Column:
        """The column as numbers in the unit of time, with a note on how they were `counted`."""
        header, written, _ = stamps.column
        values = (elapsed / (SECONDS_IN[self.unit or ""] * _SECOND)).tolist()
        cells = [v if v == v else 0.0 if c in _ZEROS else "" for v, c in zip(values, written, strict=True)]
        short = next((cell for cell, moment in stamps.moments.items() if moment.short), None)
        form = f" {quoted(short)} is hours and minutes." if short and ":s" not in header.lower() else ""
        if not stamps.is_option:
            self.table.notes.append(f"{quoted(header)} was read as {counted}, in {self.unit}.{form}")
        return Column(header, cells, written)

    def durations(self, stamps: Stamps) -> Column:
        """A column of durations as numbers in the unit of time."""
        return self.column(stamps, self.readings(stamps), "durations")


def within_a_day(elapsed: Microseconds) -> Microseconds:
    """Differences of clock times, where midnight may lie between the two."""
    return elapsed % (DAY * _SECOND)
