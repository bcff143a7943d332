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
from .columns.accounting import refuse_errors
from .columns.headers import may_be_time, role_of, words
from .columns.reader import Reader, rivals
from .messages import Option, complaint, listed
from .pipeline import Layout, reading
from .tables.decoding import name_of
from .tables.numerals import numbers
from .tables.table import Column
from .times.clock import When
from .times.elapsed import convert_steps
from .times.stamps import kind_of

_KINDS = {"duration": "durations", "end": "ends", "start": "starts"}
_CLOCKS = (*_KINDS, "time")
_STEPS = Layout(("time", "stress"), role_of, other_roles=(*_KINDS, "step"))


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
    if times is not None:
        expect_choice(times, _KINDS.values(), "times")
    with reading(_STEPS, locals()) as reader:
        _choose_clocks(reader)
        _account_for_other_columns(reader)
        last, are_moments = convert_steps(reader)
        reader.settle_decimal_mark(*_CLOCKS, "stress")
        stops = _stops(reader, last, are_moments)
        stresses = np.column_stack([reader.stresses(column) for column in reader["stress"]])
        for note in reader.table.notes:  # a plan has no notes of its own
            logging.getLogger("ssdesign").warning("%s: %s", name_of(source), note)
        levels = stresses[:, 0] if stresses.shape[1] == 1 else stresses
        return Plan(levels, change_times=stops[:-1], end=stops[-1], units=units, **plan_options)


def _choose_clocks(reader: Reader) -> None:
    """Leave the column that sets the times, and any that must agree with it."""
    if "time" in reader.named:
        reader.move(reader.columns(*_KINDS), "ignore")
    elif not reader.columns(*_CLOCKS):
        likely = [c for c in reader["unused"] if kind_of(c) or (may_be_time(c.header) and not c.suggests)]
        reader.move(likely, "time")
    clocks = reader.columns(*_CLOCKS)
    if not clocks:
        raise complaint("none of the columns {} names a time. Choose one with {time}.", reader.table.headers)
    if len(clocks) > 1 and not all(map(_kind_in_header, clocks)):
        raise rivals(clocks, "time")


def _account_for_other_columns(reader: Reader) -> None:
    if not reader["stress"]:
        raise complaint("none of the columns {} names a stress. Give {stress}.", reader.table.headers)
    unknown = [column for column in reader["unused"] if column.suggests != "label"]
    if unknown and "stress" not in reader.named:
        remedy = complaint("List all stresses with {stress}, or leave columns out with {ignore}.")
        raise InputError(f"the use of the column(s) {listed(unknown)} is unclear. ", remedy)
    for column in reader["step"]:
        if all(str(cell).removesuffix(".0").isdigit() for cell in column.cells):
            column.require(np.diff(numbers(column, "."), prepend=-1) > 0, "the steps must be listed in order")
    refuse_errors(reader.columns())


def _kind_in_header(column: Column) -> str | None:
    if {"cumulative", "elapsed"} & set(words(column.header)):
        return "ends"
    return _KINDS.get(column.suggests or "")


def _kind_in_numbers(column: Column, values: np.ndarray, are_moments: bool) -> str:
    if are_moments:
        return "starts" if values[0] == 0 else "ends"
    if np.any(values[1:] <= values[:-1]) or len(values) == 1:
        return "durations"
    if values[0] == 0:
        return "starts"
    remedy = complaint("Give {} or {}.", Option("times", "durations"), Option("times", "ends"))
    raise InputError(f"{column} could hold how long each step lasts or when it ends. ", remedy)


def _stops(reader: Reader, end: Any, are_moments: bool) -> np.ndarray:
    clocks, times, stops = reader.columns(*_CLOCKS), reader.options["times"], None
    for column in clocks:
        values = reader.numbers(column).values
        kind = (
            (times if stops is None else None)
            or _kind_in_header(column)
            or _kind_in_numbers(column, values, are_moments)
        )
        if kind == "starts":
            column.require(values[:1] == 0, "the first step must start at 0")
        else:
            column.require(values > 0, "it must be positive")
        if kind == "durations":
            # Summed as written, so that 0.1 and 0.2 end at 0.3.
            values = np.array([float(s) for s in itertools.accumulate(Decimal(str(v)) for v in values)])
        rising = np.append(True, values[1:] > values[:-1])
        column.require(rising, complaint("each step must end after the one before. Check {times}"))
        if stops is not None:
            expected = np.append(0, stops[:-1]) if kind == "starts" else stops
            agrees = np.isclose(values, expected, rtol=MISPRINT, atol=0)
            column.require(
                agrees, f"that disagrees with {clocks[0]}. ", complaint("Choose one column with {time}")
            )
        elif kind != "starts":
            if end is not None:
                raise complaint("says when the test ends. Remove {end}.", end=None)
            stops = values
        elif end is None:
            raise complaint("says when each step starts, but not when the test ends. Give {end}.")
        else:
            stops = np.append(values[1:], end)
    assert stops is not None
    return stops
