"""Results on standard output, and remarks and progress on standard error."""

import contextlib
import contextvars
import io
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TextIO, TypeVar

from ..basics.errors import InputError

_Outcome = TypeVar("_Outcome")
_TICK = 0.25  # seconds
_PIECE = 4096  # characters


def set_encodings() -> None:
    """Send UTF-8 to files and pipes, whatever the locale. A terminal gets escapes for what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def show_result(text: str) -> None:
    """Write to standard output."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output cannot be written: {error.strerror}.") from error


def note(text: str, end: str = "\n") -> None:
    """Write to standard error, if anyone is listening."""
    with contextlib.suppress(OSError):
        _write(sys.stderr, text + end)


def on_terminal() -> bool:
    """Whether a person is watching standard error."""
    return sys.stderr is not None and sys.stderr.isatty()


def waiting(label: str | None, work: Callable[[], _Outcome]) -> _Outcome:
    """Do work that may compile, while a terminal shows the label and the time that has passed.

    The work gets its own thread because the main one would not notice Ctrl-C inside the compiler.
    """
    outcome: Future[_Outcome] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    context = contextvars.copy_context()
    worker, start, line = threading.Thread(target=context.run, args=[run], daemon=True), time.monotonic(), ""
    worker.start()
    try:
        while not wait([outcome], _TICK).done:
            if label and on_terminal():
                line = f"{label} (a new kind of problem compiles first): {time.monotonic() - start:.0f} s"
                note(f"\r{line}", end="")
    finally:
        if line:
            note(f"\r{' ' * len(line)}\r", end="")
    worker.join()
    return outcome.result()


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    # One large write to a pipe that closes midway can be cut short without an error.
    for start in range(0, len(text), _PIECE):
        stream.write(text[start : start + _PIECE])
    stream.flush()
