"""The rows of a long table, put in order as each unit's unbroken history."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from .messages import quoted
from .tables.table import Column

_SAME_TIME = 3e-7  # the share by which a start may miss the stop before it: rounding in 32-bit floats


class Segments(NamedTuple):
    """Rows sorted by unit, and then by time."""

    rows: Int[np.ndarray, "segments"]  # in the table
    first: Bool[np.ndarray, "segments"]  # of its unit
    stop: Float[np.ndarray, "segments"]

    @classmethod
    def of(cls, owner: Int[np.ndarray, "rows"], start: Column, stop: Column) -> Self:
        """The segments, or an error for a unit that has no stress at some time, or two."""
        stop.require(np.isfinite(stop.values), "a time must be finite")
        stop.require(stop.values > start.values, f"it must be after {start}")
        rows = np.lexsort((start.values, owner))
        segments = cls(rows, np.diff(owner[rows], prepend=-1) > 0, stop.values[rows])
        segments._check_joins(start, stop)
        return segments

    def _check_joins(self, start: Column, stop: Column) -> None:
        before = np.where(self.first, 0.0, np.roll(self.stop, 1))
        gap = start.values[self.rows] - before
        broken = (abs(gap) > _SAME_TIME * np.where(self.first, self.stop, before)) | (self.stop <= before)
        if not broken.any():
            return
        index = np.flatnonzero(broken)[np.argmin(self.rows[broken])]
        previous = self.rows[index - 1]
        other = f"{stop.table.where(previous)} stops at {quoted(stop.values[previous])}"
        if self.first[index] and gap[index] < 0:
            rule = "a history must begin at 0"
        elif self.first[index]:
            rule = (
                "a history must begin at 0, or the exposure until then is unknown. Add the earlier stress. "
                "If the unit is in the data only because it still worked then, add an 'entry' column too"
            )
        elif gap[index] > 0:
            rule = f"{other}, and the exposure in the gap is unknown. Add a row for it"
        else:
            rule = f"{other}, so the two overlap. Correct the times, or give each unit a name of its own"
        others = f" {broken.sum() - 1:,} more row(s) do not join up." if broken.sum() > 1 else ""
        raise start.fault(self.rows[index], f"but {rule}.{others}")

    @property
    def last(self) -> Bool[np.ndarray, "segments"]:
        """Whether each segment ends its unit's history."""
        return np.roll(self.first, -1)

    @property
    def unit_of_rows(self) -> Int[np.ndarray, "rows"]:
        """The index of each row's unit, in the table's order."""
        unit = np.empty(len(self.rows), int)
        unit[self.rows] = np.cumsum(self.first) - 1
        return unit

    def unchanged(self, values: Shaped[np.ndarray, "rows"]) -> Bool[np.ndarray, "rows"]:
        """Whether each row has the value of its unit's first."""
        return values == values[self.rows[self.first]][self.unit_of_rows]

    def by_unit(self, column: Column, values: Float[np.ndarray, "rows"]) -> Float[np.ndarray, "units"]:
        """The one value that a column has for each unit. Empty cells are passed over."""
        largest = np.fmax.reduceat(values[self.rows], np.flatnonzero(self.first))
        column.require(~(values < largest[self.unit_of_rows]), "another row of the unit disagrees")
        return largest
