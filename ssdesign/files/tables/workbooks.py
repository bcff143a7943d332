"""Tables from Excel and OpenDocument workbooks."""

import contextlib
import datetime
import io
import itertools
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ...basics.errors import InputError, suggestion
from ..messages import complaint
from .frames import cell_of
from .layout import HEADER_WITHIN, find_header, only_reading
from .rows import from_cells
from .table import Cell, Table, check_size
from .workbook_faults import faults_as_flags, faults_as_text

_ZIP, _BINARY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def is_workbook(raw: bytes) -> bool:
    """Whether a file begins as workbooks do."""
    return raw.startswith((_ZIP, _BINARY))


def from_workbook(raw: bytes, named: Sequence[str], sheet: str | int | None, header: int | None) -> Table:
    """The table on a sheet, or on the one sheet that has any."""
    with _as_input_errors():
        workbook = _opened(faults_as_text(raw) if raw.startswith(_ZIP) else raw)
        names = workbook.sheet_names
        if isinstance(sheet, int) and not isinstance(sheet, bool) and 0 <= sheet < len(names):
            sheet = names[sheet]
        if sheet is not None and sheet not in names:
            raise InputError(f"has no sheet {sheet!r}. {suggestion(sheet, names)}")
        found = {}
        for name in names if sheet is None else [str(sheet)]:
            page = workbook.get_sheet_by_name(name)
            check_size(*(last + 1 for last in page.end or (0, 0)))
            top = page.to_python(skip_empty_area=False, nrows=(header or 0) + HEADER_WITHIN)
            head = list(enumerate(map(_cells, top), 1))
            if headings := find_header(head, named, header):
                found[name] = (page, head, headings)
        likely = [name for name, (_, _, headings) in found.items() if headings[0].rows] or list(found)
        if len(likely) > 1:
            raise complaint(
                "has tables in the sheets {}. Choose one, as in {sheet}.", likely, sheet=likely[0]
            )
        heading = only_reading([found[name][2] for name in likely], header, "row")
        page, head, _ = found[likely[0]]
        values = page.to_python(skip_empty_area=False)
        for label, copy in faults_as_flags(raw) if raw.startswith(_BINARY) else ():
            _mark(values, _opened(copy).get_sheet_by_name(likely[0]).to_python(skip_empty_area=False), label)
    body = values[heading.index + 1 : heading.stop and heading.stop - 1]  # every row is as wide as the sheet
    lines = range(heading.line + 1, heading.line + 1 + len(body))
    table = from_cells(heading.cells, _cells(itertools.chain.from_iterable(body)), lines, "row", {})
    table.notes[:0] = heading.notes(head, "row")
    table.letters = {str(cell): _letters(index) for index, cell in enumerate(heading.cells)}
    if sheet is None and len(names) > 1:
        table.notes.append(f"Of {len(names)} sheets, only {likely[0]!r} was read.")
    return table


def _opened(raw: bytes) -> Any:
    import python_calamine

    return python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))


@contextlib.contextmanager
def _as_input_errors() -> Iterator[None]:
    import python_calamine

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        panicked = type(error).__name__ == "PanicException"  # from Rust, in no module that can be imported
        if isinstance(error, OverflowError) or (panicked and "TimeDelta" in str(error)):
            raise InputError(
                "has a cell that is formatted as a date or a duration, but holds a number far too large "
                "for one. Correct it, or format it as a number."
            ) from None
        if panicked or isinstance(error, (python_calamine.CalamineError, *_DAMAGED_ARCHIVE)):
            raise InputError(f"cannot be opened as a workbook ({error}). Save it as .xlsx or CSV.") from None
        raise


def _mark(values: list[list[object]], flagged: list[list[object]], label: str) -> None:
    for row, flags in zip(values, flagged, strict=False):
        for index, (value, flag) in enumerate(zip(row, flags, strict=False)):
            if value == "" and isinstance(flag, bool):
                row[index] = label


def _cells(values: Iterable[object]) -> list[Cell]:
    return [v if type(v) is float else v.strip() if type(v) is str else _cell(v) for v in values]


def _cell(value: object) -> Cell:
    if type(value) is int:
        return float(value)
    # A duration of a day or more, formatted as a clock time, comes as a date early in 1900.
    if isinstance(value, datetime.date) and (value.year, value.month) in ((1900, 1), (1900, 2)):
        value = datetime.datetime.fromisoformat(value.isoformat()) - datetime.datetime(1899, 12, 31)
    return cell_of(value)


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
