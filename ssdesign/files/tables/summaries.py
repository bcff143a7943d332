"""Rows that sum up a table, and would pass for units if they were read."""

import contextlib
import math
import re

from ..columns.headers import TIME_UNITS, names_a_cause, phrases, words
from ..columns.statuses import is_status_word, spelling
from ..messages import quoted
from .table import Cell, Column, Table, looks_numeric, occurs

_TOTALS = phrases(
    "total, totals, totale, totaal, subtotal, sum, summe, gesamt, insgesamt, somme, suma,"
    "σ, 合計, 合计, 总计, итого"
)
_AVERAGES = phrases(
    "average, avg, mean, median, mttf, mtbf, mittelwert, durchschnitt, moyenne, promedio, 平均"
)
_STATISTICS = _AVERAGES | phrases(
    "min, minimum, max, maximum, count, std, stdev, st dev, std dev, stddev, standard deviation, sd,"
    "variance, summary"
)
_MOST_SUMMARIES = 20
_FILLER = "|".join([*TIME_UNITS, "of|all|the|test|time|life|units?|failures|to failure|on|value|overall"])
_REST = r"(?! (\d+|failure)$)( \w+){0,4}"  # SUM-12 is a serial number, and 'total failure' a remark
_SUMMARY = re.compile(
    rf"(\w+ ){{0,2}}(?P<total>{'|'.join(_TOTALS)}){_REST}|(\w+ )?(?P<average>{'|'.join(_AVERAGES)}){_REST}"
    rf"|(({_FILLER}) )?(?P<other>{'|'.join(_STATISTICS)})( ({_FILLER}))*"
)


def summary_rows(table: Table) -> dict[int, str]:
    """The rows that are totals, averages and the like, each with its label for a note."""
    found = {}
    for column in table.columns:
        labels = _labels(column)
        rows = [row for row, cell in enumerate(column.cells) if cell in labels] if labels else []
        for row in rows:
            if _is_summary(table, column, row, labels[column.cells[row]]):
                found[row] = quoted(column.cells[row])
    if not found and _ends_in_a_bare_total(table):
        found[len(table.lines) - 1] = "the sum of the times above"
    first = table.columns[0]
    for row in _words_below_numbers(table):
        if row - 1 in found or row + 1 in found:
            found[row] = quoted(first.cells[row])
        elif row not in found:
            table.notes.append(f"{quoted(first.cells[row])} in {table.where(row)} was read as a unit's name.")
    return found


def _words_below_numbers(table: Table) -> range:
    """The last rows, if they have words for names where the others have numbers, and no status."""
    first, rows = table.columns[0], len(table.lines)
    if first.suggests != "label" or not looks_numeric(first.cells[0]):
        return range(0)
    statuses = [column for column in table.columns if column.suggests == "status"]
    start = rows
    while _is_word(first.cells[start - 1]) and all(column.cells[start - 1] == "" for column in statuses):
        start -= 1
        if rows - start > _MOST_SUMMARIES or start == 0:
            return range(0)
    return range(start, rows)


def _labels(column: Column) -> dict[Cell, str]:
    """The cells that could label a summary, each with the word that says so."""
    text = column.text.lower()
    if text == text.upper() and text.isascii():
        return {}
    hints = [hint for word in _TOTALS | _STATISTICS if occurs(hint := word.split()[-1], text)]
    labels: dict[Cell, str] = {}
    for cell in column.distinct if hints else ():
        if not isinstance(cell, str) or len(cell) > 50 or not any(hint in cell.lower() for hint in hints):
            continue
        match = _SUMMARY.fullmatch(" ".join(words(cell)))
        # A word that many rows share names a level or a person, as 'Average' or 'Max' may.
        if match and (match["total"] or not _is_word(column.cells[0]) or column.cells.count(cell) == 1):
            labels[cell] = match["total"] or match["average"] or match["other"]
    return labels


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(cell) and not any(map(str.isdigit, cell))


def _is_summary(table: Table, column: Column, row: int, word: str) -> bool:
    first, others = table.columns[0], [other for other in table.columns if other is not column]
    statuses = [other.cells[row] for other in others if other.suggests == "status"]
    if any(
        is_status_word(cell) or (column is not first and spelling(cell) in ("0", "1")) for cell in statuses
    ):
        return False
    needed = [c for c in others if c is first or c.suggests in ("status", "count", "stress", "time")]
    if any(other.cells[row] == "" != other.cells[0] for other in needed):
        return True
    among_numbers = column.cells[0] != "" and not _is_word(column.cells[0])
    if word not in _TOTALS | _AVERAGES and (column is not first or first.suggests in ("step", "group")):
        return False
    remark = first.suggests == "label" and not among_numbers  # on a unit that has a name
    if column is not first and (remark or names_a_cause(column.header)):
        return False
    if among_numbers or word in _TOTALS:
        return True
    raise column.fault(
        row,
        "which may be a unit or a summary of the others. Rename a unit; remove a summary, or start its "
        "line with '# '.",
    )


def _ends_in_a_bare_total(table: Table) -> bool:
    first, *others = table.columns
    if len(table.lines) < 4 or first.cells[-1] != "" or first.cells.count("") > 1:
        return False
    for column in others:
        if column.suggests == "time" and not any(is_status_word(c.cells[-1]) for c in others):
            with contextlib.suppress(ValueError):
                *times, last = (float(str(cell).replace(",", ".")) for cell in column.cells)
                return math.isclose(sum(times), last)
    return False
