"""The column that says why units failed, and sometimes also whether they did."""

import contextlib
from collections.abc import Iterable

import numpy as np
from jaxtyping import Bool, Int

from ...basics.errors import InputError
from ...basics.labels import Labels, label_of
from ..segments import Segments
from ..tables.table import Cell, Column, Table, quoted
from .cause_names import SURVIVED, folded, name_in
from .headers import names_a_cause, phrases
from .roles import Roles, is_empty, listed, single
from .statuses import CENSORED, FAILED, failures, spelling, spellings

_MAY_MARK_SURVIVORS = (CENSORED - SURVIVED - {"c", "s"}) | phrases("0, none, na, n a, -") | {""}
_MOST_SHOWN = 6


def choose_cause(table: Table, found: Roles) -> None:
    """Leave at most one column of causes. Most fits need none, so a doubt here stops no reading."""
    if found["cause"]:
        return
    columns = [column for column in found["unused"] if names_a_cause(column.header)]
    filled = [column for column in columns if not is_empty(column)]
    if len(filled) > 1:
        table.notes.append(f"The columns {listed(filled)} could each be the cause. Choose one with cause=.")
        return
    statuses = [column for column in found["status"] if names_a_cause(column.header)]
    # Beside a status an empty column says that no cause is known. Alone it says nothing.
    found["cause"] = (filled + statuses + (columns if found["status"] else []))[:1]
    found["unused"] = [column for column in found["unused"] if column is not single(found, "cause")]


def who_failed(
    table: Table, found: Roles, failed_value: object, censored_value: object
) -> Bool[np.ndarray, "rows"] | None:
    """Whether each row is a failure, by its status or else by its cause. None if neither tells."""
    status, cause, bounds = single(found, "status"), single(found, "cause"), bool(found.get("upper"))
    column = status or (None if bounds else cause)
    if column is None:
        if failed_value is not None or censored_value is not None:
            raise InputError("has no status column for failed_value= or censored_value=. Give status=.")
        return None
    if column is not cause or failed_value is not None:
        return failures(table, column, failed_value, censored_value, bool(found.get("lower")))
    if status and censored_value is None:
        with contextlib.suppress(InputError):  # it may hold plain statuses, whatever its header
            return failures(table, column, None, None, bounds)
    return _failed_by_cause(table, column, censored_value)


def _failed_by_cause(table: Table, column: Column, censored_value: object) -> Bool[np.ndarray, "rows"] | None:
    cells, rows = _distinct(column)
    spelt, name = [spelling(cell) for cell in cells], quoted(column.header)
    doubtful = {"s", "c"} if {"f"} < set(spelt) <= {"f", "s", "c"} else _MAY_MARK_SURVIVORS
    for cell, word in zip(cells, spelt, strict=True):
        if censored_value is None and word in doubtful:
            raise table.fault(
                column.cells.index(cell),
                column,
                f"which may mark a survivor or a failure, and no column gives the status. For a survivor "
                f"give status={name} and censored_value={quoted(cell)}; for a failure, censored_value=[].",
            )
    marks = SURVIVED | spellings(censored_value, set(spelt))
    survivors = [cell for cell, word in zip(cells, spelt, strict=True) if word in marks]
    if not survivors:
        return None
    table.notes.append(f"In {name}, {_shown(survivors)} was read as censored, and all else as failed.")
    return np.array([word not in marks for word in spelt])[rows]


def causes(
    table: Table, found: Roles, failed: Bool[np.ndarray, "rows"], segments: Segments | None = None
) -> Labels | None:
    """The cause of each row or, with `segments`, of each unit, from any of its rows."""
    column = single(found, "cause")
    if column is None:
        return None
    cells, rows = _distinct(column)
    named, header = Labels.of([name_in(cell) for cell in cells], "cause"), quoted(column.header)
    if column is single(found, "status") and {folded(name) for name in named.names} <= FAILED | CENSORED:
        return None
    # Zero or S may name a failure's cause, but on any other row they only fill the cell.
    filler = np.array([label_of(cell) == 0 or folded(cell) in CENSORED for cell in cells])[rows]
    index = np.where(filler & ~failed, np.nan, named.index[rows])
    if twofold := np.intersect1d(rows[filler & ~failed], rows[filler & (index == index)]).tolist():
        table.notes.append(
            f"In {header}, survivors have {_shown(cells[place] for place in twofold)}, but on a failure "
            "it was read as a cause. Empty the cell if the cause is unknown."
        )
    if segments is not None:
        index, failed = segments.by_unit(table, column, index), failed[segments.rows[segments.last]]

    known = index == index
    if (stray := known & ~failed).any():
        dropped = _shown(named.names[int(place)] for place in np.unique(index[stray]))
        table.notes.append(
            f"{stray.sum():,} censored row(s) have a cause in {header} ({dropped}). "
            "They stay censored, and the cause was dropped."
        )
    if unknown := (failed & ~known).sum():
        table.notes.append(f"{unknown:,} row(s) with no cause in {header} are failures of unknown cause.")
    used, places = np.unique(index[known & failed], return_inverse=True)
    names = tuple(named.names[int(place)] for place in used)
    _note_lookalikes(table, header, names)
    index = np.full(len(index), np.nan)
    index[known & failed] = places
    return Labels(names, index)


def _distinct(column: Column) -> tuple[list[Cell], Int[np.ndarray, "rows"]]:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(column.cells))}
    return list(places), np.fromiter(map(places.__getitem__, column.cells), int, len(column.cells))


def _note_lookalikes(table: Table, header: str, names: Iterable[str]) -> None:
    alike: dict[Cell, list[str]] = {}
    for name in names:
        alike.setdefault(label_of("".join(name.split())), []).append(name)
    if twins := [name for group in alike.values() if len(group) > 1 for name in group]:
        table.notes.append(
            f"In {header}, {_shown(twins)} were read as different causes. To merge them, write them alike."
        )


def _shown(cells: Iterable[Cell]) -> str:
    every = list(cells)
    return ", ".join(map(quoted, every[:_MOST_SHOWN])) + ", ..." * (len(every) > _MOST_SHOWN)
