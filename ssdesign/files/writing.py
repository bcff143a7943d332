"""Life data as a CSV file, and files that are replaced whole or not at all."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.errors import InputError, expect
from ..basics.storage import replacing
from ..numerics.arrays import is_concrete
from ..observations.data import Data, DataColumn
from .columns.cause_names import cell_for


def write_data(data: Data, destination: Any) -> None:
    """Write data as CSV that `ss.read_data` reads back exactly.

    Args:
        data: One data set, outside `jit` and `vmap`.
        destination: A path or an open file. A file at the path is replaced only once the new one is complete.

    Raises:
        InputError: If the path cannot be written, or has the ending of a workbook.
    """
    expect(data, Data, "data", "ss.Data(time=[12.1, 99.0])")
    if not is_concrete(data) or data.time.ndim != 1:
        raise InputError("write_data takes one data set, outside jit and vmap. Write a batch one by one.")
    columns = _columns(data)
    text = "".join(",".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))
    if isinstance(destination, str | os.PathLike):
        path = Path(destination).expanduser()
        expect_no_workbook(path)
        replace_file(path, text)
    elif hasattr(destination, "write"):
        binary = isinstance(destination, io.RawIOBase | io.BufferedIOBase)
        try:
            destination.write(
                text.encode() if binary or "b" in str(getattr(destination, "mode", "")) else text
            )
        except UnicodeEncodeError as error:
            raise InputError(
                f"write_data: the open file's encoding has no {error.object[error.start]!r}. Give a path, or "
                "open the file with encoding='utf-8'."
            ) from None
    else:
        raise InputError(f"write_data needs a path or an open file, but got {destination!r}.")


def _columns(data: Data) -> dict[str, list[str]]:
    time, failed = np.asarray(data.time), np.asarray(data.failed)
    if data.after is None:
        columns = {"time": _texts(time)}
    else:
        lower = np.where(np.isnan(data.after), time, data.after)
        columns = {"lower": _texts(lower), "upper": _texts(np.where(failed, time, np.nan))}
    if data.entry is not None:
        columns["entry_time"] = _texts(data.entry)
    columns["status"] = np.where(failed, "failed", "censored").tolist()
    if data.cause is not None:
        cells = {None: ""} | {name: cell_for(name) for name in data.cause.names}
        columns["cause"] = [cells[name] for name in data.cause]
    columns["count"] = _texts(data.count)
    if data.group_labels:
        labels = np.array([cell_for(label) for label in data.group_labels], object)
        columns["group"] = labels[np.asarray(data.group, int)].tolist()
    elif data.group is not None:
        columns["group_index"] = _texts(data.group)
    if data.stress is not None:
        stresses = np.asarray(data.stress).reshape(len(time), -1).T
        for number, stress in enumerate(stresses, 1):
            columns["stress" if len(stresses) == 1 else f"stress_{number}"] = _texts(stress)
    return columns


def _texts(values: DataColumn) -> list[str]:
    return [repr(value).removesuffix(".0") if value == value else "" for value in np.asarray(values).tolist()]


def expect_no_workbook(path: Path) -> None:
    """Raise if a spreadsheet program would take a CSV file of this name for a damaged workbook."""
    if path.suffix.lower() in (".xlsx", ".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError(f"{path}: ssdesign writes CSV. End the name in .csv.")


def expect_writable(path: Path) -> None:
    """Raise if `replace_file` is bound to fail, or would replace a file that is read-only."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only.")
        if path.is_file() or not path.exists():
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def expect_outputs(outputs: Sequence[Path], inputs: Iterable[Path | int]) -> None:
    """Raise unless each output can be written, and is neither an input nor another output.

    An input may be an open descriptor. Files are compared, not names, as a file system may ignore case.
    """
    taken = list(inputs)
    with contextlib.ExitStack() as trials:
        for path in outputs:
            expect_no_workbook(path)
            expect_writable(path)
            if not path.exists():
                # Only the file system knows which names it allows, and which it takes to be the same.
                target = Path(os.path.realpath(path))
                try:
                    target.touch(exist_ok=False)
                except OSError as error:
                    raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
                trials.callback(target.unlink)
            if path.is_file() and any(_is_same_file(path, other) for other in taken):
                raise InputError(f"{path}: this command uses that file already. Choose another name.")
            taken.append(path)


def _is_same_file(path: Path, other: Path | int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.stat(other))
    except OSError:
        return False


def replace_file(path: Path, text: str) -> None:
    """Write UTF-8 text. A file at the path is replaced only once the new one is complete."""
    content = text.encode("utf-8", "backslashreplace")  # it may quote a file's name that is not Unicode
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(content)
            return
        with replacing(path.resolve()) as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
