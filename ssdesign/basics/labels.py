"""Names of causes and groups, held as numbers so that they can pass through `jit` and `vmap`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float

from ..numerics.arrays import NDArray, Number, as_floats, is_concrete, is_narrow
from .errors import InputError, expect_unmasked
from .text import show


class Labels(eqx.Module):
    """For each row one of some `names`, or None. It reads as a list, and `labels == "seal"` gives a mask."""

    names: tuple[str, ...] = eqx.field(static=True)
    index: Float[NDArray, "rows"]  # of each row's name; NaN for None

    @classmethod
    def of(cls, values: Any, name: str) -> Self:
        """From words or numbers, with None, NaN or an empty text for a row that has none."""
        if isinstance(values, cls):
            return values
        expect_unmasked(values, name)
        if isinstance(values, str) or not isinstance(values, Iterable) or not is_concrete(values):
            raise InputError(
                f"{name} must be a list with a name or None for each row, but got {values!r:.80}."
            )
        try:
            texts = [
                as_label(value)
                for value in np.asarray(as_floats(values) if is_narrow(values) else values, object).tolist()
            ]
        except TypeError as error:
            raise InputError(f"{name} must hold words, numbers or None, but holds {error}.") from None
        names = tuple(sorted({text for text in texts if text is not None}, key=_numbers_first))
        places: dict[str | None, float] = {text: place for place, text in enumerate(names)}
        return cls(names, np.array([places.get(text, np.nan) for text in texts], float))

    @property
    def missing(self) -> Bool[NDArray, "rows"]:
        """Which rows have no name."""
        return self.index != self.index

    def among(self, names: Iterable[str]) -> Float[np.ndarray, "names wanted"]:
        """For each of these labels' names, a row of zeros with a one at its place among other names."""
        wanted = list(names)
        return np.array([[own == other for other in wanted] for own in self.names], float).reshape(
            -1, len(wanted)
        )

    def tolist(self) -> list:
        """The names, with None for a row that has none."""
        return np.asarray(self).tolist()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        index = np.nan_to_num(np.asarray(self.index), nan=-1).astype(int)
        return np.array([*self.names, None], object)[index].astype(dtype or object)

    def __len__(self) -> int:
        return self.index.shape[-1]

    def __iter__(self) -> Iterator[str | None]:
        return iter(self.tolist())

    def __getitem__(self, rows: Any) -> Any:
        index = self.index[rows]
        found = np.asarray(type(self)(self.names, np.atleast_1d(index)))
        return found if np.ndim(index) else found[0]

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Labels | list | tuple):
            return self.tolist() == list(other)
        if isinstance(other, np.ndarray):
            return np.asarray(self) == other
        name = as_label(other) if isinstance(other, str | int | float | np.generic | None) else ""
        if name is None:
            return self.missing
        return self.index == (self.names.index(name) if name in self.names else -1)

    def __ne__(self, other: object) -> Any:
        return (self == other) ^ True

    def __repr__(self) -> str:
        return show(self.tolist()) if is_concrete(self) else eqx.tree_pformat(self)


def as_label(value: Any) -> str | None:
    """A word or a number as a name; None if it is missing."""
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(repr(value))
    return None if value != value else str(int(value) if value % 1 == 0 else float(value))


def _numbers_first(name: str) -> tuple[int, int, str]:
    return (0, len(name), name) if name.isdecimal() else (1, 0, name)


def label_of(name: str | float) -> str | float:
    """One form for a number however it is written, and for a word in any case."""
    try:
        return float(name) if np.isfinite(float(name)) else str(name)
    except ValueError:
        return str(name).casefold()


def natural_order(label: str | float) -> tuple[float, str, str]:
    """A key that sorts numbers first, and 'a2' before 'a10'."""
    if isinstance(label, float):
        return label, "", ""
    return np.inf, re.sub(r"\d+", lambda digits: digits[0].zfill(20), label), label


def numbered_groups(names: Sequence[str]) -> tuple[tuple[str, ...], Float[np.ndarray, "rows"]]:
    """The groups' labels as first typed, in their natural order, and each row's index among them."""
    forms = {name: label_of(name) for name in dict.fromkeys(names)}
    typed = {form: name for name, form in reversed(forms.items())}
    places = {form: place for place, form in enumerate(sorted(typed, key=natural_order))}
    return tuple(typed[form] for form in places), np.array([places[forms[name]] for name in names], float)


def distinct_labels(values: Any, name: str) -> tuple[str, ...]:
    """A list of words or numbers as labels that can be told apart."""
    if isinstance(values, tuple) and not values:
        return values
    labels = Labels.of(values, name).tolist()
    if None in labels or len(set(map(label_of, labels))) < len(labels):
        raise InputError(f"{name} must be words or numbers that differ by more than case, but got {labels}.")
    return tuple(labels)


def group_name(labels: Sequence[str], index: Number, first: int = 0) -> str:
    """A group's label as it was typed, or else its number, counted from `first`."""
    return labels[int(index)] if 0 <= index < len(labels) else show(index + first)


def are_serial(labels: Sequence[str]) -> bool:
    """Whether labels state their own order, as 1, 2, 3 and 'Oven A', 'Oven B' do."""
    parts = [re.fullmatch(r"(.*?)(\d+|(?<![^\W\d_])[a-z])", label.casefold()) for label in labels]
    if not all(parts) or len({part[1] for part in parts if part}) > 1:
        return False
    ranks = [int(part[2]) if part[2].isdecimal() else ord(part[2]) for part in parts if part]
    return ranks == list(range(ranks[0], ranks[0] + len(ranks)))
