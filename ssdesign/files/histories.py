"""Life data and plans from a long table of each unit's stress history."""

import re
from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from ..observations.data import Data
from ..plans.plan import Plan
from .columns import covariates
from .columns.accounting import ask_about_columns, note_unused
from .columns.causes import causes, choose_cause, who_failed
from .columns.headers import bare, names_a_unit, role_of
from .columns.reader import Reader
from .columns.statuses import left_censored
from .columns.time_columns import choose_entry, edges, ramps
from .pipeline import Layout, read
from .questions import Answer, Question
from .segments import Segments
from .shared_plans import plans_of
from .tables.numerals import is_missing
from .tables.table import Cell, Column
from .times.clock import When
from .times.elapsed import convert_histories

_COVARIATE = re.compile(r"z ?\d*")


def _role_in_a_history(header: str) -> str | None:
    name = bare(header)
    if names_a_unit(header):
        return "unit"
    if _COVARIATE.fullmatch(name):
        return "stress"
    return "status" if name == "c" else "stop" if role_of(header) == "end" else role_of(header)


_HISTORIES = Layout(
    ("unit", "start", "stop", "stress", "status", "started", "cause", "entry", "count"),
    _role_in_a_history,
    headers=("xl", "xr", "tstart", "tstop", "von", "bis"),
)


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
    return read(_HISTORIES, _histories, locals())


def _histories(reader: Reader) -> tuple[Data, list[Plan]]:
    choose_entry(reader)
    choose_cause(reader)
    for role, edge in [("start", "start"), ("stop", "end")]:
        reader.move([] if reader[role] else edges(reader["unused"], edge), role)
    owner = _units(reader).numbered(_unit_name)[1]
    # Beside a status, a column of whole numbers is far more often a covariate than a count.
    suspects = [] if reader["status"] else reader["unused"]
    guessed = covariates.choose_covariates(reader)
    for first, last in ramps([] if "stress" in reader.named else reader["stress"]).items():
        problem = f"{first} and {last} seem to give a ramp, but each row of a history has a constant stress."
        stress = [column.header for column in reader["stress"]]
        raise Question(problem, answers=[Answer("if they are two variables", stress=stress)])
    note_unused(reader, guessed)
    ask_about_columns(reader, suspects, guessed)
    convert_histories(reader, owner)
    reader.settle_decimal_mark("start", "stop", "stress", "entry", "count")
    segments = Segments.of(owner, *map(reader.numbers, reader.columns("start", "stop")))
    covariates.refuse_unclear(reader, guessed, segments)
    return _data_and_plans(reader, segments)


def _units(reader: Reader) -> Column:
    """The column of the units' names, which from here on messages quote."""
    for role in ("unit", "start", "stop"):
        if reader.single(role) is None:
            raise reader.missing(role)
    (unit,) = reader["unit"]
    unit.require(~unit.each(is_missing, bool), "each row needs its unit's name")
    reader.table.units = unit.cells
    return unit


def _unit_name(cell: Cell) -> str:
    # Text stays as it is, since serial numbers such as 1E3 and 1000 differ.
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _failed(reader: Reader, segments: Segments) -> Bool[np.ndarray, "rows"]:
    options, columns = reader.options, reader.columns("start", "stop", "status")
    unsaid = options["failed_value"] is None and options["censored_value"] is None
    if unsaid and [bare(column.header) for column in columns] == ["xl", "xr", "c"]:
        options.update(failed_value=0, censored_value=1)
        reader.note(f"In {columns[-1]}, 0 was read as failed and 1 as censored, as in surpyval.")
    failed = who_failed(reader)
    last = np.zeros(len(segments.rows), bool)
    last[segments.rows] = segments.last
    if failed is None:
        reader.note("There is no status column, so every unit was read as failing at its last stop.")
        return last
    for status in reader["status"]:
        status.require(~(failed & left_censored(status)), "a failure in a history needs its exact time")
    rule = "that is a failure, and the unit has later rows. Only its last row can be one"
    reader.columns("status", "cause")[0].require(last | ~failed, rule)
    return failed


def _data_and_plans(reader: Reader, segments: Segments) -> tuple[Data, list[Plan]]:
    stresses, failed_rows = covariates.variables(reader), _failed(reader, segments)
    time, failed = segments.stop[segments.last], failed_rows[segments.rows[segments.last]]
    cause = causes(reader, failed_rows, segments)
    entry, count = None, np.ones(len(time))
    if column := reader.single("entry"):
        entries = reader.entries(column).values
        column.require(~(entries >= time[segments.unit_of_rows]), "a unit must enter before its last stop")
        entry = np.nan_to_num(segments.by_unit(column, entries))
    if column := reader.single("count"):
        count = segments.by_unit(column, reader.counts(column))
    plans, group = plans_of(segments, stresses, failed, count)
    notes = tuple(reader.table.notes)
    return Data(time, failed, count, entry=entry, cause=cause, group=group, notes=notes), plans
