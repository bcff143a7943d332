"""A plan from a file that lists its steps."""

import datetime
import itertools
import logging
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..basics.errors import expect_choice
from ..basics.text import MISPRINT
from ..numerics.arrays import Number
from ..plans.plan import Plan
from ..profiles.piecewise import Piecewise
from .columns.accounting import ask_about_columns, refuse_errors
from .columns.headers import may_be_time, role_of, words
from .columns.reader import Reader, rivals
from .columns.time_columns import edges, ramps
from .messages import complaint, listed
from .pipeline import Layout, read
from .questions import Answer, Question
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
        A plan of steps, or with a `Piecewise` profile if a stress has a column for its start and one for
        its end. What was skipped or assumed is logged as a warning, under the name 'ssdesign'.

    Raises:
        InputError: If the source cannot be read, can be read in two ways, or its times are out of order.
    """
    if times is not None:
        expect_choice(times, _KINDS.values(), "times")
    plan, notes = read(_STEPS, _plan, locals())
    for note in notes:  # a plan has no notes of its own
        logging.getLogger("ssdesign").warning("%s: %s", name_of(source), note)
    return plan


def _plan(reader: Reader) -> tuple[Plan, list[str]]:
    _choose_clocks(reader)
    _account_for_other_columns(reader)
    last, are_moments = convert_steps(reader)
    reader.settle_decimal_mark(*_CLOCKS, "stress")
    stops = _stops(reader, last, are_moments)
    settings = {"end": stops[-1], "units": reader.options["units"], **reader.options["plan_options"]}
    ends = ramps(reader["stress"])
    starts = [column for column in reader["stress"] if column not in ends.values()]
    first, final = reader.stresses(*starts), reader.stresses(*(ends.get(column, column) for column in starts))
    if (first == final).all():
        return Plan(first, change_times=stops[:-1], **settings), reader.table.notes
    reader.note(f"The stress was read as a ramp from {listed(ends)} to {listed(ends.values())} in each row.")
    points = np.stack([np.c_[np.append(0, stops[:-1]), first], np.c_[stops, final]], axis=1)
    knots = np.array([point for point, _ in itertools.groupby(np.vstack(list(points)).tolist())])
    profile = Piecewise(knots[:, 0], knots[:, 1:].reshape(-1, *first.shape[1:]))
    return Plan(profile=profile, **settings), reader.table.notes


def _choose_clocks(reader: Reader) -> None:
    """Leave the column that sets the times, and any that must agree with it."""
    if "time" in reader.named:
        others = [*edges(reader["unused"], "start"), *edges(reader["unused"], "end")]
        reader.move([*reader.columns(*_KINDS), *others], "ignore")
    elif not reader.columns(*_CLOCKS):
        likely = [c for c in reader["unused"] if kind_of(c) or (may_be_time(c.header) and not c.suggests)]
        reader.move(likely, "time")
    if len(reader.columns(*_CLOCKS)) > 1:
        for edge in ("start", "end"):
            reader.move(edges(reader["time"], edge), edge)
    clocks = reader.columns(*_CLOCKS)
    if not clocks:
        raise reader.missing("time")
    if len(clocks) > 1 and not all(_kind_in_header(reader, column) for column in clocks):
        raise rivals(clocks, "time")


def _account_for_other_columns(reader: Reader) -> None:
    if not reader["stress"]:
        raise reader.missing("stress")
    ask_about_columns(reader, suspects=())
    unknown = [column for column in reader["unused"] if column.suggests != "label"]
    if unknown and "stress" not in reader.named:
        stress = [c.header for c in reader.table.columns if c in (*reader["stress"], *unknown)]
        answers = [
            Answer("if these are the stresses", stress=stress),
            Answer(ignore=[c.header for c in unknown]),
        ]
        raise Question(f"the use of the column(s) {listed(unknown)} is unclear.", answers=answers)
    for column in reader["step"]:
        if all(str(cell).removesuffix(".0").isdigit() for cell in column.cells):
            column.require(np.diff(numbers(column, "."), prepend=-1) > 0, "the steps must be listed in order")
    refuse_errors(reader.columns())


def _kind_in_header(reader: Reader, column: Column) -> str | None:
    if {"cumulative", "elapsed"} & set(words(column.header)):
        return "ends"
    return next((k for role, k in _KINDS.items() if column.suggests == role or column in reader[role]), None)


def _kind_in_numbers(column: Column, values: np.ndarray, are_moments: bool) -> str:
    if are_moments:
        return "starts" if values[0] == 0 else "ends"
    if np.any(values[1:] <= values[:-1]) or len(values) == 1:
        return "durations"
    if values[0] == 0:
        return "starts"
    answers = [Answer(times="durations"), Answer(times="ends")]
    raise Question(f"{column} could hold how long each step lasts or when it ends.", answers=answers)


def _stops(reader: Reader, end: Any, are_moments: bool) -> np.ndarray:
    clocks, times, stops = reader.columns(*_CLOCKS), reader.options["times"], None
    for column in clocks:
        values = reader.numbers(column).values
        kind = (
            (times if stops is None else None)
            or _kind_in_header(reader, column)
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
            answers = [Answer(time=own.header) for own in clocks]
            column.require(agrees, f"that disagrees with {clocks[0]}", answers=answers)
        elif kind != "starts":
            if end is not None:
                raise complaint("says when the test ends. Remove {end}.", end=None)
            stops = values
        elif end is None:
            raise Question(
                "says when each step starts, but not when the test ends.", answers=[Answer(end=...)]
            )
        else:
            stops = np.append(values[1:], end)
    assert stops is not None
    return stops
