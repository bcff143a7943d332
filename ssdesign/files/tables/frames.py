"""Tables from data frames and dicts of columns, and cells from typed values."""

import datetime
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ...numerics.arrays import as_meant
from ...observations.data import rounding_of
from ..columns.headers import role_of
from .rows import rows_of_data
from .table import MOST_ROWS, Cell, Column, Table, check_size

_NUMERIC_TYPES = ("float", "int8", "int16", "int32", "int64", "uint", "double")


def from_frame(frame: Any) -> Table:
    """The table in a frame of pandas, polars or Arrow, or in a dict of columns."""
    if hasattr(type(frame), "collect"):
        frame = frame.head(MOST_ROWS + 1).collect()
    if not isinstance(frame, Mapping) and not hasattr(frame, "columns"):
        raise InputError(
            f"expected a path, an open file, a data frame or a dict of columns, not {type(frame).__name__}."
        )
    table = Table((), "row")
    columns = table.columns
    for key in frame if isinstance(frame, Mapping) else getattr(frame, "column_names", frame.columns):
        values = frame[key]
        if (
            isinstance(values, str | Mapping)
            or not hasattr(values, "__len__")
            or getattr(values, "ndim", 1) != 1
        ):
            raise InputError(f"{key!r} must be a single column with one value for each row.")
        check_size(len(values), len(columns) + 1)
        array = _numbers(values)
        cells = _cells(values) if array is None else _floats(array)
        columns.append(Column(table, str(key).strip(), cells, rounding_of(array)))
    lengths = {column.header: len(column.cells) for column in columns}
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError(f"the columns differ in length: {lengths}. Make them agree.")
    if not columns:
        raise InputError("has no columns.")
    for name in getattr(getattr(frame, "index", None), "names", ()):
        if name not in (None, *lengths) and role_of(str(name)) not in (None, "label"):
            raise InputError(f"{name!r} is in the index. Make it a column with .reset_index().")
    table.lines = range(1, len(columns[0].cells) + 1)
    return rows_of_data(table)


def cell_of(value: object) -> Cell:
    """A value as a number or as text. Dates and durations are written as in ISO 8601."""
    if type(value) is float:
        return value if value == value else ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or value is np.ma.masked:
        return ""
    if isinstance(value, np.float32 | np.float16):
        return cell_of(float(str(value)))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, np.timedelta64):
        try:
            return cell_of(float(value))
        except (OverflowError, ValueError):
            return "a number out of range"
    text = str(value)
    if text in ("<NA>", "NaT"):
        return ""
    if isinstance(value, datetime.timedelta):
        return _duration(value.total_seconds())
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic"):
        return _duration(float(value / np.timedelta64(1, "s")))
    return text


def _duration(seconds: float) -> str:
    return f"{'-' * (seconds < 0)}PT{np.format_float_positional(abs(seconds), trim='-')}S"


def _numbers(values: Any) -> np.ndarray | None:
    """A column as an array, if its type is one of numbers. A list would widen 32-bit floats."""
    kind = str(getattr(values, "dtype", getattr(values, "type", ""))).lower()
    if not kind.startswith(_NUMERIC_TYPES) or np.ma.is_masked(values):
        return None
    array = np.asarray(values)
    return array if array.dtype.kind in "iuf" else None


def _floats(array: np.ndarray) -> list[Cell]:
    cells = np.asarray(as_meant(array)).tolist()
    return [cell if cell == cell else "" for cell in cells] if np.isnan(array).any() else cells


def _cells(values: Any) -> list[Cell]:
    # As a list, NumPy's dates and durations would pass for plain numbers.
    if not isinstance(values, np.ndarray) or values.dtype.kind in "bOU":
        for method in ("tolist", "to_list", "to_pylist"):
            if hasattr(values, method):
                return list(map(cell_of, getattr(values, method)()))
    return list(map(cell_of, values))
