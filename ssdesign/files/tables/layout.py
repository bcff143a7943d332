"""Which line is a table's header and which mark separates its cells, by whether the rows then make sense."""

import dataclasses
import re
from collections.abc import Iterable, Sequence

from ...basics.errors import InputError
from ..columns.headers import TIME_UNITS, may_be_time, role_of, words
from ..columns.statuses import is_status_word
from ..messages import Option, complaint, listed, quoted
from ..times.timestamps import moment_in
from .numerals import MISSING
from .rows import is_comment, only_units, places
from .table import Cell, Row, looks_numeric

HEADER_WITHIN = 200  # lines from the top

_CLOCKS = ("time", "lower", "upper", "start", "end", "duration")
_QUANTITY = re.compile(
    r"""(?:=?"|')?[-+−<>]?(?:\d{1,3}(?:\s\d{3})+(?:[.,]\d+)?|[.,]?\d(?:[\d.,'’]{0,40}\d)?\.?)(?:e[-+]?\d+)?"""
    rf"""[+"]?(?:\s?(?:{"|".join(TIME_UNITS)}))?""",
    re.IGNORECASE,
)
_BADLY_SPLIT = re.compile(r"[\t;|]|^,|,$")


@dataclasses.dataclass
class Heading:
    """A row that may be the header, with the evidence for it."""

    index: int  # among the rows
    line: int
    cells: Sequence[Cell]
    roles: list[str | None]
    clocks: list[int]  # the columns that should hold times
    rows: int = 0  # that do hold one there
    above_numbers: bool = False
    separator: str = ""  # set once the headers of one separator have been compared
    stop: int | None = None  # the line at which another table begins

    @property
    def known(self) -> int:
        """How many different roles it names."""
        pairs = zip(self.roles, self.cells, strict=False)
        return len({role for role, cell in pairs if not _BADLY_SPLIT.search(str(cell))} - {None, "label"})

    @property
    def merit(self) -> tuple[int, ...]:
        """Larger for a likelier reading. Spaces also stand between words, so any other separator wins."""
        if self.rows:
            return True, len(self.cells) > 1 and self.separator not in ("", " "), self.known, self.rows
        return False, self.known + self.above_numbers, self.above_numbers, len(self.cells)

    def notes(self, head: Sequence[Row], line_word: str) -> list[str]:
        """What was left out above the table and below it."""
        above = [line for line, cells in head[: self.index] if any(cell != "" for cell in cells)]
        notes = [f"Skipped as a title, above the header: {places(above, line_word)}."] if above else []
        if self.stop:
            notes.append(f"Another table begins at {line_word} {self.stop}, and was not read.")
        return notes

    def __str__(self) -> str:
        return listed(map(quoted, self.cells), 6)


def find_header(head: Sequence[Row], named: Iterable[str], line: int | None) -> list[Heading]:
    """The likeliest header among the top rows, or that on `line`, and then those of any other tables."""
    wanted = [words(name) for name in named]
    filled = [(index, row) for index, row in enumerate(head) if any(cell != "" for cell in row[1])]
    found: list[Heading] = []
    current = None
    for place, (index, (number, cells)) in enumerate(filled):
        if line is not None and number < line:
            continue
        if current and any(_is_value(cells[column]) for column in current.clocks if column < len(cells)):
            current.rows += 1
            continue
        values = sum(map(_is_value, cells[:200]))
        if number != line and sum(cell != "" for cell in cells[:200]) <= 2 * values:
            continue
        heading = _heading(index, number, cells, wanted)
        heading.above_numbers = any(map(_is_value, filled[place + 1][1][1])) if filled[place + 1 :] else False
        if current is None or not _belongs_to(current, heading):
            found.append(heading)
            current = heading if heading.clocks else current
    if not found or (line is not None and found[0].line != line):
        return []
    best = found[0] if line else max(found, key=lambda heading: heading.merit)
    others = [each for each in found if each is not best and each.rows and each.known >= min(2, best.known)]
    if line and others:
        best.stop = others[0].line
    return [best] if line else [best, *others]


def only_reading(readings: Sequence[Sequence[Heading]], line: int | None, line_word: str) -> Heading:
    """The best of the headers found with each separator. Raise if another makes as much sense."""
    if not readings and line:
        raise complaint("has nothing in {} {}. Check {header}.", line_word, line)
    if not readings:
        raise InputError(
            f"has no header in its first {HEADER_WITHIN} lines. Name the columns, as in 'time,status'."
        )
    best, *others = max(readings, key=lambda headings: headings[0].merit)
    for rival, *_ in readings:
        if best.rows and rival.merit == best.merit and _filled(rival) != _filled(best):
            raise InputError(
                complaint("can be read in two ways: with {separator} ", separator=best.separator),
                f"its columns are {best}, ",
                complaint("and with {separator} ", separator=rival.separator),
                f"they are {rival}. Give the one that is meant.",
            )
    if others:
        first, second = sorted([best, others[0]], key=lambda heading: heading.line)
        raise InputError(
            f"holds two tables: {line_word} {first.line} heads one with {first}, and {line_word} "
            f"{second.line} one with {second}. ",
            complaint("Choose with {} or {}.", Option("header", first.line), Option("header", second.line)),
        )
    return best


def _filled(heading: Heading) -> list[list[str]]:
    return [words(str(cell)) for cell in heading.cells if cell != ""]


def _heading(index: int, line: int, cells: Sequence[Cell], wanted: list[list[str]]) -> Heading:
    texts = ["" if _is_value(cell) else str(cell)[:200] for cell in cells[:200]]
    named = [bool(text) and words(text) in wanted for text in texts]
    roles = [text if given else role_of(text) for text, given in zip(texts, named, strict=True)]
    clocks = [
        column
        for column, text in enumerate(texts)
        if named[column] or roles[column] in _CLOCKS or may_be_time(text)
    ]
    return Heading(index, line, cells, roles, clocks)


def _is_value(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    if not cell or cell.endswith(" S"):  # a time and a status, not seconds
        return False
    return bool(cell.lower() in MISSING or _QUANTITY.fullmatch(cell) or moment_in(cell))


def _belongs_to(header: Heading, row: Heading) -> bool:
    """Whether a row of words is part of the table under a header: a faulty row, a remark or the units."""
    if _filled(row) == _filled(header):
        return bool(header.rows) or not is_comment(header.cells[0])
    if header.rows and row.known < min(2, header.known):
        return True
    statuses = [cell for role, cell in zip(header.roles, row.cells, strict=False) if role == "status"]
    if len(row.cells) == len(header.cells) and any(map(is_status_word, statuses)) and not header.rows:
        return True
    remark = is_comment(row.cells[0]) and (header.rows > 0 or not is_comment(header.cells[0]))
    return row.known <= header.known and (
        remark or only_units(row.cells) or any(map(looks_numeric, row.cells))
    )
