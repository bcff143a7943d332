"""The column that says why units failed, and sometimes also whether they did."""

import contextlib
from collections.abc import Iterable

import numpy as np
from jaxtyping import Bool

from ...basics.errors import InputError
from ...basics.labels import Labels, label_of
from ..messages import complaint, listed, quoted
from ..questions import Answer, Question
from ..segments import Segments
from ..tables.table import Cell, Column
from .cause_names import SURVIVED, folded, name_in
from .headers import names_a_cause, phrases
from .reader import Reader
from .statuses import CENSORED, FAILED, failures, spelling, spellings

_MAY_MARK_SURVIVORS = (CENSORED - SURVIVED - {"c", "s"}) | phrases("0, none, na, n a, -") | {""}


def choose_cause(reader: Reader) -> None:
    """Leave at most one column of causes. Most fits need none, so a doubt here stops no reading."""
    if reader["cause"]:
        return
    columns = [column for column in reader["unused"] if names_a_cause(column.header)]
    filled = [column for column in columns if not column.is_empty]
    if len(filled) > 1:
        reader.note(f"The columns {listed(filled)} could each be the cause. Choose one with cause=.")
        return
    statuses = [column for column in reader["status"] if names_a_cause(column.header)]
    # Beside a status an empty column says that no cause is known. Alone it says nothing.
    reader["cause"] = (filled + statuses + (columns if reader["status"] else []))[:1]
    reader["unused"] = [column for column in reader["unused"] if column not in reader["cause"]]


def who_failed(reader: Reader) -> Bool[np.ndarray, "rows"] | None:
    """Whether each row is a failure, by its status or else by its cause. None if neither tells."""
    failed_value, censored_value = reader.options["failed_value"], reader.options["censored_value"]
    status, cause, bounds = reader.single("status"), reader.single("cause"), bool(reader["upper"])
    column = status or (None if bounds else cause)
    if column is None:
        if failed_value is not None or censored_value is not None:
            problem = complaint("has no status column for {failed_value} or {censored_value}.")
            raise Question(problem, answers=(Answer(status=own.header) for own in reader["unused"]))
        return None
    if column is not cause or failed_value is not None:
        return failures(column, failed_value, censored_value, bool(reader["lower"]))
    if status and censored_value is None:
        with contextlib.suppress(InputError):  # it may hold plain statuses, whatever its header
            return failures(column, None, None, bounds)
    return _failed_by_cause(column, censored_value)


def _failed_by_cause(column: Column, censored_value: object) -> Bool[np.ndarray, "rows"] | None:
    spelt = {cell: spelling(cell) for cell in column.distinct}
    present = set(spelt.values())
    for cell in (cell for cell, word in spelt.items() if word in ("left censored", "interval censored")):
        raise column.fault_in(cell, "which is no cause. Put the statuses in a column of their own.")
    doubtful = {"s", "c"} if {"f"} < present <= {"f", "s", "c"} else _MAY_MARK_SURVIVORS
    marks = [cell for cell, word in spelt.items() if word in doubtful]
    if marks and censored_value is None:
        choices = [*marks, *[marks] * (len(marks) > 1)]
        answers = [
            Answer("if only that marks survivors", status=column.header, censored_value=m) for m in choices
        ]
        answers.append(Answer("if all those units failed", censored_value=[]))
        problem = "which may mark a survivor or a failure, and no column gives the status."
        raise column.fault_in(marks[0], problem, answers=answers)
    censored = SURVIVED | spellings(censored_value, present)
    survivors = [cell for cell, word in spelt.items() if word in censored]
    if not survivors:
        return None
    column.table.notes.append(
        f"In {column}, {_shown(survivors)} was read as censored, and all else as failed."
    )
    return column.each(lambda cell: spelt[cell] not in censored, bool)


def causes(
    reader: Reader, failed: Bool[np.ndarray, "rows"], segments: Segments | None = None
) -> Labels | None:
    """The cause of each row or, with `segments`, of each unit, from any of its rows."""
    column = reader.single("cause")
    if column is None:
        return None
    cells = column.distinct
    rows = column.each({cell: place for place, cell in enumerate(cells)}.get, int)
    named = Labels.of([name_in(cell) for cell in cells], "cause")
    if column in reader["status"] and {folded(name) for name in named.names} <= FAILED | CENSORED:
        return None
    # Zero or S may name a failure's cause, but on any other row they only fill the cell.
    filler = np.array([label_of(cell) == 0 or folded(cell) in CENSORED for cell in cells])[rows]
    index = np.where(filler & ~failed, np.nan, named.index[rows])
    if twofold := np.intersect1d(rows[filler & ~failed], rows[filler & (index == index)]).tolist():
        reader.note(
            f"In {column}, survivors have {_shown(cells[place] for place in twofold)}, but on a failure "
            "it was read as a cause. Empty the cell if the cause is unknown."
        )
    if segments is not None:
        index, failed = segments.by_unit(column, index), failed[segments.rows[segments.last]]

    known = index == index
    if (stray := known & ~failed).any():
        dropped = _shown(named.names[int(place)] for place in np.unique(index[stray]))
        reader.note(
            f"{stray.sum():,} censored row(s) have a cause in {column} ({dropped}). "
            "They stay censored, and the cause was dropped."
        )
    if unknown := (failed & ~known).sum():
        reader.note(f"{unknown:,} row(s) with no cause in {column} are failures of unknown cause.")
    used, places = np.unique(index[known & failed], return_inverse=True)
    names = tuple(named.names[int(place)] for place in used)
    _note_lookalikes(reader, column, names)
    index = np.full(len(index), np.nan)
    index[known & failed] = places
    return Labels(names, index)


def _note_lookalikes(reader: Reader, column: Column, names: Iterable[str]) -> None:
    alike: dict[Cell, list[str]] = {}
    for name in names:
        alike.setdefault(label_of("".join(name.split())), []).append(name)
    if twins := [name for group in alike.values() if len(group) > 1 for name in group]:
        reader.note(
            f"In {column}, {_shown(twins)} were read as different causes. To merge them, write them alike."
        )


def _shown(cells: Iterable[Cell]) -> str:
    return listed(map(quoted, cells), 6)
