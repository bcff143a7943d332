"""One description of a result, from which come its text, its HTML and its plain values."""

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from ..numerics.arrays import is_concrete

MISPRINT = 1e-9
"""The share by which a number may be off, once it has been printed and read."""

_LONGEST_LIST = 12


def show(value: object, digits: int = 10) -> str:
    """A value as a user would have typed it."""
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        if not is_concrete(value):
            return f"an array of shape {value.shape}"
        value = value.tolist()
    if isinstance(value, list):
        more = ", ..." if len(value) > _LONGEST_LIST else ""
        return f"[{', '.join(show(item, digits) for item in value[:_LONGEST_LIST])}{more}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else repr(value)


def plain(values: Any) -> Any:
    """Arrays, and lists and dicts of them, as JSON can hold them, with None for what is not finite."""
    if isinstance(values, str | int | None):
        return values
    if isinstance(values, Mapping):
        return {name: plain(value) for name, value in values.items()}
    if isinstance(values, list | tuple):
        return [plain(value) for value in values]
    values = np.asarray(values)
    return np.where(np.isfinite(values), values.astype(object), np.asarray(None)).tolist()


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 0) -> str:
    """Columns aligned to the right, except for the first `labels` of them."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    aligns = ["<"] * labels + [">"] * (len(header) - labels)
    lines = (
        "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True))
        for row in (header, *rows)
    )
    return "\n".join(line.rstrip() for line in lines)


class Summary(NamedTuple):
    """A result in words: a title, a table whose first `labels` columns are names, and facts."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    facts: Mapping[str, str] = MappingProxyType({})
    labels: int = 0

    def text(self) -> str:
        """For a terminal."""
        width = max(map(len, self.facts), default=0) + 1
        facts = "\n".join(f"{label + ':':<{width}} {fact}" for label, fact in self.facts.items())
        parts = (self.title, table(self.header, self.rows, self.labels) if self.rows else "", facts)
        return "\n\n".join(part for part in parts if part)

    def html(self) -> str:
        """For a notebook or a page."""

        def line(tag: str, cells: Sequence[str], labels: int) -> str:
            sides = ["left"] * labels + ["right"] * (len(cells) - labels)
            parts = (
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        page = f"<p><strong>{html.escape(self.title)}</strong></p>" if self.title else ""
        if self.rows:
            body = "".join(line("td", row, self.labels) for row in self.rows)
            head = line("th", self.header, self.labels)
            page += f'<table class="figures"><thead>{head}</thead><tbody>{body}</tbody></table>'
        if self.facts:
            page += (
                f'<table class="facts">{"".join(line("td", fact, 2) for fact in self.facts.items())}</table>'
            )
        return page


class Entry(NamedTuple):
    """A value that programs find under its `key`, and people read under its `label`.

    `form` is a format such as ".2f", or a function that words the value. In a column it serves each cell.
    """

    key: str
    label: str
    value: Any
    form: str | Callable[[Any], str] = ""


Words: TypeAlias = Mapping[str, Any] | Callable[[], Mapping[str, Any]]
"""Texts by label, for people alone. A function is called only when people are to read its texts."""


class Description(NamedTuple):
    """All that a result has to say, to people and to programs.

    Attributes:
        title: What people read first.
        columns: The table. Each column holds a list of cells, or a dict of them by the row's name.
        facts: Single values, which people read below the table.
        values: What is for programs alone, by key.
        labels: How many of the columns hold names, and so are aligned to the left.
        rows_key: Under this key, programs get the table as a list of rows. Without it they get each column.
    """

    title: str = ""
    columns: Sequence[Entry | Words] = ()
    facts: Sequence[Entry | Words] = ()
    values: Mapping[str, Any] = MappingProxyType({})
    labels: int = 0
    rows_key: str = ""

    def worded(self) -> Summary:
        """What people read."""
        columns = list(_entries(self.columns))
        cells = [[_in_form(cell, column.form) for cell in _cells(column)] for column in columns]
        rows = [list(row) for row in zip(*cells, strict=True)]
        facts = {fact.label: _in_form(fact.value, fact.form) for fact in _entries(self.facts)}
        return Summary(self.title, [column.label for column in columns], rows, facts, self.labels)

    def as_dict(self) -> dict[str, Any]:
        """What programs read."""
        columns = [each for each in self.columns if isinstance(each, Entry)]
        stored = {column.key: column.value for column in columns}
        if self.rows_key:
            rows = zip(*map(_cells, columns), strict=True)
            stored = {self.rows_key: [dict(zip(stored, row, strict=True)) for row in rows]}
        facts = {each.key: each.value for each in self.facts if isinstance(each, Entry)}
        return plain({**self.values, **stored, **facts})


def noted(notes: Sequence[str]) -> list[Entry]:
    """A result's notes as a fact, if it has any."""
    return [Entry("notes", "Note", notes, " ".join)] if notes else []


def _entries(parts: Sequence[Entry | Words]) -> Iterator[Entry]:
    for part in parts:
        if isinstance(part, Entry):
            yield part
        else:
            words = part() if callable(part) else part
            yield from (Entry("", label, text) for label, text in words.items())


def _cells(column: Entry) -> list[Any]:
    return list(column.value.values() if isinstance(column.value, Mapping) else column.value)


def _in_form(value: Any, form: str | Callable[[Any], str]) -> str:
    return form(value) if callable(form) else format(value, form)
