"""The stress variables of a long table: which columns they are, and their numbers."""

import unicodedata

import numpy as np
from jaxtyping import Float

from ...basics.labels import label_of
from ..messages import quoted
from ..questions import Answer, Question
from ..segments import Segments
from ..tables.numerals import MISSING
from ..tables.table import Cell, Column, looks_numeric
from .accounting import is_saved_index
from .reader import Reader

_MOST_KINDS = 30  # of words in a column; more are names or remarks
_NO_WORD = MISSING - {"none"}  # which is a kind of coating, say


def choose_covariates(reader: Reader) -> list[Column]:
    """Unless the stresses are listed, add to them the columns with unknown headers, and return those."""
    if "stress" in reader.named:
        return []
    guessed = [c for c in reader["unused"] if not (c.suggests or c.is_empty or is_saved_index(c))]
    reader.move(guessed, "stress")
    reader["stress"].sort(key=reader.table.columns.index)
    return guessed


def refuse_unclear(reader: Reader, guessed: list[Column], segments: Segments) -> None:
    """Raise for a column that changes within a unit, and may as well be a measurement or a remark."""
    for column in guessed:
        if len(reader["stress"]) > len(guessed) or _holds_words(column):
            column.require(
                segments.unchanged(column.each(lambda cell: label_of(_word(cell)), object)),
                f"{column} changes within a unit here, and its header names no stress",
                answers=[
                    Answer(f"if {column} is a stress", stress=[own.header for own in reader["stress"]]),
                    Answer("if it is a measurement or a remark", ignore=column.header),
                ],
            )


def _holds_words(column: Column) -> bool:
    """Whether a column names kinds, such as suppliers, and is not one of numbers with a slip in it."""
    if looks_numeric(column.cells[0]):
        return False
    cells = [cell for cell in column.distinct if str(cell).lower() not in _NO_WORD]
    lettered = [str(cell)[0].isalpha() for cell in cells]
    if column.suggests == "stress" and not all(lettered):
        return False
    return any(lettered) and not any(map(looks_numeric, cells))


def variables(reader: Reader) -> Float[np.ndarray, "rows variables"]:
    """The stress columns as numbers. One of words gives an indicator for each word but the first."""
    values: list[np.ndarray] = []
    names: list[str] = []
    for column in reader["stress"]:
        if _holds_words(column):
            indicators = _indicators(reader, column)
            values += indicators.values()
            names += indicators
        else:
            values.append(reader.stresses(column))
            names.append(str(column))
    if not values:
        raise reader.missing("stress")
    if len(names) > 1 or reader["stress"][0].suggests != "stress":
        reader.note(f"The stress variables are, in order: {', '.join(names)}.")
    return np.column_stack(values) + 0.0  # so that -0 and 0 are one stress


def _indicators(reader: Reader, column: Column) -> dict[str, Float[np.ndarray, "rows"]]:
    kinds, kind = column.numbered(_word)
    column.require(~np.isin(kinds, list(_NO_WORD))[kind], "each row needs a value")
    if len(kinds) > _MOST_KINDS:
        problem = f"{column} holds {len(kinds):,} different words, but a covariate may have {_MOST_KINDS}."
        raise Question(problem, answers=[Answer(ignore=column.header)])
    first, *others = (quoted(column.cells[row]) for row in np.unique(kind, return_index=True)[1])
    reader.note(
        f"{column} became an indicator (1 or 0) for each of {', '.join(others)}; {first} is the baseline."
        if others
        else f"{column} is {first} in every row, and was not used."
    )
    return {f"{column} is {word}": (kind == index).astype(float) for index, word in enumerate(others, 1)}


def _word(cell: Cell) -> str:
    """One form for spellings that look alike, each of which would otherwise get a slope of its own."""
    return " ".join(unicodedata.normalize("NFKC", str(cell)).casefold().split())
