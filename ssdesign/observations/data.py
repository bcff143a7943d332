"""Life data: what was seen of each unit in a test."""

from collections.abc import Iterable, Iterator, Sized
from numbers import Real
from typing import Any, Self, TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float

from ..basics.component import Component, Flags, convert
from ..basics.errors import InputError, Requirement, enforce, expect_unmasked
from ..basics.labels import Labels, distinct_labels, group_name, numbered_groups
from ..basics.text import show, table
from ..numerics.arrays import NDArray, Number, Numbers, is_concrete, is_narrow, namespace

DataColumn: TypeAlias = Float[NDArray, "rows"]
FlagColumn: TypeAlias = Bool[NDArray, "rows"]

TIME_ROUNDING = 1e-10
"""The share by which arithmetic may have moved a time: more than a sum's, as clocks are subtracted."""

# A float32 is computed with, while a float16 only stores.
_NARROW_ROUNDING = {np.float32: 2.0**-22, np.float16: 2.0**-11}
_SHOWN_ROWS = 20


class Data(Component):
    """What was seen in a test: one row for each unit, or for each batch of units with the same fate.

    Each argument but the last two is a column with one entry a row, and can be read as an attribute.

    Args:
        time: When the unit failed or was last seen working, counted from the start of the test.
        failed: True for a failure, and False for a unit that still worked then (right-censored). By default
            all failed.
        count: How many units the row stands for. The default is one; zero marks padding.
        after: For a failure known only to lie in (after, time], when the unit was last seen working; 0 makes
            the row left-censored. NaN in all other rows.
        entry: For a unit that followed the profile from time 0, but is in the data only because it still
            worked at some later time, that time. 0 in all other rows.
        cause: Why the unit failed, as a word or a number. None for a survivor, or an unknown cause. It reads
            back as a list does, and `data.cause == "seal"` gives a mask.
        group: The index of the unit's plan, where units ran on different plans; or its label, a word.
        stress: The stress at `time`, if it was recorded. It is checked against the plan.
        group_labels: What the groups 0, 1, ... are called. Words given as `group` are kept here, and `group`
            then holds their indices.
        notes: What was left out, assumed or added in reading. Data sets that are to be stacked must have the
            same notes: drop them with `dataclasses.replace(data, notes=())`.

    Attributes:
        units: The number of units.
        failures: The number of failures.

    Raises:
        InputError: If the columns differ in length, or a row makes no sense. The message names the row.
    """

    time: DataColumn
    failed: FlagColumn = None
    count: DataColumn = None
    after: DataColumn = eqx.field(default=None, kw_only=True)
    entry: DataColumn = eqx.field(default=None, kw_only=True)
    cause: Any = eqx.field(default=None, kw_only=True)
    group: DataColumn = eqx.field(default=None, kw_only=True)
    stress: Float[NDArray, "rows *variables"] = eqx.field(default=None, kw_only=True)
    group_labels: tuple[str, ...] = eqx.field(default=(), static=True, kw_only=True)
    notes: tuple[str, ...] = eqx.field(default=(), static=True, kw_only=True)
    _rounding: float = eqx.field(default=TIME_ROUNDING, static=True, kw_only=True, repr=False)

    @classmethod
    def between(
        cls, lower: DataColumn, upper: DataColumn, count: DataColumn | None = None, **columns: DataColumn
    ) -> Self:
        """Data from bounds on each life.

        Args:
            lower: When each unit was last seen working; 0 or NaN if it never was.
            upper: When it was first seen failed; the same as `lower` for an exact failure, and
                infinite or NaN for a survivor.
            count: How many units each row stands for.
            **columns: Any of `entry`, `cause`, `group` and `stress`.

        Returns:
            The data, with one row for each pair of bounds.

        Raises:
            InputError: If the bounds are out of order, or a row has neither.
        """
        rounding = rounding_of(lower, upper, columns.get("entry"))
        lower, upper = convert(lower, "Data: lower", (1,)), convert(upper, "Data: upper", (1,))
        _expect_rows("upper", upper, len(lower))
        xp = namespace(lower, upper)
        lower, failed = xp.where(xp.isnan(lower), 0.0, lower), (upper == upper) & (upper != np.inf)
        time, bounded = xp.where(failed, upper, lower), failed | (lower != 0)
        enforce(
            [
                Requirement(
                    bounded,
                    lambda: (
                        f"Data: row {np.argmin(bounded) + 1} (index {np.argmin(bounded)}) has neither "
                        "a lower nor an upper bound, so it says nothing. Leave it out."
                    ),
                )
            ]
        )
        after = xp.where(failed & ~coincide(xp.where(failed, upper, 0.0), lower, rounding), lower, np.nan)
        return cls(time, failed, count, after=after, _rounding=rounding, **columns)

    def finish(self) -> None:
        rounding = max(self._rounding, rounding_of(self.time, self.after, self.entry))
        object.__setattr__(self, "_rounding", rounding)
        columns = {"time": convert(self.time, "Data: time", (1,))}
        rows = len(columns["time"])
        if not rows:
            raise InputError("Data: time is empty. Give one row for each unit.")
        columns["failed"] = np.ones(rows, bool) if self.failed is None else _as_flags(self.failed)
        columns["count"] = np.ones(rows) if self.count is None else convert(self.count, "Data: count", (1,))
        self._number_the_groups()
        for name, ndims in [("after", (1,)), ("entry", (1,)), ("group", (1,)), ("stress", (1, 2))]:
            if getattr(self, name) is not None:
                columns[name] = convert(getattr(self, name), f"Data: {name}", ndims)
        if self.cause is not None:
            columns["cause"] = Labels.of(self.cause, "Data: cause")
        for name, column in columns.items():
            _expect_rows(name, column, rows)
            object.__setattr__(self, name, column)

    def _number_the_groups(self) -> None:
        group, labels = self.group, distinct_labels(self.group_labels, "Data: group_labels")
        if _holds_words(group):
            names = Labels.of(group, "Data: group")
            if names.missing.any():
                raise InputError(f"Data: row {names.missing.argmax() + 1} has no group. Give each row one.")
            labels, group = numbered_groups(names.tolist())
        object.__setattr__(self, "group", group)
        object.__setattr__(self, "group_labels", () if group is None else labels)

    def requirements(self) -> Iterator[Requirement]:
        time, count, after, group = self.time, self.count, self.after, self.group
        about_to_start = (time == 0).all() & ~self.failed.any()
        yield each_row(
            self,
            ((time > 0) & (time < np.inf)) | about_to_start,
            "time",
            "a time must be positive and finite",
        )
        whole = (count >= 0) & (count < np.inf) & (count == count.round())
        yield each_row(self, whole, "count", "a count must be a whole number, at least 0")
        if after is not None:
            sound = (after != after) | (self.failed & (after >= 0) & (after < time))
            yield each_row(self, sound, "after", "it must be NaN, or from 0 up to the time of a failure")
        if self.entry is not None:
            yield each_row(
                self, (self.entry >= 0) & (self.entry < time), "entry", "a unit enters from 0 up to its time"
            )
        if self.cause is not None:
            unnamed = self.cause.missing
            yield each_row(self, self.failed | unnamed, "cause", "a unit that did not fail must have None")
        if group is not None:
            yield each_row(
                self, (group >= 0) & (group == group.round()), "group", "groups are numbered 0, 1, ..."
            )
        if labels := self.group_labels:
            yield each_row(self, group < len(labels), "group", f"there are only {len(labels)} group_labels")
        if self.stress is not None:
            finite = (abs(self.stress) < np.inf).reshape(len(time), -1).all(axis=1)
            yield each_row(self, finite, "stress", "a stress must be a finite number")

    @property
    def units(self) -> Number:
        """The number of units."""
        return self.count.sum(axis=-1)

    @property
    def failures(self) -> Number:
        """The number of failures."""
        return (self.count * self.failed).sum(axis=-1)

    def __len__(self) -> int:
        return self.time.shape[-1]

    def __repr__(self) -> str:
        if not is_concrete(self) or self.time.ndim != 1:
            return eqx.tree_pformat(self)
        names = [
            name
            for name in ("entry", "after", "time", "failed", "cause", "count", "group", "stress")
            if getattr(self, name) is not None
        ]
        columns = [np.asarray(getattr(self, name))[:_SHOWN_ROWS] for name in names]
        if self.group_labels:
            columns[names.index("group")] = np.array(
                [group_name(self.group_labels, index) for index in self.group[:_SHOWN_ROWS]]
            )
        rows = [[_cell(cell) for cell in row] for row in zip(*columns, strict=True)]
        more = f"\n... and {len(self) - _SHOWN_ROWS} more rows" if len(self) > _SHOWN_ROWS else ""
        notes = "".join(f"\nNote: {note}" for note in self.notes)
        return f"{show(self.units)} units, {show(self.failures)} failed{notes}\n\n{table(names, rows)}{more}"


def each_row(data: Data, holds: FlagColumn, column: str, rule: str) -> Requirement:
    """A requirement on every row, whose complaint names the first row that breaks it."""

    def complaint() -> str:
        broken = np.flatnonzero(~np.asarray(holds))
        others = f" ({len(broken) - 1} more rows do too)" if len(broken) > 1 else ""
        value, where = show(getattr(data, column)[broken[0]]), f"index {broken[0]}"
        if data.group_labels and column != "group" and is_concrete(data.group):
            where += f", group {group_name(data.group_labels, data.group[broken[0]])}"
        return f"Data: row {broken[0] + 1} ({where}) has {column} {value}{others}, but {rule}."

    return Requirement(holds, complaint)


def coincide(time: Numbers, other: Numbers, rounding: float = TIME_ROUNDING) -> Flags:
    """Whether times differ by rounding at most. Whole numbers, which may count cycles, are exact."""
    whole = (time == time.round()) & (other == other.round())
    return (time == other) | ((abs(time - other) <= rounding * time) & ~whole)


def _holds_words(column: Any) -> bool:
    if isinstance(column, str) or not isinstance(column, Iterable) or not is_concrete(column):
        return False
    return getattr(getattr(column, "dtype", None), "kind", "O") in "OUT" and any(
        isinstance(entry, str) for entry in np.asarray(column, object).flat
    )


def rounding_of(*times: Any) -> float:
    return max([TIME_ROUNDING, *(_NARROW_ROUNDING[own.dtype.type] for own in times if is_narrow(own))])


def _cell(value: object) -> str:
    return value or "" if isinstance(value, str | None) else show(value, 6).replace("nan", "")


def _expect_rows(name: str, column: Sized, rows: int) -> None:
    if len(column) != rows:
        raise InputError(
            f"Data: {name} has {len(column)} rows, but the first column has {rows}. Make them agree."
        )


def _as_flags(failed: object) -> FlagColumn:
    expect_unmasked(failed, "Data: failed")
    flags = namespace(failed).asarray(failed)
    if flags.dtype == object and flags.ndim == 1:  # as pandas holds a column that once had gaps
        flags = np.array([flag if isinstance(flag, Real | np.bool_) else np.nan for flag in flags])
    if (
        flags.ndim != 1
        or flags.dtype.kind not in "biuf"
        or (is_concrete(flags) and not np.isin(flags, (0, 1)).all())
    ):
        raise InputError(f"Data: failed must be a list of True or False (or 1 or 0), but got {show(failed)}.")
    return flags.astype(bool)
