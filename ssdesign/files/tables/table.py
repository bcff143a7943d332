"""A table of cells that remembers where each row came from."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Self

import numpy as np
from jaxtyping import Bool, Int

from ...basics.errors import InputError
from ...basics.labels import label_of, natural_order
from ...numerics.arrays import NDArray
from ...observations.data import TIME_ROUNDING
from ..columns.headers import role_of
from ..messages import quoted
from ..questions import Answer, Question

MOST_ROWS = 5_000_000
MOST_CELLS = 30_000_000

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # the line's number, and its cells

_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,' \xa0\u202f]{0,40}\d)?\.?([eE][-+]?\d+)?")


@dataclasses.dataclass
class Table:
    """Columns, the line of each row, and notes on what was left out or assumed."""

    lines: Sequence[int]
    line_word: str = "line"
    columns: list["Column"] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    separator: str | None = None
    units: Sequence[Cell] = ()  # the name of each row's unit, for messages
    letters: dict[str, str] = dataclasses.field(default_factory=dict)  # of a sheet's columns, by header

    def where(self, row: int) -> str:
        """A row's place in the source, such as 'line 7'."""
        return f"{self.line_word} {self.lines[row]}"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Column:
    """A header and the cells below it. An empty cell is an empty string. In a message it is its header."""

    table: Table
    header: str
    cells: Sequence[Cell]
    rounding: float = TIME_ROUNDING  # the share by which a frame's type may have moved a number
    written: Sequence[Cell] = ()  # the dates or durations that the cells were worked out from
    values: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))  # once they have been read

    def __str__(self) -> str:
        return quoted(self.header)

    @property
    def suggests(self) -> str | None:
        """The role that its header suggests."""
        return role_of(self.header)

    @property
    def is_empty(self) -> bool:
        """Whether no cell is filled."""
        return all(cell == "" for cell in self.cells)

    @functools.cached_property
    def text(self) -> str:
        """Its cells that are not typed as numbers, a line each, for a quick search."""
        try:
            return "\n".join(self.cells)  # type: ignore[arg-type]
        except TypeError:
            return "\n".join([cell for cell in self.cells if type(cell) is str])

    @functools.cached_property
    def distinct(self) -> list[Cell]:
        """Each cell once, in the order of the rows."""
        return list(dict.fromkeys(self.cells))

    def each(self, meaning: Callable[[Cell], object], dtype: type = float) -> np.ndarray:
        """The meaning of each row's cell. It is worked out once for cells that are alike."""
        meanings = {cell: meaning(cell) for cell in self.distinct}
        return np.fromiter(map(meanings.__getitem__, self.cells), dtype, len(self.cells))

    def numbered(self, name_of: Callable[[Cell], str]) -> tuple[list[str], Int[np.ndarray, "rows"]]:
        """The distinct names of its cells in their natural order, and each row's index among them."""
        names = {cell: name_of(cell) for cell in self.distinct}
        ordered = sorted(set(names.values()), key=lambda name: (natural_order(label_of(name)), name))
        places = {name: place for place, name in enumerate(ordered)}
        return ordered, self.each(lambda cell: places[names[cell]], int)

    def holding(self, values: np.ndarray) -> Self:
        """The column with the numbers that were read from it."""
        return dataclasses.replace(self, values=values)

    def fault(self, row: int, *problem: object, answers: Iterable[Answer] = ()) -> Question:
        """The error for one row, with any answers that might settle it."""
        table, cell = self.table, self.cells[row]
        found = "is empty" if cell == "" else f"is {quoted(cell)}"
        if self.written and cell != "":
            found = f"is {quoted(self.written[row])}, or {quoted(cell)} from the start"
        whose = f", unit {quoted(table.units[row])}" if table.units else ""
        if self.header in table.letters:
            found += f" (cell {table.letters[self.header]}{table.lines[row]})"
        return Question(f"{table.where(row)}{whose}: {self} {found}, ", *problem, answers=answers)

    def fault_in(self, cell: Cell, *problem: object, answers: Iterable[Answer] = ()) -> Question:
        """The error for the first row that has a cell."""
        return self.fault(self.cells.index(cell), *problem, answers=answers)

    def require(self, holds: Bool[NDArray, "rows"], *rule: object, answers: Iterable[Answer] = ()) -> None:
        """Raise for the first row that breaks a rule."""
        broken = np.flatnonzero(~np.asarray(holds))
        if len(broken):
            others = f" The same goes for {len(broken) - 1:,} more row(s)." if len(broken) > 1 else ""
            raise self.fault(broken[0], "but ", *rule, ".", others, answers=answers)


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell could be a number in some country."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def occurs(part: str, text: str) -> bool:
    """Whether a long text has a part. A single character is much faster to rule out."""
    return all(letter in text for letter in part) and part in text


def check_size(rows: int, columns: int = 1) -> None:
    """Raise if a table is too large to hold."""
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
            "Remove unused columns, and merge equal rows with a count column."
        )
