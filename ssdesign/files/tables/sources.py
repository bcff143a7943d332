"""Tables from delimited text, workbooks and data frames."""

import csv
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...basics.errors import InputError, expect_whole
from ..messages import complaint
from ..times.timestamps import moment_in
from .decoding import contents, decode
from .frames import from_frame
from .layout import HEADER_WITHIN, find_header, only_reading
from .rows import assemble, from_cells
from .table import MOST_ROWS, Cell, Row, Table, check_size
from .workbooks import from_workbook, is_workbook

_SEPARATORS = "\t;,| "


def read_table(source: object, named: Sequence[str], options: Mapping[str, Any]) -> Table:
    """The table in a source, under a reader's options. `named` holds headers that the reader expects."""
    header, sheet = options["header"], options["sheet"]
    if header is not None:
        expect_whole(header, "header, the number of the header's line,", 1, MOST_ROWS)
    is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    raw = contents(source) if is_file else None
    if isinstance(raw, bytes) and is_workbook(raw):
        return from_workbook(raw, named, sheet, header)
    if sheet is not None:
        raise complaint("is not a workbook, so it has no sheets. Remove {sheet}.", sheet=None)
    if raw is None:
        if header is not None:
            raise complaint("has its headers already. Remove {header}.", header=None)
        return from_frame(source)
    text, notes = decode(raw, options["encoding"])
    table = _from_text(text, named, header, options["separator"])
    table.notes += notes
    return table


def _from_text(text: str, named: Sequence[str], header: int | None, separator: str | None) -> Table:
    if separator is not None and (
        not isinstance(separator, str) or len(separator) != 1 or separator in '"\n'
    ):
        raise InputError(f"separator must be one character, such as ';', but got {separator!r}.")
    if not text or text.isspace():
        raise InputError("is empty.")
    check_size(text.count("\n") - 1)
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    skip = (header or 1) - 1
    top = _after(text, skip)[:100_000].split("\n")[:HEADER_WITHIN]
    heads: dict[str, list[Row]] = {}
    readings = []
    for mark in separator or _SEPARATORS:
        if heads and not any(mark in line for line in top):
            continue
        rows = _rows("\n".join(top), mark, skip, strict=False)
        head = heads[mark] = [(line, [str(cell).strip() for cell in cells]) for line, cells in rows]
        found = find_header(head, named, header)
        if found and (separator or mark != " " or _is_aligned(head[found[0].index :])):
            found[0].separator = mark
            readings.append(found)
    heading = only_reading(readings, header, "line")
    mark, head, width = heading.separator, heads[heading.separator], len(heading.cells)
    check_size(text.count(mark) // width, width)
    if '" ' in text and mark != " ":
        text = re.sub(f'" +(?={re.escape(mark)}|\n|$)', '"', text)
    start = head[heading.index + 1][0] - 1 if heading.index + 1 < len(head) else skip + len(top)
    body = _after(text, start)
    if heading.stop:
        body = "\n".join(body.split("\n", heading.stop)[: heading.stop - 1 - start])
    table = _split_at_once(heading.cells, body.rstrip("\n"), mark, start) or assemble(
        heading.cells, _rows(body, mark, start, strict=True)
    )
    table.notes[:0] = heading.notes(head, "line")
    table.separator = mark if width > 1 else None
    return table


def _after(text: str, lines: int) -> str:
    return "".join(text.split("\n", lines)[lines:])


def _split_at_once(header: Sequence[Cell], text: str, separator: str, before: int) -> Table | None:
    """The table, if every line is a full row without quotes. Most large files are so, and this is faster."""
    marks = len(header) - 1
    if separator == " " or '"' in text or text.count(separator) != marks * (text.count("\n") + 1):
        return None
    lines = text.split("\n")
    if set(map(str.count, lines, itertools.repeat(separator))) != {marks}:
        return None
    cells = text.replace("\n", separator).split(separator)
    return from_cells(header, cells, range(before + 1, before + 1 + len(lines)), "line", {})


def _rows(text: str, separator: str, before: int, strict: bool) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (re.sub(r"^# (?=\w)", "#\xa0", line.strip().replace("\t", " ")) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = before + 1
    try:
        for cells in reader:
            yield line, cells
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be split into cells ({error}). Check its quotes.") from None


def _is_aligned(rows: Sequence[Row]) -> bool:
    """Whether spaces separate columns, rather than the words of a header or title."""
    header, *body = [cells for _, cells in rows if cells][:3]
    if body and ":" in (line := " ".join(map(str, body[0]))) and moment_in(line):
        return False
    return bool(body) and all(len(cells) == len(header) and any(map(_has_digit, cells)) for cells in body)


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))
