"""A plan from a file that lists its steps."""

import datetime
import itertools
import logging
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..basics.errors import InputError, expect_choice
from ..basics.text import MISPRINT
from ..numerics.arrays import Number
from ..plans.plan import Plan
from .columns.headers import may_be_time, role_of, words
from .columns.roles import Roles, as_names, assign, in_use, listed, move, refuse_errors, single
from .tables.decoding import name_of
from .tables.numerals import decimal_mark, numbers
from .tables.sources import read_table
from .tables.table import Column, Table
from .times.clock import Clock, When, kind_of
from .times.elapsed import join_dates_and_times, steps

_KINDS = {"duration": "durations", "end": "ends", "start": "starts"}
_CLOCKS = (*_KINDS, "time")
_ROLES = {role: role for role in (*_CLOCKS, "stress", "step")}


def read_profile(
    source: object,
    *,
    units: Number = 1,
    time: str | None = None,
    times: str | None = None,
    stress: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    end: float | When | datetime.timedelta | None = None,
    started: When | int | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **plan_options: Any,
) -> Plan:
    """Read a plan from a table with one row for each step: its stress or stresses, and a time.

    Args:
        source: As in `read_data`.
        units: The number of units in the plan.
        time: The header of the times: numbers, durations, dates or clock times.
        times: Whether they are the steps' 'durations', 'ends' or 'starts'. It is needed only where
            neither the header nor the numbers tell.
        stress: The header of the stress, or a list of them.
        ignore: A header, or a list of them, to leave out.
        end: When the test ends, if the times are starts: a number, duration, date or clock time.
        started: When the test started. By default, dates and clock times count from the first start.
        time_unit: As in `read_data`.
        date_order: As in `read_data`.
        time_zone: As in `read_data`.
        header: As in `read_data`.
        sheet: As in `read_data`.
        separator: As in `read_data`.
        decimal: As in `read_data`.
        encoding: As in `read_data`.
        **plan_options: Further keywords for `Plan`, such as `censoring`.

    Returns:
        A plan of steps. What was skipped or assumed is logged as a warning, under the name 'ssdesign'.

    Raises:
        InputError: If the source cannot be read, can be read in two ways, or its times are out of order.
    """
    named = as_names({"time": time, "stress": stress, "ignore": ignore})
    if times is not None:
        expect_choice(times, _KINDS.values(), "times")
    try:
        expected = [name for names in named.values() for name in names]
        table = read_table(source, expected, sheet, header, separator, encoding)
        join_dates_and_times(table, named, started)
        found = assign(table, named, _ROLES)
        _choose_clocks(table, found, "time" in named)
        _check_other_columns(table, found, "stress" in named)
        refuse_errors(table, in_use(found))
        clock = Clock.of(table, time_unit, date_order, time_zone)
        last, are_moments = steps(clock, found, started, end, times)
        clocks = [column for role in _CLOCKS for column in found[role]]
        mark = decimal_mark(table, [*clocks, *found["stress"]], decimal)
        stops = _stops(table, clocks, mark, times, last, are_moments)
        stresses = np.column_stack([numbers(table, column, mark) for column in found["stress"]])
        for column, own in zip(found["stress"], stresses.T, strict=True):
            table.require(np.isfinite(own), column, "a stress must be finite")
        for note in table.notes:  # a plan has no notes of its own
            logging.getLogger("ssdesign").warning("%s: %s", name_of(source), note)
        return Plan(
            stresses[:, 0] if stresses.shape[1] == 1 else stresses,
            change_times=stops[:-1],
            end=stops[-1],
            units=units,
            **plan_options,
        )
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def _choose_clocks(table: Table, found: Roles, chosen: bool) -> None:
    """Leave the column that sets the times, and any that must agree with it."""
    if chosen:
        found.update({role: [] for role in _KINDS})
    elif not any(found[role] for role in _CLOCKS):
        likely = [
            c for c in found["unused"] if kind_of(c) or (may_be_time(c.header) and not role_of(c.header))
        ]
        move(found, likely, "time")
    clocks = [column for role in _CLOCKS for column in found[role]]
    if not clocks:
        raise InputError(f"none of the columns {listed(table.columns)} names a time. Choose one with time=.")
    if not all(map(_kind_in_header, clocks)):
        single({"time": clocks}, "time")


def _check_other_columns(table: Table, found: Roles, chosen: bool) -> None:
    if not found["stress"]:
        raise InputError(f"none of the columns {listed(table.columns)} names a stress. Give stress=.")
    unknown = [column for column in found["unused"] if role_of(column.header) != "label"]
    if unknown and not chosen:
        raise InputError(
            f"the use of the column(s) {listed(unknown)} is unclear. List all stresses with stress=, "
            "or leave columns out with ignore=."
        )
    for column in found["step"]:
        if all(str(cell).removesuffix(".0").isdigit() for cell in column.cells):
            rising = np.diff(numbers(table, column, "."), prepend=-1) > 0
            table.require(rising, column, "the steps must be listed in order")


def _kind_in_header(column: Column) -> str | None:
    if {"cumulative", "elapsed"} & set(words(column.header)):
        return "ends"
    return _KINDS.get(role_of(column.header) or "")


def _kind_in_numbers(column: Column, values: np.ndarray, are_moments: bool) -> str:
    if are_moments:
        return "starts" if values[0] == 0 else "ends"
    if np.any(values[1:] <= values[:-1]) or len(values) == 1:
        return "durations"
    if values[0] == 0:
        return "starts"
    raise InputError(
        f"{column.header!r} could hold how long each step lasts or when it ends. "
        "Give times='durations' or times='ends'."
    )


def _stops(
    table: Table, clocks: list[Column], mark: str, times: str | None, end: Any, are_moments: bool
) -> np.ndarray:
    stops = None
    for column in clocks:
        values = numbers(table, column, mark)
        kind = (
            (times if stops is None else None)
            or _kind_in_header(column)
            or _kind_in_numbers(column, values, are_moments)
        )
        if kind == "starts":
            table.require(values[:1] == 0, column, "the first step must start at 0")
        else:
            table.require(values > 0, column, "it must be positive")
        if kind == "durations":
            # Summed as written, so that 0.1 and 0.2 end at 0.3.
            values = np.array([float(s) for s in itertools.accumulate(Decimal(str(v)) for v in values)])
        rising = np.append(True, values[1:] > values[:-1])
        table.require(rising, column, "each step must end after the one before. Check times=")
        if stops is not None:
            expected = np.append(0, stops[:-1]) if kind == "starts" else stops
            rule = f"that disagrees with {clocks[0].header!r}. Choose one column with time="
            table.require(np.isclose(values, expected, rtol=MISPRINT, atol=0), column, rule)
        elif kind != "starts":
            if end is not None:
                raise InputError("says when the test ends. Remove end=.")
            stops = values
        elif end is None:
            raise InputError("says when each step starts, but not when the test ends. Give end=.")
        else:
            stops = np.append(values[1:], end)
    assert stops is not None
    return stops
