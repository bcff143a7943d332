"""The column that says when units came under observation."""

import numpy as np
from jaxtyping import Float

from ...basics.errors import InputError
from ...basics.labels import label_of
from ..tables.numerals import numbers
from ..tables.table import Column, Table, quoted
from .headers import words
from .roles import Roles, single
from .statuses import spelling


def entry_column(table: Table, found: Roles, chosen: bool) -> list[Column]:
    """The column of entry times, if any. Such headers also stand over row numbers and flags."""
    column = single(found, "entry")
    if column is None or chosen:
        return found["entry"]
    name, header = quoted(column.header), words(column.header)
    numbers_rows = all(label_of(cell) == row for row, cell in enumerate(column.cells, 1))
    if header == ["entry"] and numbers_rows and len(column.cells) > 2:
        table.notes.append(f"{name} was taken to number the rows. If it holds times, give entry={name}.")
        return []
    may_flag = header[-1] in ("truncated", "entered") or header[0] in ("late", "delayed")
    if may_flag and {spelling(cell) for cell in set(column.cells)} - {"", "0"} == {"1"}:
        raise InputError(
            f"{name} may hold times of entry, or only mark the units that entered late. "
            f"Give entry={name} or ignore={name}."
        )
    return [column]


def entry_times(table: Table, column: Column, mark: str) -> Float[np.ndarray, "rows"]:
    """Each row's time of entry, with NaN where none is given."""
    times = numbers(table, column, mark, may_be_empty=True)
    times = np.where(times == -np.inf, 0.0, times)  # as surpyval writes no truncation
    table.require(~((times < 0) | (times == np.inf)), column, "a time of entry must be finite and at least 0")
    return times
