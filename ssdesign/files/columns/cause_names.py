"""The name of a cause of failure as the text of a cell, and back."""

import re
import unicodedata

from ...basics.labels import as_label
from ..tables.numerals import MISSING
from ..tables.table import Cell
from .headers import phrases
from .statuses import CENSORED

# The other words for a survivor could name a part that failed.
SURVIVED = CENSORED - phrases("s, c, rc, right, suspension, removed, pass, run out, runout")
_NO_CAUSE = (
    MISSING
    | SURVIVED
    | phrases(
        "unknown, unk, not known, unknown cause, undetermined, not determined, unidentified, not identified,"
        "masked, missing, tbd, n.a., n.a, n a, unbekannt, inconnu, inconnue, desconocido, desconocida"
    )
)
_ESCAPE = re.compile(r"\\([\\tnr]|x[0-9a-f]{2}|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})")
# Reading drops spaces after a quote, and many countries' spreadsheets start a new cell at a semicolon.
_FRAGILE = re.compile(r'"(?= +,)|;(?=[ "]*[-=+@＝＋－＠])')


def folded(cell: Cell) -> str:
    """One form for texts that differ only in case or in what parts their words."""
    return " ".join(str(cell).casefold().replace("_", " ").replace("-", " ").split())


def name_in(cell: Cell) -> str | None:
    """The cause that a cell names, if any. A text between apostrophes is a name, whatever it says."""
    if not isinstance(cell, str):
        return as_label(cell)
    if len(cell) > 2 and cell[0] == cell[-1] == "'":
        return as_label(_ESCAPE.sub(lambda code: code[0].encode().decode("unicode_escape"), cell[1:-1]))
    return None if folded(cell).strip("?() ") in _NO_CAUSE else cell


def cell_for(name: str) -> str:
    """CSV text that reads back as this name, and that no spreadsheet takes for a formula."""
    formula = unicodedata.normalize("NFKC", name)[0] in "=+-@"
    if formula or not name.isprintable() or _FRAGILE.search(name) or name_in(name.strip()) != name:
        escaped = "".join(
            letter if letter.isprintable() and letter != "\\" else letter.encode("unicode_escape").decode()
            for letter in name
        )
        name = "'" + _FRAGILE.sub(lambda mark: f"\\x{ord(mark[0]):02x}", escaped) + "'"
    return '"' + name.replace('"', '""') + '"' if re.search('[",;]', name) else name
