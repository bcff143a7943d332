"""The points of a sweep, numbered so that any stretch of them can be made on demand."""

import contextlib
import math
from collections.abc import Collection, Mapping
from inspect import Parameter
from typing import Any

import numpy as np
from jaxtyping import Float, Int, Shaped

from ..basics.errors import InputError, expect_whole, suggestion
from ..basics.text import show
from ..numerics.arrays import Numbers, as_floats


class Grid:
    """Every combination of the axes, listed points and replicates, for a problem with these `arguments`."""

    def __init__(
        self,
        axes: Mapping[str, Numbers],
        points: Any,
        replicates: int | None,
        arguments: Mapping[str, Parameter],
    ) -> None:
        if points is not None and not hasattr(points, "keys"):
            raise InputError(
                f"points must be columns by name, such as a dict of lists, but got {show(points)}."
            )
        names = [] if points is None else list(points.keys())
        spare = _spare_columns(names, axes, arguments)
        self.spare = set(map(str, spare))
        listed = {name: (_label if name in spare else _column)(name, points[name]) for name in names}
        if len({len(values) for values in listed.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(values)}" for name, values in listed.items())
            raise InputError(f"points must have columns of one length, but {lengths}.")
        for name in listed.keys() & axes.keys():
            raise InputError(f"{name} is both an axis and a column of points. Give it once.")

        # For each name, its dimension and its values. The problem gets the `columns`.
        self.labels = {name: (unused("point", "_index", axes), values) for name, values in listed.items()}
        self.labels |= {name: (name, _column(name, values)) for name, values in axes.items()}
        self.columns = {name: column for name, column in self.labels.items() if name not in spare}
        self.sizes = {dimension: len(values) for dimension, values in self.labels.values()}
        if replicates is not None:
            expect_whole(replicates, "replicates", 1, 2**31)
            if "key" in self.columns:
                raise InputError(
                    "With replicates, key is the random key, so it cannot be an axis. Rename it."
                )
            self.sizes[unused("replicate", "_index", axes)] = int(replicates)
        numbered_by_hand = "replicate" in axes and "key" in arguments.keys() - self.columns.keys()
        self.random = replicates is not None or numbered_by_hand
        if not self.sizes:
            raise InputError(
                "sweep has nothing to vary. Give axes, such as scale1=[700, 900], points or replicates."
            )
        self.size = math.prod(self.sizes.values())

    def at(self, indices: Int[np.ndarray, "points"]) -> dict[str, Float[np.ndarray, "points ..."]]:
        """The arguments of the problem at these points."""
        positions = dict(zip(self.sizes, np.unravel_index(indices, tuple(self.sizes.values())), strict=True))
        return {
            name: values[positions[dimension]].astype(float)
            for name, (dimension, values) in self.columns.items()
        }

    def chunks(self, size: int) -> range:
        """The numbers of the chunks, if each has `size` points."""
        return range(-(-self.size // size))

    def chunk(self, number: int, size: int) -> Int[np.ndarray, "points"]:
        """The points of one chunk."""
        return np.arange(number * size, min(self.size, (number + 1) * size))

    def coordinates(self, taken: Collection[str]) -> dict[str, tuple]:
        """The labels, as xarray takes them. An axis of lists is numbered, with the lists beside it.

        A spare column whose name is `taken` gets the suffix `_label`.
        """
        labels: dict[str, tuple] = {}
        for key, (dimension, values) in self.labels.items():
            name = str(key) if key in self.columns else unused(str(key), "_label", {*taken, *labels})
            if values.ndim == 1:
                labels[name] = ((dimension,), values)
            else:
                entries = [unused(each, "_index", self.sizes) for each in entries_of(name, values.ndim - 1)]
                labels[unused(f"{name}_values", "_label", self.labels)] = ((dimension, *entries), values)
        return labels


def entries_of(name: str, count: int) -> list[str]:
    """Names for so many dimensions of an array that have none of their own."""
    return [f"{name}_entry{depth or ''}" for depth in range(count)]


def unused(name: str, suffix: str, taken: Collection[str]) -> str:
    """A name, with the suffix as often as it takes to tell it from those that are taken."""
    while name in taken:
        name += suffix
    return name


def _spare_columns(names: list[str], axes: Collection[str], arguments: Mapping[str, Parameter]) -> list[str]:
    """The columns that the problem does not take. While it lacks an argument, one may be a misspelling."""
    if any(each.kind == each.VAR_KEYWORD for each in arguments.values()):
        return []
    spare = [name for name in names if name not in arguments]
    lacking = [name for name in arguments if name not in (*names, *axes, "key")]
    if spare and lacking:
        for name in (*spare, *(axis for axis in axes if axis not in arguments)):
            if (advice := suggestion(name, lacking)).startswith("Did you mean"):
                raise InputError(f"problem has no argument '{name}'. {advice}")
        raise InputError(
            f"problem has no argument '{spare[0]}'. Such a column is kept as a label only if every argument "
            f"is given, and '{lacking[0]}' is not. Give that, or leave the column out."
        )
    return spare


def _label(name: str, values: Any) -> Shaped[np.ndarray, "points ..."]:
    with contextlib.suppress(ValueError):
        if np.ndim(values) > 0 and len(values) > 0:
            return np.asarray(values)
    raise InputError(f"{name} must be a list with one label for each point, but got {show(values)}.")


def _column(name: str, values: Numbers) -> Shaped[np.ndarray, "values ..."]:
    try:
        usable = as_floats(values).ndim > 0 and len(values) > 0
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"{name} must be a non-empty list of numbers, or of lists of numbers, but got {show(values)}. "
            "To compare laws or schemes, run a sweep for each."
        )
    return np.asarray(values)
