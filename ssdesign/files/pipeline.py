"""The path that every reader takes, from a source to the values in its columns.

1. `tables/` turns a file or a frame into a `Table` of cells.
2. Options and headers give each column a role, by the reader's `Layout`. `reading` does these two steps.
3. The reader corrects the roles that its kind of table leaves in doubt, and accounts for the other columns.
4. A `Clock` turns dates and durations into time since the start.
5. `Reader.numbers` and the modules of `columns/` turn cells into values, for the reader to build its result.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ..basics.errors import InputError
from .columns.reader import Reader
from .messages import naming
from .tables.decoding import name_of
from .tables.sources import read_table
from .times.dates_and_times import join_dates_and_times
from .times.timestamps import moment_in


class Layout(NamedTuple):
    """The columns that one kind of table may have."""

    roles: tuple[str, ...]  # each is also an option, which names its column
    role_of: Callable[[str], str | None]  # what a header suggests
    other_roles: tuple[str, ...] = ()  # which only headers give
    headers: tuple[str, ...] = ()  # which help to find the header's line, beside the usual ones


@contextlib.contextmanager
def reading(layout: Layout, arguments: Mapping[str, Any]) -> Iterator[Reader]:
    """Open the source among a reader's `arguments`. Any complaint meanwhile gets the source's name."""
    options = dict(arguments)
    named = _named_columns(layout, options)
    with naming(name_of(options["source"])):
        expected = [*(name for names in named.values() for name in names), *layout.headers]
        table = read_table(options["source"], expected, options)
        try:
            join_dates_and_times(table, named, options["started"])
            yield Reader(table, options, named, (*layout.roles, *layout.other_roles), layout.role_of)
        finally:
            table.columns = []  # they refer to the table, and that circle would keep their memory in use


def _named_columns(layout: Layout, options: Mapping[str, Any]) -> dict[str, list[str]]:
    """The headers that options give, by role."""
    named = {}
    for role in (*layout.roles, "ignore"):
        value = options[role]
        if value is None or (role == "started" and not _is_header(value)):
            continue
        several = role in ("stress", "ignore")
        named[role] = list(value) if several and isinstance(value, list | tuple) else [value]
        if not all(isinstance(name, str) for name in named[role]):
            raise InputError(
                f"{role} must be a column's name{' or a list of them' * several}, not {value!r}."
            )
    return named


def _is_header(started: object) -> bool:
    return isinstance(started, str) and started != "0" and not moment_in(started)
