"""The stress variables of a long table: which columns they are, and their numbers."""

import unicodedata

import numpy as np
from jaxtyping import Float

from ...basics.errors import InputError
from ...basics.labels import label_of
from ..segments import Segments
from ..tables.numerals import MISSING, numbers
from ..tables.table import Cell, Column, Table, looks_numeric, quoted
from .headers import role_of
from .labels import numbered
from .roles import Roles, is_empty, is_saved_index, listed

_MOST_KINDS = 30  # of words in a column; more are names or remarks
_NO_WORD = MISSING - {"none"}  # which is a kind of coating, say


def unknown_columns(found: Roles) -> list[Column]:
    """The unused columns whose headers do not say what they hold."""
    return [
        column
        for column in found["unused"]
        if role_of(column.header) is None and not is_empty(column) and not is_saved_index(column)
    ]


def refuse_unclear(table: Table, unknown: list[Column], stresses: list[Column], segments: Segments) -> None:
    """Raise for a column that changes within a unit, and may as well be a measurement or a remark."""
    for column in unknown:
        if stresses or _holds_words(column):
            name = quoted(column.header)
            rule = (
                f"{name} changes within a unit here, and its header names no stress. "
                f"Correct it, list all the stress variables with stress=, or give ignore={name}"
            )
            labels = {cell: label_of(_word(cell)) for cell in set(column.cells)}
            steady = segments.unchanged(np.array([labels[cell] for cell in column.cells], object))
            table.require(steady, column, rule)


def _holds_words(column: Column) -> bool:
    """Whether a column names kinds, such as suppliers, and is not one of numbers with a slip in it."""
    if looks_numeric(column.cells[0]):
        return False
    cells = [cell for cell in set(column.cells) if str(cell).lower() not in _NO_WORD]
    lettered = [str(cell)[0].isalpha() for cell in cells]
    if role_of(column.header) == "stress" and not all(lettered):
        return False
    return any(lettered) and not any(map(looks_numeric, cells))


def variables(table: Table, columns: list[Column], mark: str) -> Float[np.ndarray, "rows variables"]:
    """The columns as numbers. One of words gives an indicator for each word but the first."""
    values: list[np.ndarray] = []
    names: list[str] = []
    for column in columns:
        if _holds_words(column):
            indicators = _indicators(table, column)
            values += indicators.values()
            names += indicators
        else:
            values.append(numbers(table, column, mark))
            names.append(quoted(column.header))
            table.require(np.isfinite(values[-1]), column, "a stress must be finite")
    if not values:
        raise InputError(
            f"none of the columns {listed(table.columns)} holds a stress. Name one or more with stress=."
        )
    if len(names) > 1 or role_of(columns[0].header) != "stress":
        table.notes.append(f"The stress variables are, in order: {', '.join(names)}.")
    return np.column_stack(values) + 0.0  # so that -0 and 0 are one stress


def _indicators(table: Table, column: Column) -> dict[str, Float[np.ndarray, "rows"]]:
    kinds, kind = numbered(column, _word)
    table.require(~np.isin(kinds, list(_NO_WORD))[kind], column, "each row needs a value")
    name = quoted(column.header)
    if len(kinds) > _MOST_KINDS:
        raise InputError(
            f"{name} holds {len(kinds):,} different words, but a covariate may have {_MOST_KINDS}. "
            f"Leave it out with ignore={name}, or list the other stress variables with stress=."
        )
    first, *others = (quoted(column.cells[row]) for row in np.unique(kind, return_index=True)[1])
    table.notes.append(
        f"{name} became an indicator (1 or 0) for each of {', '.join(others)}; {first} is the baseline."
        if others
        else f"{name} is {first} in every row, and was not used."
    )
    return {f"{name} is {word}": (kind == index).astype(float) for index, word in enumerate(others, 1)}


def _word(cell: Cell) -> str:
    """One form for spellings that look alike, each of which would otherwise get a slope of its own."""
    return " ".join(unicodedata.normalize("NFKC", str(cell)).casefold().split())
