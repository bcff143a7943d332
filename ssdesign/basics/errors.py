"""The errors that ssdesign raises, and the requirements that lead to them."""

import difflib
import itertools
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool

from ..numerics.arrays import Flag, NDArray, Numbers
from ..numerics.jax_internals.tracing import is_traced
from .remedies import Remedy


class _WithRemedies(Exception):
    """An error whose message is given in parts: text, remedies, and errors that it passes on."""

    def __init__(self, *parts: object) -> None:
        super().__init__("".join(map(str, parts)))
        self.remedies: list[Remedy] = []
        for part in parts:
            self.remedies += [part] if isinstance(part, Remedy) else getattr(part, "remedies", [])


class InputError(_WithRemedies, ValueError):
    """An argument or a file is invalid. This `ValueError` names the cause and the remedy."""


class EstimationError(_WithRemedies, RuntimeError):
    """The data admit no estimate. This `RuntimeError` says why."""


class InputWarning(InputError, UserWarning):
    """An input is flawed for most uses. Where warnings are errors, it is an `InputError` like any other."""


def warn(message: str, category: type[UserWarning] = UserWarning) -> None:
    """Give a `UserWarning` that points at the line which called ssdesign."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    own = itertools.takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("ssdesign."), frames
    )
    warnings.warn(message, category, stacklevel=1 + len(list(own)))


class Requirement(NamedTuple):
    """A condition on input, written once for two uses.

    On concrete numbers a broken requirement raises `InputError`. Under `jit` and `vmap` the
    numbers are not known yet, so it goes into the result's status instead.
    """

    holds: Bool[NDArray, "*shape"]
    complaint: Callable[[], str | InputError]


def enforce(requirements: Iterable[Requirement]) -> None:
    """Raise for the first requirement that is known to be broken."""
    with np.errstate(over="ignore"):  # an absurd number is judged as infinite, with no warning besides
        for holds, complaint in requirements:
            if not is_traced(holds) and not np.asarray(holds).all():
                raise InputError(complaint())


def all_hold(requirements: Iterable[Requirement]) -> Flag:
    """Whether every requirement holds, as a value that can be traced."""
    verdict = jnp.asarray(True)
    for holds, _ in requirements:
        verdict &= jnp.all(holds)
    return verdict


def vouched(value: Numbers, requirements: Iterable[Requirement]) -> Numbers:
    """A value that rests on some requirements. If traced ones fail, it and its derivatives are NaN."""
    enforce(requirements := list(requirements))
    undecided = [each for each in requirements if is_traced(each.holds)]
    return value * jnp.where(all_hold(undecided), 1.0, jnp.nan) if undecided else value


def expect(value: object, kind: Any, name: str, example: str = "", called: str = "") -> None:
    """Raise unless the argument called `name` is an instance of `kind`, which may hold its own example."""
    if not isinstance(value, kind):
        found = f"the class {value.__name__} itself" if isinstance(value, type) else repr(value)
        example = example or kind._example
        raise InputError(f"{name} must be a {called or kind.__name__}, such as {example}, but got {found}.")


def expect_whole(value: object, name: str, least: int, most: int) -> None:
    """Raise unless an option is a whole number within limits."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, but got {value!r}.")


def expect_unmasked(value: object, name: str) -> None:
    """Raise if masked arrays, alone or in a list, hide entries: the numbers under the mask would be used."""
    leaves = jax.tree.leaves(value)
    if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, leaves))) and (
        hidden := sum(map(np.ma.count_masked, leaves))
    ):
        raise InputError(
            f"{name} has {hidden:,} masked value(s), and a mask is not applied. "
            "Leave them out (of data, the whole rows), or give them values with .filled()."
        )


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The choice nearest to a misspelt word, or all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "Remove it."


def expect_choice(value: object, choices: Iterable[str], name: str) -> None:
    """Raise unless the argument called `name` is one of `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")
