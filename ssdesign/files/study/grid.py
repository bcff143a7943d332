"""The [grid] of a study: any of its numbers as an axis, named by a path such as "link.scales[0]"."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from ...basics.component import convert
from ...basics.errors import InputError, expect_whole, suggestion
from ...basics.text import MISPRINT
from ...numerics.arrays import Numbers
from .documents import Table, as_flag, as_table, check_keys, flattened, is_number
from .parts import PROBLEM_TABLES

MOST_POINTS = 1_000_000
_SHAPING_KEYS = ("draws", "key", "max_units", "interactions")
_RANGE_KEYS = ("from", "to", "count", "step", "log")


def axes_of(tables: Table) -> dict[str, np.ndarray]:
    """The values of each axis, by its path."""
    numbers = dict(_numbers({name: tables[name] for name in PROBLEM_TABLES if name in tables}, ""))
    axes: dict[str, np.ndarray] = {}
    grid = as_table(tables.get("grid", {}), "grid")
    for path, values in flattened(grid, is_entry=lambda table: not table or bool(table.keys() & _RANGE_KEYS)):
        if path not in numbers:
            raise InputError(
                f"[grid] names {path!r:.80}, which is no number in the study that can be swept. "
                + suggestion(path[:80], list(numbers)[:200])
            )
        for other in axes:
            if path == other or path.startswith(f"{other}[") or other.startswith(f"{path}["):
                raise InputError(f"[grid] has both {other!r} and {path!r}. Keep one.")
        axes[path] = _axis(values, f"[grid] {path}", np.shape(numbers[path]))
        points = math.prod(len(axis) for axis in axes.values())
        if points > MOST_POINTS:
            raise InputError(f"[grid] has at least {points:,} points, but the limit is {MOST_POINTS:,}.")
    return axes


def with_values(value: Any, point: Mapping[str, Numbers], path: str = "") -> Any:
    """A copy of a study's tables, or of what they hold at `path`, with other values at some paths."""
    if path in point:
        return point[path]
    if isinstance(value, dict):
        return {
            key: with_values(inner, point, f"{path}.{key}" if path else key) for key, inner in value.items()
        }
    if isinstance(value, list):
        return [with_values(inner, point, f"{path}[{index}]") for index, inner in enumerate(value)]
    return value


def _numbers(value: object, path: str) -> Iterator[tuple[str, Numbers]]:
    """Each number, and each list of numbers, with its path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if key not in _SHAPING_KEYS or path == "causes":
                yield from _numbers(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        if value and all(map(is_number, value)):
            yield path, value
        for index, inner in enumerate(value):
            yield from _numbers(inner, f"{path}[{index}]")
    elif is_number(value):
        yield path, value


def _axis(values: object, name: str, shape: tuple[int, ...]) -> Float[np.ndarray, "values ..."]:
    axis = _range(values, name) if isinstance(values, dict) else convert(values, name, (len(shape) + 1,))
    if not len(axis) or axis.shape[1:] != shape or np.isnan(axis).any():
        entries = f"lists of {shape[0]} numbers" if shape else "numbers"
        raise InputError(f"{name} must be a list of one or more {entries}.")
    return axis


def _range(keys: Table, name: str) -> Float[np.ndarray, "values"]:
    check_keys(keys, name, _RANGE_KEYS, ("from", "to"))
    log = as_flag(keys.get("log", False), f"{name}: log")
    first, last = (float(convert(keys[key], f"{name}: {key}", (0,))) for key in ("from", "to"))
    if not (0 if log else -np.inf) < first < last < np.inf:
        raise InputError(f"{name} must run from a {'positive' if log else 'finite'} number to a larger one.")
    if ("count" in keys) == ("step" in keys) or (log and "step" in keys):
        raise InputError(f"{name} needs either a count or a step; with log = true, a count.")
    if "count" in keys:
        expect_whole(keys["count"], f"{name}: count", 2, MOST_POINTS)
        values = (np.geomspace if log else np.linspace)(first, last, keys["count"])
    else:
        step = float(convert(keys["step"], f"{name}: step", (0,)))
        if not (0 < step < np.inf and (last - first) / step < MOST_POINTS):
            raise InputError(f"{name}: step must be positive, and give at most {MOST_POINTS:,} points.")
        values = first + step * np.arange(math.floor((last - first) / step + MISPRINT) + 1)
    # Whole numbers must come out whole, and 0.1 + 0.2 as 0.3.
    return np.array([float(f"{value:.14g}") for value in values])
