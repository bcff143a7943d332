"""The points of a sweep, numbered so that any stretch of them can be made on demand."""

import contextlib
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, expect_whole
from ..numerics.arrays import as_floats
from ..text import show

POINT, REPLICATE = "point", "replicate"


class Grid:
    """Every combination of the axes, listed points and replicates, for a problem with these `arguments`."""

    def __init__(
        self, axes: Mapping[str, Any], points: Any, replicates: int | None, arguments: Collection[str]
    ) -> None:
        if points is not None and not hasattr(points, "keys"):
            raise InputError(
                f"points must be columns by name, such as a dict of lists, but got {show(points)}."
            )
        names = [] if points is None else list(points.keys())
        # While an argument is left to its default, a spare column may be a misspelling of it.
        complete = set(arguments) - {"key"} <= {*names, *axes}
        spare = [name for name in names if complete and name not in arguments]
        listed = {name: (_label if name in spare else _column)(name, points[name]) for name in names}
        if len({len(values) for values in listed.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(values)}" for name, values in listed.items())
            raise InputError(f"points must have columns of one length, but {lengths}.")
        for name in listed.keys() & axes.keys():
            raise InputError(f"{name} is both an axis and a column of points. Give it once.")

        # For each name, its dimension and its values. The problem gets the `columns`.
        self.labels = {name: (POINT, values) for name, values in listed.items()}
        self.labels |= {name: (name, _column(name, values)) for name, values in axes.items()}
        self.columns = {name: column for name, column in self.labels.items() if name not in spare}
        self.sizes = {dimension: len(values) for dimension, values in self.labels.values()}
        if replicates is not None:
            expect_whole(replicates, "replicates", 1, 2**31)
            self.sizes[REPLICATE] = int(replicates)
        if not self.sizes:
            raise InputError(
                "sweep has nothing to vary. Give axes, such as scale1=[700, 900], points or replicates."
            )
        self.size = math.prod(self.sizes.values())

    def at(self, indices: np.ndarray) -> dict[str, np.ndarray]:
        """The arguments of the problem at these points."""
        positions = dict(zip(self.sizes, np.unravel_index(indices, tuple(self.sizes.values())), strict=True))
        return {
            name: values[positions[dimension]].astype(float)
            for name, (dimension, values) in self.columns.items()
        }

    def coordinates(self) -> dict[str, Any]:
        """The labels, as xarray takes them. An axis of lists is numbered, with the lists beside it."""
        labels: dict[str, Any] = {}
        for name, (dimension, values) in self.labels.items():
            if values.ndim == 1:
                labels[name] = (dimension, values)
            else:
                entries = [f"{name}_entry{depth or ''}" for depth in range(values.ndim - 1)]
                labels[f"{name}_values"] = ((dimension, *entries), values)
        return labels


def _label(name: str, values: Any) -> np.ndarray:
    with contextlib.suppress(ValueError):
        if np.ndim(values) > 0 and len(values) > 0:
            return np.asarray(values)
    raise InputError(f"{name} must be a list with one label for each point, but got {show(values)}.")


def _column(name: str, values: Any) -> np.ndarray:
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
