"""Numbers and tables for people and programs to read."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from .numerics.arrays import is_concrete

_LONGEST_LIST = 12


def show(value: Any, digits: int = 10) -> str:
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
