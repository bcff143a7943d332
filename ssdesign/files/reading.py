"""Life data from a file or a data frame."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from ..basics.errors import InputError
from ..observations.data import Data
from ..plans.groups import Groups, PlanLike, as_groups
from . import placing
from .columns.accounting import ask_about_columns, ask_about_tallies, note_unused
from .columns.bounds import as_bounds, between, fill_in_survivors
from .columns.causes import causes, choose_cause, who_failed
from .columns.doubts import doubt_the_times
from .columns.headers import may_be_time, role_of
from .columns.reader import Reader
from .columns.statuses import left_censored
from .columns.time_columns import choose_entry, choose_times
from .messages import complaint, listed
from .pipeline import Layout, read
from .questions import Answer
from .tables.table import Cell, Column
from .times.clock import When
from .times.elapsed import convert_lives
from .times.stamps import kind_of

_NUMBERS = ("time", "lower", "upper", "entry", "started", "count", "stress", "step")
_LIVES = Layout(
    (*_NUMBERS, "end", "status", "cause", "group"),
    lambda header: {"duration": "time", "end": None}.get(role_of(header) or "", role_of(header)),
)


def read_data(
    source: object,
    *,
    time: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    status: str | None = None,
    cause: str | None = None,
    count: str | None = None,
    stress: str | Sequence[str] | None = None,
    step: str | None = None,
    group: str | None = None,
    ignore: str | Sequence[str] | None = None,
    failed_value: object = None,
    censored_value: object = None,
    plan: PlanLike | None = None,
    time_in_step: bool = False,
    started: When | int | None = None,
    end: When | float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read life data from a path, an open file, a data frame or a dict of columns.

    Most files need no options. What is ambiguous raises `InputError`, which names the option
    that settles it; what was left out or assumed is listed in the result's `notes`.

    Args:
        source: Delimited text or a workbook, as a path or an open file; a data frame; or a dict of columns.
        time: The header of the column of times: numbers, durations, dates or clock times.
        lower: That of the times at which units were last seen working.
        upper: That of the times by which they had failed, in place of `time`.
        entry: That of the times at which units came under observation.
        status: That of the column that says which units failed.
        cause: That of the causes of failure.
        count: That of the number of units in each row.
        stress: That of the stress, or a list of them in the plan's order.
        step: That of the step numbers.
        group: That of the labels or indices of the plans.
        ignore: A header, or a list of them, to leave out.
        failed_value: The status, or list of them, that marks a failure. Without a status column it
            refers to the column of causes.
        censored_value: The same for a survivor.
        plan: The plan, or plans, to check the rows against.
        time_in_step: Whether times count from the start of the row's step, which its stress or step
            number identifies in `plan`.
        started: When the test started, as in '2025-03-01 08:00' or '08:00', or the header of a column
            of each unit's start, which may hold plain numbers. 0 says that cells such as 12:30:00 are
            durations.
        end: When the survivors that have no time were last seen: one time or date for all, written as
            the others are, or the header of a column.
        time_unit: The unit for dates, clock times and durations: 'ms', 'seconds', 'minutes', 'hours',
            'days', 'weeks' or 'years'. By default, that in the header.
        date_order: 'dmy', 'mdy' or 'ymd', for dates such as 01/02/2025.
        time_zone: The zone, such as 'Europe/Berlin', of times that name none.
        header: The number of the line that holds the headers, from 1.
        sheet: A workbook's sheet, by name or by index from 0.
        separator: The character between cells.
        decimal: The decimal mark, '.' or ','.
        encoding: The text's encoding.

    Returns:
        The data, with one row for each row of the table.

    Raises:
        InputError: If the source cannot be read, can be read in two ways, or disagrees with `plan`.
    """
    if not isinstance(time_in_step, bool):
        raise InputError(f"time_in_step must be True or False, but got {time_in_step!r}.")
    if time_in_step and plan is None:
        raise complaint("time_in_step=True needs {plan}, to know when each step starts.")
    plan = None if plan is None else as_groups(plan)
    return read(_LIVES, _lives, locals())


def _lives(reader: Reader) -> Data:
    choose_times(reader)
    choose_entry(reader)
    choose_cause(reader)
    ask_about_tallies(reader)
    note_unused(reader)
    filled_in = fill_in_survivors(reader)
    convert_lives(reader)
    reader.settle_decimal_mark(*_NUMBERS)
    failed = who_failed(reader)
    columns = reader.columns("lower", "time", "upper")
    rounding = max(own.rounding for own in columns)
    times = [_since_start(reader, reader.numbers(replace(own, rounding=rounding), True)) for own in columns]
    if filled_in is not None:
        failed = ~filled_in if failed is None else failed
        columns[-1].require(~(failed & filled_in), "that is the survivors' time, and a failure needs its own")
    if len(times) == 1:
        _expect_times(reader, times[0], failed)
    doubt_the_times(reader, times[-1], failed)
    ask_about_columns(reader, reader["unused"])
    if failed is None and reader["time"]:
        reader.note("There is no status column, so every row was read as a failure.")
    return _data(reader, times, failed)


def _since_start(reader: Reader, times: Column) -> Column:
    """Times less any start in plain numbers. The clock has taken off one in dates."""
    start = reader.single("started")
    if start is None or kind_of(start):
        return times
    reader.note(f"{times} was read as the time since each row's {start}, in their own unit.")
    origin = reader.numbers(start).values
    times.require(~(times.values < origin), f"it is before {start}")
    return times.holding(times.values - origin)


def _expect_times(reader: Reader, time: Column, failed: Bool[np.ndarray, "rows"] | None) -> None:
    given = ~np.isnan(time.values)
    if failed is not None:
        time.require(given | ~failed, "it needs a number. Fill it in, or start the line with '# '")
    columns = [c for c in reader["unused"] if c.suggests in ("time", "end") or may_be_time(c.header)]
    answers = [Answer(f"if {c} says when survivors were last seen", end=c.header) for c in columns]
    answers.append(Answer("with one time or date for all such survivors", end=...))
    rule = "a survivor needs the time or date when it was last seen"
    time.require(given, "a failure needs its time, and " * (failed is None), rule, answers=answers)


def _data(reader: Reader, times: list[Column], failed: Bool[np.ndarray, "rows"] | None) -> Data:
    groups, time_in_step = reader.options["plan"], reader.options["time_in_step"]
    count = reader.counts(column) if (column := reader.single("count")) else None
    stress = _stress(reader, groups) if reader["stress"] else None
    step = _step(reader, column) if (column := reader.single("step")) else None
    group = reader.single("group")
    group, labels = placing.groups_in(group, groups, bool(stress)) if group else (None, ())
    stresses = stress.values if stress else None

    steps = None
    if groups is not None:
        member = placing.group_of_rows(groups, len(reader.table.lines), group, stress)
        if time_in_step or step:
            steps = placing.RowSteps.of(groups, member, step, stress)
            if groups._is_piecewise_constant:
                stresses = stresses if stress else steps.stress
            elif not step:
                stresses = None  # they named the steps, whose levels a unit may not have reached
            if time_in_step:
                times = [steps.since_start(own) for own in times]

    time, after = times[0], None
    if len(times) == 2:
        lower, upper = times
        if reader["time"]:
            lower, upper, failed = as_bounds(lower, upper, failed)
        time, failed, after = between(lower, upper, failed)
    if (status := reader.single("status")) and failed is not None:
        left = failed & left_censored(status) & (True if after is None else np.isnan(after))
        if left.any():
            reader.note(f"{left.sum():,} row(s) were read as left-censored: they failed before their time.")
            after = np.where(left, 0.0, np.nan if after is None else after)
    time.require((time.values > 0) & (time.values < np.inf), "a time must be positive and finite")
    entry = _entry(reader, column, time) if (column := reader.single("entry")) else None
    if groups is not None:
        placing.check_ends(time, groups, member)
        if steps:
            steps.check_within(time)
    elif step:
        if group is None:
            placing.check_order_of_steps(time, step)
        reader.note(f"The column {step} is checked against the steps only with plan=.")
    cause = causes(reader, np.ones(len(time.values), bool) if failed is None else failed)
    return Data(
        time.values,
        failed,
        count,
        after=after,
        entry=entry,
        cause=cause,
        group=group.values if group else None,
        group_labels=labels,
        stress=stresses,
        notes=tuple(reader.table.notes),
        _rounding=time.rounding,
    )


def _stress(reader: Reader, groups: Groups | None) -> Column:
    """The first column of stresses, holding the values of them all."""
    columns = reader["stress"]
    values = reader.stresses(*columns)
    if groups is None:
        return columns[0].holding(values)
    if (size := groups.levels()[0].size) != len(columns):
        problem = f"the plan has {size} stress variable(s), but the stress columns are {listed(columns)}."
        raise complaint("{} List the right ones, in the plan's order, with {stress}.", problem)
    return columns[0].holding(values.reshape(-1, *groups.levels().shape[1:]))


def _step(reader: Reader, column: Column) -> Column:
    def digits(cell: Cell) -> Cell:
        return re.sub(r"(?i)^(step|stage|s) ?", "", cell) if isinstance(cell, str) else cell

    return column.holding(reader.numbers(replace(column, cells=column.each(digits, object).tolist())).values)


def _entry(reader: Reader, column: Column, time: Column) -> np.ndarray:
    entry = _since_start(reader, reader.entries(column)).values
    if empty := np.isnan(entry).sum():
        reader.note(f"{empty:,} row(s) with no {column} were read as entering at 0.")
    entry = np.nan_to_num(entry)
    column.require(entry < time.values, "a unit must enter before its time")
    if reader.options["time_in_step"]:
        reader.note(f"{column} was taken to count from the start of the test.")
    return entry
