"""Numbers and tables for people and programs to read."""

import html
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import jax
import numpy as np

from ..numerics.arrays import Numbers, is_concrete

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


def plain(values: Numbers) -> Any:
    """An array as numbers and lists that JSON can hold, with None for what is not finite."""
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
    """A result as people see it: a title, a table whose first `labels` columns are names, and facts."""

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
