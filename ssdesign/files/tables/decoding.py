"""From a path or an open file to bytes, and from bytes to text."""

import codecs
import os
import re
from pathlib import Path
from typing import Any

from ...basics.errors import InputError
from ..messages import Option, complaint

LARGEST_FILE = 200_000_000  # bytes

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}


def name_of(source: object) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)[:300]
    if not hasattr(source, "read"):
        return "data frame"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "open file"


def contents(source: Any, limit: int = LARGEST_FILE) -> Any:
    """All that a path or an open file holds: bytes, or text if it was opened as text."""
    try:
        if hasattr(source, "read"):
            raw = source.read(limit + 1)
        else:
            with Path(source).expanduser().open("rb") as file:
                raw = file.read(limit + 1)
    except UnicodeDecodeError:
        raise InputError("is not in the encoding it was opened with. Open it with 'rb'.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if len(raw) > limit:
        raise InputError(f"is larger than the limit of {limit:,} bytes. Is this the right file?")
    return raw


def decode(raw: bytes | str, encoding: str | None) -> tuple[str, list[str]]:
    """Text with plain line ends, and a note if its encoding had to be assumed."""
    text, notes = (raw, []) if isinstance(raw, str) else _decoded(raw, encoding or _evident_encoding(raw))
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        text = re.sub(r'(?<!\0)\0+(?=[,;|"\t\r\n])', "", text)  # padding from fixed-width exports
        if "\0" in text:
            raise complaint("is neither text nor a workbook. Save it as CSV, or give {encoding}.")
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(ending, "\n")
    return text, notes


def _decoded(raw: bytes, known: str | None) -> tuple[str, list[str]]:
    try:
        return raw.decode(known or "utf-8"), []
    except (LookupError, TypeError):
        raise InputError(Option("encoding"), f"{known!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if known:
            problem = f"is not {known} text at byte {error.start}."
            raise complaint("{} Give the right {encoding}.", problem) from None
    note = "The text is not Unicode and was read as Windows-1252; encoding= chooses another."
    # Digits and separators are the same in every legacy code page.
    return raw.decode("cp1252", errors="replace"), [note]


def _evident_encoding(raw: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if raw.startswith(marks):
            return encoding
    # Without a mark, wide encodings show in where the zero bytes of plain characters fall.
    head = raw[:4096]
    return _ZEROS.get("".join("0" if head[place::4].count(0) > len(head) / 8 else "x" for place in range(4)))
