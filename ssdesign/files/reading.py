"""Life data from a file or a data frame."""

import re
from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from ..basics.errors import InputError
from ..observations.data import Data
from ..plans.groups import Groups, PlanLike, as_groups
from . import placing
from .columns.bounds import as_bounds, between
from .columns.causes import causes, choose_cause, who_failed
from .columns.entries import entry_column, entry_times
from .columns.labels import groups_in
from .columns.roles import (
    Roles,
    as_names,
    assign,
    in_use,
    listed,
    note_unused,
    refuse_doubtful,
    refuse_errors,
    single,
)
from .columns.time_columns import choose_times
from .placing import Parsed
from .tables.decoding import name_of
from .tables.numerals import counts, decimal_mark, numbers
from .tables.sources import read_table
from .tables.table import Column, Table
from .times.clock import Clock, When
from .times.elapsed import join_dates_and_times, lives, start_column

_NUMERIC = ("time", "lower", "upper", "entry", "count", "stress", "step")
_ROLES = {role: role for role in (*_NUMERIC, "status", "cause", "group", "started")} | {"duration": "time"}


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
            of each unit's start. 0 says that cells such as 12:30:00 are durations.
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
    columns = {"time": time, "lower": lower, "upper": upper, "entry": entry, "status": status, "count": count}
    columns["started"] = start_column(started)
    named = as_names(
        columns | {"cause": cause, "stress": stress, "step": step, "group": group, "ignore": ignore}
    )
    if not isinstance(time_in_step, bool):
        raise InputError(f"time_in_step must be True or False, but got {time_in_step!r}.")
    if time_in_step and plan is None:
        raise InputError("time_in_step=True needs plan=, to know when each step starts.")
    groups = None if plan is None else as_groups(plan)
    try:
        expected = [name for names in named.values() for name in names]
        table = read_table(source, expected, sheet, header, separator, encoding)
        join_dates_and_times(table, named, started)
        found = assign(table, named, _ROLES)
        choose_times(table, found, named, time_in_step, started is not None)
        found["entry"] = entry_column(table, found, "entry" in named)
        choose_cause(table, found)
        refuse_errors(table, in_use(found))
        refuse_doubtful(found, named)
        note_unused(table, found["unused"])
        lives(Clock.of(table, time_unit, date_order, time_zone), found, started)
        mark = decimal_mark(table, [column for role in _NUMERIC for column in found[role]], decimal)
        failed = who_failed(table, found, failed_value, censored_value)
        if failed is None and found["time"]:
            table.notes.append("There is no status column, so every row was read as a failure.")
        return _data(table, found, mark, failed, groups, time_in_step)
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def _data(
    table: Table,
    found: Roles,
    mark: str,
    failed: Bool[np.ndarray, "rows"] | None,
    groups: Groups | None,
    time_in_step: bool,
) -> Data:
    def parsed(role: str) -> Parsed | None:
        column = single(found, role)
        return Parsed(column, numbers(table, column, mark, bool(found["lower"]))) if column else None

    times = [own for role in ("lower", "time", "upper") if (own := parsed(role))]
    rounding = table.roundings["time"] = table.rounding(*(own.column for own in times))
    count = counts(table, column, mark) if (column := single(found, "count")) else None
    stress = _stress(table, found["stress"], mark, groups)
    step = _step(table, single(found, "step"), mark)
    group, labels = groups_in(table, single(found, "group"), groups, stress is not None)
    stresses = stress.values if stress else None

    placed = None
    if groups is not None:
        member = placing.group_of_rows(table, groups, group, stress)
        if time_in_step or step:
            placed = placing.place(table, groups, member, step, stress)
            if all(plan.profile.step_stresses is not None for plan in groups.plans):
                stresses = stresses if stress else placed.stress
            elif not step:
                stresses = None  # they named the steps, whose levels a unit may not have reached
            if time_in_step:
                times = [placing.since_start(table, own, placed) for own in times]

    time, after = times[0], None
    if len(times) == 2:
        if found["time"]:
            times, failed = as_bounds(table, *times, failed=failed)
        time, failed, after = between(table, *times, failed=failed)
    table.require(
        (time.values > 0) & (time.values < np.inf), time.column, "a time must be positive and finite"
    )
    entry = None
    if column := single(found, "entry"):
        entry = entry_times(table, column, mark)
        if empty := np.isnan(entry).sum():
            table.notes.append(f"{empty:,} row(s) with no {column.header!r} were read as entering at 0.")
        entry = np.nan_to_num(entry)
        table.require(entry < time.values, column, "a unit must enter before its time")
        if time_in_step:
            table.notes.append(f"{column.header!r} was taken to count from the start of the test.")
    if groups is not None:
        placing.check_ends(table, time, groups, member)
        if placed:
            placing.check_within_steps(table, time, placed)
    elif step:
        if group is None:
            placing.check_order_of_steps(table, time, step)
        table.notes.append(f"The column {step.column.header!r} is checked against the steps only with plan=.")
    cause = causes(table, found, np.ones(len(time.values), bool) if failed is None else failed)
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
        notes=tuple(table.notes),
        _rounding=rounding,
    )


def _stress(table: Table, columns: list[Column], mark: str, groups: Groups | None) -> Parsed | None:
    if not columns:
        return None
    values = np.column_stack([numbers(table, column, mark) for column in columns])
    for column, own in zip(columns, values.T, strict=True):
        table.require(np.isfinite(own), column, "a stress must be finite")
    if groups is None:
        return Parsed(columns[0], values[:, 0] if len(columns) == 1 else values)
    if groups.levels()[0].size != len(columns):
        raise InputError(
            f"the plan has {groups.levels()[0].size} stress variable(s), but the stress columns are "
            f"{listed(columns)}. List the right ones, in the plan's order, with stress=."
        )
    return Parsed(columns[0], values.reshape(-1, *groups.levels().shape[1:]))


def _step(table: Table, column: Column | None, mark: str) -> Parsed | None:
    if column is None:
        return None
    digits = {cell: re.sub(r"(?i)^(step|stage|s) ?", "", str(cell)) for cell in set(column.cells)}
    plain = Column(column.header, [digits[cell] if isinstance(cell, str) else cell for cell in column.cells])
    return Parsed(column, numbers(table, plain, mark))
