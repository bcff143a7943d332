"""A table of cells that remembers where each row came from."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from ...basics.errors import InputError
from ...numerics.arrays import NDArray
from ...observations.data import TIME_ROUNDING

MOST_ROWS = 5_000_000
MOST_CELLS = 30_000_000

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # the line's number, and its cells

_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,' \xa0\u202f]{0,40}\d)?\.?([eE][-+]?\d+)?")


class Column(NamedTuple):
    """A header and the cells below it. An empty cell is an empty string."""

    header: str
    cells: Sequence[Cell]
    written: Sequence[Cell] | None = None  # the dates or durations that the cells were worked out from

    def text(self) -> str:
        """Its cells that are not typed as numbers, a line each, for a quick search."""
        try:
            return "\n".join(self.cells)  # type: ignore[arg-type]
        except TypeError:
            return "\n".join([cell for cell in self.cells if type(cell) is str])


@dataclasses.dataclass
class Table:
    """Columns, the line of each row, and notes on what was left out or assumed."""

    columns: list[Column]
    lines: Sequence[int]
    notes: list[str]
    line_word: str = "line"
    separator: str | None = None
    unit: Column | None = None  # names each row's unit in messages
    letters: dict[str, str] = dataclasses.field(default_factory=dict)  # of a sheet's columns, by header
    roundings: dict[str, float] = dataclasses.field(default_factory=dict)  # of a frame's types, by header

    def fault(self, row: int, column: Column, problem: str) -> InputError:
        """The error for one cell."""
        cell = column.cells[row]
        found = "is empty" if cell == "" else f"is {quoted(cell)}"
        if column.written and cell != "":
            found = f"is {quoted(column.written[row])}, or {quoted(cell)} from the start"
        whose = f", unit {quoted(self.unit.cells[row])}" if self.unit else ""
        if column.header in self.letters:
            found += f" (cell {self.letters[column.header]}{self.lines[row]})"
        return InputError(f"{self.where(row)}{whose}: {quoted(column.header)} {found}, {problem}")

    def rounding(self, *columns: Column) -> float:
        """The share by which the type of some columns may have moved a time."""
        return max(self.roundings.get(column.header, TIME_ROUNDING) for column in columns)

    def where(self, row: int) -> str:
        """A row's place in the source, such as 'line 7'."""
        return f"{self.line_word} {self.lines[row]}"

    def require(self, holds: Bool[NDArray, "rows"], column: Column, rule: str) -> None:
        """Raise for the first row that breaks a rule."""
        broken = np.flatnonzero(~np.asarray(holds))
        if len(broken):
            others = f" The same goes for {len(broken) - 1:,} more row(s)." if len(broken) > 1 else ""
            raise self.fault(broken[0], column, f"but {rule}.{others}")


def quoted(cell: Cell) -> str:
    """A cell, short enough for a message."""
    return repr(cell[:60] + "..." * (len(cell) > 60)) if isinstance(cell, str) else f"{cell:.15g}"


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell could be a number in some country."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def check_size(rows: int, columns: int = 1) -> None:
    """Raise if a table is too large to hold."""
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
            "Remove unused columns, and merge equal rows with a count column."
        )
