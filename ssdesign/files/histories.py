"""Life data and plans from a long table of each unit's stress history."""

import re
from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from ..basics.errors import InputError
from ..observations.data import Data
from ..plans.plan import Plan
from .columns import covariates
from .columns.causes import causes, choose_cause, who_failed
from .columns.entries import entry_column, entry_times
from .columns.headers import bare, phrases, role_of
from .columns.labels import numbered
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
from .placing import Parsed
from .segments import Segments
from .shared_plans import plans_of
from .tables.decoding import name_of
from .tables.numerals import MISSING, counts, decimal_mark, numbers
from .tables.sources import read_table
from .tables.table import Cell, Column, Table
from .times.clock import Clock, When
from .times.elapsed import join_dates_and_times, start_column, stretches

_ROLES = {role: role for role in ("unit", "start", "status", "cause", "stress", "entry", "count", "started")}
_ROLES["end"] = "stop"
_HEADERS = {
    "start": phrases("xl, tstart, t start, time start, time from, from time, start age, beginn, von"),
    "end": phrases(
        "xr, tstop, t stop, tend, t end, time stop, time end, time to, to time, ende, bis,"
        "end date, stop date, ended, stopped"
    ),
    "status": phrases("c"),
}
_UNIT = re.compile(
    r"i|id|sn|s n|(unit|item|serial|subject|sample|specimen|device|dut|part)( (id|no|nr|number|name))?"
)
_COVARIATE = re.compile(r"z ?\d*")


def read_histories(
    source: object,
    *,
    unit: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    stress: str | Sequence[str] | None = None,
    status: str | None = None,
    cause: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    ignore: str | Sequence[str] | None = None,
    failed_value: object = None,
    censored_value: object = None,
    started: When | int | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Data, list[Plan]]:
    """Read a table with a row for each stretch of time that a unit spent at one stress, in any order.

    A unit's stretches must run from 0 with no gap or overlap. Units with the same stresses for as long
    as they ran share a plan.

    Args:
        source: As in `read_data`.
        unit: The header of the units' names.
        start: That of the time at which each stretch starts: a number, duration, date or clock time.
        stop: That of the time at which it stops.
        stress: That of the stress, or a list of the stress variables and covariates in order.
            A column of words gives an indicator for each word but the first; `data.notes` lists them.
        status: That of the column that says whether the unit failed at `stop`.
        cause: That of the cause of failure, with one value for each unit.
        entry: That of the time of entry, likewise.
        count: That of the number of units, likewise.
        ignore: As in `read_data`.
        failed_value: As in `read_data`.
        censored_value: As in `read_data`.
        started: As in `read_data`. By default, dates count from each unit's first start.
        time_unit: As in `read_data`.
        date_order: As in `read_data`.
        time_zone: As in `read_data`.
        header: As in `read_data`.
        sheet: As in `read_data`.
        separator: As in `read_data`.
        decimal: As in `read_data`.
        encoding: As in `read_data`.

    Returns:
        The data and the plans for `fit`. The data have one row for each unit, in the order of their
        names, whose `group` is the index of its plan.

    Raises:
        InputError: If the source cannot be read, can be read in two ways, or a history is broken.
    """
    columns = {"unit": unit, "start": start, "stop": stop, "stress": stress, "status": status}
    columns["started"] = start_column(started)
    named = as_names(columns | {"cause": cause, "entry": entry, "count": count, "ignore": ignore})
    try:
        expected = [name for names in named.values() for name in names]
        table = read_table(
            source,
            [*expected, "xl", "xr", "tstart", "tstop", "von", "bis"],
            sheet,
            header,
            separator,
            encoding,
        )
        join_dates_and_times(table, named, started)
        found = assign(table, named, _ROLES, _role_in_a_history)
        found["entry"] = entry_column(table, found, "entry" in named)
        choose_cause(table, found)
        clock = Clock.of(table, time_unit, date_order, time_zone)
        segments, stresses, mark = _histories(clock, found, named, started, decimal)
        failed = _failed(table, found, segments, failed_value, censored_value)
        return _data_and_plans(table, found, mark, segments, stresses, failed)
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def _role_in_a_history(header: str) -> str | None:
    name = bare(header)
    if _UNIT.fullmatch(name) and role_of(header) != "stress":
        return "unit"
    if _COVARIATE.fullmatch(name):
        return "stress"
    return next((role for role, names in _HEADERS.items() if name in names), role_of(header))


def _required(table: Table, found: Roles, role: str) -> Column:
    if column := single(found, role):
        return column
    raise InputError(
        f"needs a unit, a start and a stop in each row, but none of the columns {listed(table.columns)} "
        f"names the {role}. Choose one with {role}=."
    )


def _histories(
    clock: Clock, found: Roles, named: dict[str, list[str]], started: object, decimal: str | None
) -> tuple[Segments, np.ndarray, str]:
    """The rows in order, their stress variables, and the decimal mark."""
    table = clock.table
    unit, *_ = (_required(table, found, role) for role in ("unit", "start", "stop"))
    if unnamed := {cell for cell in set(unit.cells) if str(cell).lower() in MISSING}:
        table.require([cell not in unnamed for cell in unit.cells], unit, "each row needs its unit's name")
    table.unit = unit
    # Beside a status, a column of whole numbers is far more often a covariate than a count.
    refuse_doubtful(found | {"unused": []} if found["status"] else found, named)

    unknown = [] if "stress" in named else covariates.unknown_columns(found)
    taken = {id(column) for column in found["stress"] + unknown}
    columns = found["stress"] if "stress" in named else [c for c in table.columns if id(c) in taken]
    refuse_errors(table, in_use(found) + unknown)
    note_unused(table, [column for column in found["unused"] if id(column) not in taken], unknown)

    owner = numbered(unit, _unit_name)[1]
    stretches(clock, found, started, owner)
    clocks = found["start"] + found["stop"]
    mark = decimal_mark(table, [*clocks, *columns, *found["entry"], *found["count"]], decimal)
    segments = Segments.of(table, owner, *(Parsed(own, numbers(table, own, mark)) for own in clocks))
    covariates.refuse_unclear(table, unknown, found["stress"], segments)
    return segments, covariates.variables(table, columns, mark), mark


def _unit_name(cell: Cell) -> str:
    # Text stays as it is, since serial numbers such as 1E3 and 1000 differ.
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _failed(
    table: Table, found: Roles, segments: Segments, failed_value: object, censored_value: object
) -> Bool[np.ndarray, "rows"]:
    headers = [column.header for role in ("start", "stop", "status") for column in found[role]]
    if failed_value is None and censored_value is None and list(map(bare, headers)) == ["xl", "xr", "c"]:
        failed_value, censored_value = 0, 1
        table.notes.append(f"In {headers[-1]!r}, 0 was read as failed and 1 as censored, as in surpyval.")
    failed = who_failed(table, found, failed_value, censored_value)
    last = np.zeros(len(segments.rows), bool)
    last[segments.rows] = segments.last
    if failed is None:
        table.notes.append("There is no status column, so every unit was read as failing at its last stop.")
        return last
    rule = "that is a failure, and the unit has later rows. Only its last row can be one"
    table.require(last | ~failed, (found["status"] or found["cause"])[0], rule)
    return failed


def _data_and_plans(
    table: Table,
    found: Roles,
    mark: str,
    segments: Segments,
    stresses: np.ndarray,
    failed_rows: Bool[np.ndarray, "rows"],
) -> tuple[Data, list[Plan]]:
    time, failed = segments.stop[segments.last], failed_rows[segments.rows[segments.last]]
    cause = causes(table, found, failed_rows, segments)
    entry, count = None, np.ones(len(time))
    if column := single(found, "entry"):
        entries = entry_times(table, column, mark)
        rule = "a unit must enter before its last stop"
        table.require(~(entries >= time[segments.unit_of_rows]), column, rule)
        entry = np.nan_to_num(segments.by_unit(table, column, entries))
    if column := single(found, "count"):
        count = segments.by_unit(table, column, counts(table, column, mark))
    plans, group = plans_of(segments, stresses, failed, count)
    return Data(time, failed, count, entry=entry, cause=cause, group=group, notes=tuple(table.notes)), plans
