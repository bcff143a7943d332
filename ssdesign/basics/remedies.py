"""What a message asks the user to do, as data, so that Python and the command line can each word it."""

import contextlib
import contextvars
import dataclasses
from collections.abc import Callable, Iterator

from .text import show


@dataclasses.dataclass(frozen=True)
class Remedy:
    """An argument to give, as in `Remedy("by_cause", True)`, or a function to call, as in `Remedy("ss.fit")`.

    `str()` words it for whoever is being addressed.
    """

    name: str
    value: object = ...  # left to the user, unless one is given

    def in_python(self) -> str:
        """The remedy as a program writes it."""
        if not self.name.isidentifier():
            return self.name
        return f"{self.name}={'' if self.value is ... else show(self.value)}"

    def __str__(self) -> str:
        return _wording.get()(self)


_wording: contextvars.ContextVar[Callable[[Remedy], str]] = contextvars.ContextVar(
    "wording", default=lambda remedy: remedy.in_python()
)


@contextlib.contextmanager
def worded_by(wording: Callable[[Remedy], str]) -> Iterator[None]:
    """Have the messages that are written meanwhile word their remedies in another way."""
    before = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(before)
