"""Numbers in cells, as different countries write them."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ...basics.errors import InputError, expect_choice
from ..columns.headers import UNITS, phrases, words
from ..messages import complaint
from ..questions import Answer
from .table import Cell, Column

MISSING = phrases("na, n/a, #n/a, nan, null, none, -, –, —, ., *") | {""}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    number = rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"({number})(?: ?([%°]? ?[A-Za-z]*))?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds one of the marks that programs write for no value."""
    return isinstance(cell, str) and cell.lower() in MISSING


def decimal_mark(columns: Iterable[Column], decimal: str | None) -> str:
    """The decimal mark: as given, or as shown by the first number that can be read in one way only."""
    if decimal is not None:
        expect_choice(decimal, _PATTERNS, "decimal")
        return decimal
    doubt = None
    for column in columns:
        if not re.search("[.,]", column.text):
            continue
        for row, cell in enumerate(column.cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                text = _tidy(cell)
                marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if len(marks) == 1:
                    return marks[0]
                # Those who write a thousand as 1.000 do not separate cells with commas.
                if marks and doubt is None and ("," in cell or column.table.separator in (";", "\t")):
                    doubt = (column, row)
    if doubt:
        answers = [Answer(decimal=mark) for mark in _PATTERNS]
        problem = "which could have decimals or thousands, so the decimal mark is needed."
        raise doubt[0].fault(doubt[1], problem, answers=answers)
    return "."


def numbers(column: Column, decimal: str, may_be_empty: bool = False) -> np.ndarray:
    """A column as floats, with NaN for empty cells where they are allowed."""
    values = _plain_numbers(column) if decimal == "." else None
    if values is None:
        values = _written_numbers(column, decimal)
    if not may_be_empty:
        column.require(~np.isnan(values), "it needs a number. Fill it in, or start the line with '# '")
    return values


def _plain_numbers(column: Column) -> np.ndarray | None:
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, column.cells), float, len(column.cells))
    try:
        return np.array([np.nan if cell == "" else float(cell) for cell in column.cells])
    except ValueError:
        return None


def _written_numbers(column: Column, decimal: str) -> np.ndarray:
    units = set()

    def number(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        text = _tidy(cell)
        if (match := _PATTERNS[decimal].fullmatch(text)) and (not match[2] or set(words(match[2])) <= UNITS):
            units.add(match[2] or "")
            if len(units) > 1:
                raise column.fault_in(
                    cell,
                    "which is not in the unit of the rows above. Use one unit, and name it in the header.",
                )
            return float(match[1].translate(_TO_PLAIN[decimal]))
        if text.lower() in MISSING:
            return np.nan
        if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
            return -np.inf if text.startswith("-") else np.inf
        raise column.fault_in(cell, _why_no_number(text, decimal))

    return column.each(number)


def _why_no_number(text: str, decimal: str) -> str | InputError:
    if re.search("[.,]", text) and _PATTERNS["." if decimal == "," else ","].fullmatch(text):
        return complaint(
            "but the decimal mark is {} here. Use one mark throughout, or give {decimal}.", repr(decimal)
        )
    if re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", text):
        return "which looks like a date or clock time, where a number is expected. Write the column one way."
    if text.endswith("+") or text.startswith((">", "<")):
        return "which is not a number. Mark censored units in a status column."
    return "which is not a number. Correct it, or start the line with '# ' if it holds no data."


def _tidy(text: str) -> str:
    if not text.isascii():
        # Superscripts are left alone, so that 10³ cannot become 103.
        text = "".join(
            letter if unicodedata.category(letter) == "No" else unicodedata.normalize("NFKC", letter)
            for letter in text
        )
        text = text.replace("−", "-").replace("\u200b", "").strip()
    # Spreadsheets keep a number as text by writing '12 or ="12".
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")
