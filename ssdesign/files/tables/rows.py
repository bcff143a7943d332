"""The rows under a header: which hold data, and a note on each of the others."""

import collections
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...basics.errors import InputError
from ..columns.headers import UNITS, role_of, words
from ..messages import complaint
from .summaries import summary_rows
from .table import Cell, Column, Row, Table, check_size, looks_numeric, occurs

UNSAVED = "#NO_VALUE!"  # stands for a formula that was saved without its result
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÜ/0_]+[!?]|#+)$|Err:\d{3}$")

_COMMENTS = ("#", "//", "```")
_RULE = re.compile(r"[-=:+_ ]*")
_MOST_SHOWN = 8

Skipped = dict[str, list[int]]  # lines, by the reason for leaving them out


def assemble(header: Sequence[Cell], body: Iterable[Row]) -> Table:
    """The table under a header, from lines of text that may differ in their number of cells."""
    width = len(header)
    flat: list[Cell] = []
    lines: list[int] = []
    skipped: Skipped = collections.defaultdict(list)
    for line, cells in body:
        if len(cells) != width:
            filled = [place for place, cell in enumerate(cells) if str(cell).strip()]
            if not filled:
                skipped["empty"].append(line)
                continue
            if filled[-1] >= width:
                first = str(cells[0]).strip()
                if is_comment(first) and not (_may_label(header[0]) and re.fullmatch(r"#\d+", first)):
                    skipped["a comment"].append(line)
                    continue
                raise InputError(
                    f"line {line} has {len(cells)} cells, but the header has {width}. Name every column, ",
                    complaint("put quotes around cells that hold the separator, or give {separator}."),
                )
            check_size(len(lines), width)
            cells = [*cells[:width], *[""] * (width - len(cells))]
        flat += cells
        lines.append(line)
    return from_cells(header, flat, lines, "line", skipped)


def from_cells(
    header: Sequence[Cell], flat: Sequence[Cell], lines: Sequence[int], line_word: str, skipped: Skipped
) -> Table:
    """The table under a header, from the cells of full rows, one row after the other."""
    if line_word == "line":  # text comes with its spaces, which are faster to strip here
        flat = list(map(str.strip, flat))  # type: ignore[arg-type]
    names = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in header]
    table = Table(lines, line_word)
    table.columns = [Column(table, name, flat[index :: len(names)]) for index, name in enumerate(names)]
    return rows_of_data(table, skipped)


def rows_of_data(table: Table, skipped: Skipped | None = None) -> Table:
    """A table without its empty rows, comments, repeated headers and summaries, which its notes list.

    `skipped` holds the lines that a file has lost already. A data frame has none.
    """
    left_out = collections.defaultdict(list, skipped or {})
    reasons = dict(_other_rows(table))
    for row, reason in reasons.items():
        left_out[reason].append(table.lines[row])
    _drop(table, reasons)
    summaries = summary_rows(table) if table.lines else {}
    for row, label in summaries.items():
        left_out[f"a summary ({label})"].append(table.lines[row])
    _drop(table, summaries)
    if not table.lines:
        raise InputError(
            "has no rows of data under a header such as 'time,status'. If nothing has failed, list the "
            "survivors, as in the two lines 'time,status,count' and '400,censored,20'."
        )
    if skipped is not None:  # empty lines at the end of a file are not in the table
        left_out["empty"] = [line for line in left_out["empty"] if line < table.lines[-1]]
    table.notes += [
        f"Skipped as {reason}: {places(sorted(lines), table.line_word)}."
        for reason, lines in left_out.items()
        if lines
    ]
    table.columns = [
        column if column.header else replace(column, header=f"column {number}")
        for number, column in enumerate(table.columns, 1)
        if column.header or not column.is_empty
    ]
    return table


def places(lines: Sequence[int], line_word: str) -> str:
    """Lines for a note."""
    more = f" and {len(lines) - _MOST_SHOWN:,} more" if len(lines) > _MOST_SHOWN else ""
    return f"{line_word} {', '.join(map(str, lines[:_MOST_SHOWN]))}{more}"


def is_comment(cell: Cell) -> bool:
    """Whether a row that begins with this cell looks like a comment."""
    return isinstance(cell, str) and cell.startswith(_COMMENTS) and not SPREADSHEET_ERROR.match(cell)


def only_units(cells: Sequence[Cell]) -> bool:
    """Whether a row gives the columns' units."""
    texts = [str(cell) for cell in cells if cell != ""]
    if any(map(looks_numeric, texts)) or {"n/a", "#n/a"} & {text.lower() for text in texts}:
        return False
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]|[-%°].?", text) for text in texts)
    found = {word for text in texts for word in words(text)}
    return bracketed or (bool(found - {"f", "s", "c"}) and found <= UNITS)


def _other_rows(table: Table) -> Iterator[tuple[int, str]]:
    """Each row that holds no data, and what it is instead."""
    header = [column.header for column in table.columns]
    firsts = table.columns[0].cells
    starts = (*_COMMENTS, "--", "==", ":-")
    text = f"\n{table.columns[0].text}\n"
    has_any = any(occurs(f"\n{start}", text) for start in (*starts, "\n", header[0]))  # spares the walk
    suspects = [
        row
        for row, cell in enumerate(firsts if has_any else ())
        if type(cell) is str and (not cell or cell == header[0] or cell.startswith(starts))
    ]
    all_hashed = len(suspects) == len(firsts) and all(str(cell)[:1] == "#" for cell in firsts)
    others, hashed = set(), []
    for row in suspects:
        cells = [column.cells[row] for column in table.columns]
        first = str(cells[0])
        if cells.count("") == len(cells):
            reason = "empty"
        elif cells == header:
            reason = "a repeated header"
        elif is_comment(first):
            label = _may_label(header[0]) and (all_hashed or re.fullmatch(r"#\S+", first))
            if label and (first[1:].isdigit() or any(re.match(r"\d", str(cell)) for cell in cells[1:])):
                hashed.append(table.lines[row])
                continue
            reason = "a comment"
        elif all(_RULE.fullmatch(str(cell)) for cell in cells) and max(map(len, map(str, cells))) > 2:
            reason = "a ruled line"
        else:
            continue
        others.add(row)
        yield row, reason
    for row in itertools.filterfalse(others.__contains__, range(len(firsts))):
        if not only_units([column.cells[row] for column in table.columns]):
            break
        others.add(row)
        yield row, "a row of units"
    if 0 < len(hashed) < len(firsts) - len(others):
        table.notes.append(
            f"Read as units, though they begin with #: {places(hashed, table.line_word)}. "
            "A comment has a space after its #."
        )


def _may_label(header: Cell) -> bool:
    return role_of(str(header)) in (None, "label", "group") or words(str(header)) in (["number"], ["num"])


def _drop(table: Table, rows: Iterable[int]) -> None:
    if not rows:
        return
    kept = [True] * len(table.lines)
    for row in rows:
        kept[row] = False
    table.lines = list(itertools.compress(table.lines, kept))
    table.columns = [replace(c, cells=list(itertools.compress(c.cells, kept))) for c in table.columns]
