"""The parts that complaints about a file are made of: its name, its cells, and the options to give."""

import contextlib
import string
from collections.abc import Iterable, Iterator

from ..basics.errors import InputError
from ..basics.remedies import Remedy


class Option(Remedy):
    """A remedy that is an option of the readers. The value None says to leave the option out."""

    def in_python(self) -> str:
        if self.value is ... or self.value is None:
            return f"{self.name}="
        return f"{self.name}={quoted(self.value) if type(self.value) is float else repr(self.value):.500}"


def complaint(template: str, *parts: object, **values: object) -> InputError:
    """An error, or a part of one, that names options: `complaint("Give {count} or {ignore}.", count="n")`.

    A named field is an `Option`, and an empty one takes the next of `parts`. Text from a file may hold
    braces, so it must come as a part, never in the template.
    """
    pieces: list[object] = []
    unnamed = iter(parts)
    for text, name, *_ in string.Formatter().parse(template):
        pieces.append(text)
        if name is not None:
            pieces.append(Option(name, values.get(name, ...)) if name else next(unnamed))
    return InputError(*pieces)


@contextlib.contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put the name of a file, or of a part of one, before any complaint. None has no name."""
    try:
        yield
    except InputError as error:
        if subject is None or str(error).startswith(f"{subject}: "):
            raise
        raise InputError(f"{subject}: ", error) from None


def quoted(cell: str | float) -> str:
    """A cell, short enough for a message."""
    return repr(cell[:60] + "..." * (len(cell) > 60)) if isinstance(cell, str) else f"{cell:.15g}"


def listed(entries: Iterable[object], most: int = 12) -> str:
    """The first few of some columns, or of other entries."""
    every = list(entries)
    return ", ".join(map(str, every[:most])) + ", ..." * (len(every) > most)
