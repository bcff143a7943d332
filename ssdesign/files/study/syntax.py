"""TOML as people type and paste it."""

import re
import tomllib
import unicodedata

from ...basics.errors import InputError
from .documents import Table

# Text in quotes, and comments. One that is left open runs as far as it can, so nothing is scanned twice.
_VERBATIM = (
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*"
)
_WIDE_SPACES = "\xa0\u1680\u2000-\u200a\u202f\u205f\u3000"
_INVISIBLE = "\xad\u200b-\u200f\u202a-\u202e\u2060"
_PLAIN_QUOTES = 'Use plain quotes ("), not typographic ones.'
_SLIPS = {
    "[\u2018-\u201f\xab\xbb]": _PLAIN_QUOTES,
    "^```": "Remove the lines of backticks.",
    "[\u2010-\u2015\u2212]": "Use a plain minus sign (-), not a dash.",
    r"^[^\[{]*=\s*[-+]?\d+[, ]+\d|\d,0\d\d": "Write a decimal point, and no mark between thousands.",
    r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)": "Write a digit on each side of a decimal point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
    r"=\s*(?!true|false|inf|nan)[A-Za-z]": "Put text in quotes.",
    r"=\s*[\d.]+\s*(?![eE][-+\d])[A-Za-z%°]": "Write the number without its unit.",
}


def parsed(text: str) -> Table:
    """The tables in a text. Between its values, any space that a web page or an editor left is a space."""
    pieces = f"({_VERBATIM})|([{_WIDE_SPACES}])|[{_INVISIBLE}]"
    text = re.sub(pieces, lambda found: found[1] or " " * bool(found[2]), text, flags=re.DOTALL)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        lines = text.split("\n")
        line = lines[int(place[1]) - 1 if place else -1].strip()[:120]
        shown = f" The line is {line!r}. {_advice(line)}".rstrip() if line else ""
        raise InputError(f"is not valid TOML: {error!s:.200}.{shown}") from None


def _advice(line: str) -> str:
    bare = re.sub(_VERBATIM, '""', line)
    for slip, advice in _SLIPS.items():
        if re.search(slip, bare):
            return advice
    if strange := next((letter for letter in bare if not letter.isascii()), None):
        return f"It has the character U+{ord(strange):04X} ({unicodedata.name(strange, 'unnamed').lower()})."
    if re.search('"[^"]*[\u201c\u201d]', line):
        return _PLAIN_QUOTES
    return "For a path with backslashes, use single quotes." * ("\\" in line)
