"""A moment that is spread over two columns, one of dates and one of clock times."""

from collections.abc import Mapping, Sequence

from ..columns.headers import words
from ..tables.frames import cell_of
from ..tables.table import Column, Table
from .stamps import kind_of, says_elapsed
from .timestamps import moment_in

_DATE_WORDS = {"date", "datum", "day"}


def join_dates_and_times(table: Table, named: Mapping[str, Sequence[str]], started: object) -> None:
    """Make one column of each pair such as 'Start Date' and 'Start Time'."""
    if cell_of(started) in (0, "0"):
        return
    roles = {tuple(words(name)): role for role, names in named.items() for name in names}
    free = [column for column in table.columns if roles.get(tuple(words(column.header))) != "ignore"]
    dates = [
        c for c in free if _DATE_WORDS & set(words(c.header)) and kind_of(c) == "date" and ":" not in c.text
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
        pairs = list(zip(date.cells, clock.cells, strict=True))
        filled_alike = [(day == "") == (time == "") for day, time in pairs]
        clock.require(filled_alike, f"{date} and {clock} must both be filled in, or neither")
        by_date = tuple(words(date.header)) in roles or date.suggests == "start"
        header = date.header if by_date and tuple(words(clock.header)) not in roles else clock.header
        cells = [f"{day} {time}".strip() if day != time else day for day, time in pairs]
        joined = Column(table, header, cells)
        table.columns = [joined if c is clock else c for c in table.columns if c is not date]
        table.notes.append(f"{date} was read as the date of {clock}.")


def _shows_a_clock(column: Column) -> bool:
    if says_elapsed(column.header) or kind_of(column) in (None, "date"):
        return False
    moments = {cell: moment_in(cell) for cell in column.distinct}
    return all(not m or m.kind != "duration" or str(cell)[:5] == "24:00" for cell, m in moments.items())


def _subject(column: Column) -> set[str]:
    return set(words(column.header)) - _DATE_WORDS - {"time", "of", "clock", "zeit", "uhrzeit"}
