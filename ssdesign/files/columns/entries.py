"""The column that says when units came under observation."""

import numpy as np
from jaxtyping import Float

from ...basics.labels import label_of
from ..questions import Answer, Question
from ..tables.table import Column
from .headers import words
from .reader import Reader
from .statuses import spelling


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


def entry_times(reader: Reader, column: Column) -> Float[np.ndarray, "rows"]:
    """Each row's time of entry, with NaN where none is given."""
    times = reader.numbers(column, may_be_empty=True).values
    times = np.where(times == -np.inf, 0.0, times)  # as surpyval writes no truncation
    column.require(~((times < 0) | (times == np.inf)), "a time of entry must be finite and at least 0")
    return times
