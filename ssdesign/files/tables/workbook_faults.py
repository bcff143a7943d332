"""What the workbook reader would miss: error values, formulas with no result, and sheets too large to hold.

It reads the first two as empty cells, so it is given a copy of the workbook in which they show.
"""

import io
import re
import zipfile
from collections.abc import Iterator

from ...basics.errors import InputError
from .rows import UNSAVED
from .table import check_size

LARGEST_UNPACKED = 500_000_000  # bytes

_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>\s*<(?!/)')
_FAR = re.compile(rb' r="[A-Z](?:[A-Z]|\d{7})')  # all nearer cells together are within the limit
_FORMULA_CELL = re.compile(rb"<((?:\w+:)?)c( [^<>/]*)?><\1f\b[^<>]*(?:/>|>[^<]*</\1f>)(.*?)</\1c>", re.DOTALL)
_OPEN_FORMULA_CELL = re.compile(
    rb"<table:table-cell( [^<>]*?(?:table:formula=|value-type=\"error\")[^<>]*?)"
    rb"(?:/>|>(.*?)</table:table-cell>)",
    re.DOTALL,
)
# Records of the binary format: a cell of an error, and a formula with an error or with no text as its result.
_ERROR_RECORD = re.compile(rb"(\x05\x02\x08\x00.{6})[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]\x01", re.DOTALL)
_FORMULA_RECORD = rb"(?s)(\x06\x00.{8})%b\x00.{4}\xff\xff"
_WAS_CALCULATED = b"\xc1\x01\x08\x00"


def faults_as_text(raw: bytes) -> bytes:
    """A zipped workbook with its faulty cells turned into text. Raise if it is too large."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"unpacks to more than the limit of {LARGEST_UNPACKED:,} bytes. Save it as CSV.")
        names = archive.namelist()
        # Programs that cannot calculate save 0 as each result, and ask for a calculation on opening.
        stale = "xl/workbook.xml" in names and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        changed = {}
        for name in names:
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                _check_extent(page := archive.read(name))
                shown = _excel_page(page, stale)
            elif name == "content.xml":
                page = archive.read(name)
                has_any = b"table:formula=" in page or b'"error"' in page
                shown = _OPEN_FORMULA_CELL.sub(_open_document_cell, page) if has_any else page
            else:
                continue
            if shown != page:
                changed[name] = shown
        if not changed:
            return raw
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for name in dict.fromkeys(names):
                rewritten.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()


def faults_as_flags(raw: bytes) -> Iterator[tuple[str, bytes]]:
    """For each kind of fault in a binary workbook, a label and a copy in which those cells are true.

    Text would not fit into their records.
    """
    true = b"\\1\x01\x00\x01\x00\x00\x00\xff\xff"
    errors = re.sub(_FORMULA_RECORD % b"\x02", true, _ERROR_RECORD.sub(b"\\1\x01\x00", raw))
    unsaved = raw if _WAS_CALCULATED in raw else re.sub(_FORMULA_RECORD % b"\x03", true, raw)
    return ((label, copy) for label, copy in [("#ERROR!", errors), (UNSAVED, unsaved)] if copy != raw)


def _check_extent(page: bytes) -> None:
    """One filled cell far from the rest makes the reader allocate the whole rectangle."""
    if b"sheetData" not in page:  # cut short, so there is only its own word to go by
        corners = re.findall(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', page)
    else:
        corners = _FILLED.findall(page) if _FAR.search(page) else []
    if corners:
        letters = max({letters for letters, _ in corners}, key=lambda letters: (len(letters), letters))
        width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        check_size(max(int(row) for _, row in corners), width)


def _excel_page(page: bytes, stale: bool) -> bytes:
    def shown(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, rest = cell.groups(b"")
        value = re.search(rb"v(?: [^<>]*)?>([^<]+)<", rest)
        has_text = (b't="str"' in attributes and rest) or b"is>" in rest
        if (not stale or value[1] != b"0") if value else has_text:
            return cell[0]
        attributes = re.sub(rb' t="\w+"', b"", attributes)
        parts = {b"prefix": prefix, b"attributes": attributes, b"text": UNSAVED.encode()}
        return b'<%(prefix)bc%(attributes)b t="str"><%(prefix)bv>%(text)b</%(prefix)bv></%(prefix)bc>' % parts

    if b"f>" in page:  # a formula's closing tag
        page = _FORMULA_CELL.sub(shown, page)
    return re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', page) if b' t="e"' in page else page


def _open_document_cell(cell: re.Match[bytes]) -> bytes:
    attributes, inner = cell.groups(b"")
    error = re.search(rb">(#[^<>\"]*[!?A]|Err:\d+)<", inner)
    if error or b'value-type="error"' in attributes:
        label = error[1] if error and error[1].startswith(b"#") else b"#ERROR!"
    elif b"office:value-type" not in attributes and not inner:
        label = UNSAVED.encode()
    else:
        return cell[0]
    repeats = b"".join(re.findall(rb' table:number-columns-repeated="\d+"', attributes))
    text = b'<table:table-cell%b office:value-type="string"><text:p>%b</text:p></table:table-cell>'
    return text % (repeats, label)
