"""The path that every reader takes, from a source to the values in its columns.

1. `tables/` turns a file or a frame into a `Table` of cells.
2. Options and headers give each column a role, by the reader's `Layout`. `read` does these two steps.
3. The reader corrects the roles that its kind of table leaves in doubt, and accounts for the other columns.
4. A `Clock` turns dates and durations into time since the start.
5. `Reader.numbers` and the modules of `columns/` turn cells into values, for the reader to build its result.

If a step raises a `Question`, steps 2 to 5 are run again with each of its answers.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from ..basics.errors import InputError
from .columns.reader import Reader
from .messages import naming
from .questions import Options, Question, asked
from .tables.decoding import name_of
from .tables.sources import read_table
from .tables.table import looks_numeric
from .times.dates_and_times import join_dates_and_times
from .times.timestamps import moment_in

Result = TypeVar("Result")

_ROWS_TRIED = 2000


class Layout(NamedTuple):
    """The columns that one kind of table may have."""

    roles: tuple[str, ...]  # each is also an option, which names its column
    role_of: Callable[[str], str | None]  # what a header suggests
    other_roles: tuple[str, ...] = ()  # which only headers give
    headers: tuple[str, ...] = ()  # which help to find the header's line, beside the usual ones


def read(layout: Layout, interpret: Callable[[Reader], Result], arguments: Options) -> Result:
    """Open the source among a reader's `arguments`, and interpret it. Any complaint gets its name."""
    named = _named_columns(layout, arguments)
    with naming(name_of(arguments["source"])):
        expected = [*(name for names in named.values() for name in names), *layout.headers]
        table = read_table(arguments["source"], expected, arguments)
        columns, notes = table.columns, table.notes

        def attempt(options: Options) -> Result:
            table.columns, table.notes, table.units = list(columns), list(notes), ()
            own = _named_columns(layout, options)
            join_dates_and_times(table, own, options["started"])
            reader = Reader(table, dict(options), own, (*layout.roles, *layout.other_roles), layout.role_of)
            reader.is_told_the_times = not named.keys().isdisjoint(["time", "upper", "stop"])
            return interpret(reader)

        try:
            return attempt(arguments)
        except Question as question:
            if not question.answers:
                raise InputError(question) from None
            whole, table.lines = len(table.lines) <= _ROWS_TRIED, table.lines[:_ROWS_TRIED]
            columns = [replace(column, cells=column.cells[:_ROWS_TRIED]) for column in columns]
            raise asked(question, arguments, attempt, whole) from None
        finally:
            table.columns = []  # they refer to the table, and that circle would keep their memory in use


def _named_columns(layout: Layout, options: Mapping[str, Any]) -> dict[str, list[str]]:
    """The headers that options give, by role."""
    named = {}
    for role in (*layout.roles, "ignore"):
        value = options[role]
        if value is None or (role in ("started", "end") and not _is_header(value)):
            continue
        several = role in ("stress", "ignore")
        named[role] = list(value) if several and isinstance(value, list | tuple) else [value]
        if not all(isinstance(name, str) for name in named[role]):
            raise InputError(
                f"{role} must be a column's name{' or a list of them' * several}, not {value!r}."
            )
    return named


def _is_header(value: object) -> bool:
    return isinstance(value, str) and not looks_numeric(value) and not moment_in(value)
