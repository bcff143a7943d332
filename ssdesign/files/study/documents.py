"""Small text files with a format version, and the plain values in them."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ...basics.errors import InputError, suggestion
from ..tables.decoding import contents, decode

LARGEST_DOCUMENT = 1_000_000  # bytes

Table = dict[str, Any]


def read_text(path: Path) -> str:
    """The text of a file, as any common editor or shell saves it."""
    raw = contents(path, LARGEST_DOCUMENT)
    try:
        text, assumed = decode(raw, None)
    except InputError:
        raise InputError("is not UTF-8 or UTF-16 text. Save it as plain text, in UTF-8.") from None
    if assumed:
        line = next(
            n for n, each in enumerate(raw.splitlines(), 1) if "\ufffd" in each.decode(errors="replace")
        )
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.")
    return text


def expect_format(version: object, newest: int) -> None:
    """Raise unless this release reads a format."""
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number, such as {newest}, but got {version!r:.60}.")
    if version > newest:
        raise InputError(
            f"format = {version} is newer than this ssdesign reads ({newest}). Upgrade ssdesign."
        )


def as_table(value: object, where: str) -> Table:
    """A copy of a table."""
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, written [{where}], but got {value!r:.60}.")
    return dict(value)


def options_in(tables: Table, name: str, allowed: Iterable[str]) -> Table:
    """A copy of a table of options, which a study may leave out."""
    options = as_table(tables.get(name, {}), name)
    check_keys(options, f"[{name}]", allowed)
    return options


def as_tables(value: object, where: str) -> list[Table]:
    """Copies of a list of tables, or of a single one."""
    return [as_table(entry, where) for entry in (value if isinstance(value, list) else [value])]


def flattened(table: Table, is_entry: Callable[[Table], bool] = lambda _: False) -> Iterator[tuple[str, Any]]:
    """Each entry under its dotted key, which TOML reads as tables within tables unless it is in quotes."""
    for key, value in table.items():
        if isinstance(value, dict) and not is_entry(value):
            yield from ((f"{key}.{name}", inner) for name, inner in flattened(value, is_entry))
        else:
            yield key, value


def as_text(value: object, name: str) -> str:
    """One line of text, which a terminal will show and not obey."""
    if not isinstance(value, str) or any(unicodedata.category(letter) == "Cc" for letter in value):
        advice = " For a path with backslashes, use single quotes." * (
            isinstance(value, str) and "file" in name
        )
        raise InputError(f"{name} must be one line of text in quotes, but got {value!r:.60}.{advice}")
    return value


def as_flag(value: object, name: str) -> bool:
    """A value that must be true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, without quotes, but got {value!r:.60}.")
    return value


def is_number(value: object) -> bool:
    """Whether a value was written as a number."""
    return type(value) in (int, float)


def refuse_flags_among_numbers(value: object, name: str) -> None:
    """Raise for a list such as [true, 150], which NumPy would take for [1, 150]."""
    if isinstance(value, dict):
        for key, inner in value.items():
            refuse_flags_among_numbers(inner, key)
    elif isinstance(value, list):
        if any(map(is_number, value)) and any(isinstance(entry, bool) for entry in value):
            raise InputError(f"{name!r:.60} must list numbers, but got {value!r:.60}.")
        for entry in value:
            refuse_flags_among_numbers(entry, name)


def check_keys(table: Table, where: str, allowed: Iterable[str], required: Iterable[str] = ()) -> None:
    """Raise for an unknown key or a missing one."""
    for key in table:
        if key not in allowed:
            raise InputError(f"unknown key {key!r:.60} in {where}. {suggestion(key[:60], allowed)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where} lacks '{key}'. Add it.")
