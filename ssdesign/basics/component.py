"""The base of everything that users construct: fields with declared ranges, checked once."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool

from ..numerics.arrays import NDArray, Numbers, as_floats, is_concrete
from ..numerics.jax_internals.tracing import is_traced
from ..numerics.precision import expect_float64
from .errors import InputError, Requirement, enforce, expect_unmasked
from .text import show

Flags: TypeAlias = Bool[NDArray, "*shape"]


class Range(NamedTuple):
    """The values that a field may take, and for parameters a map onto the whole real line."""

    description: str
    contains: Callable[[Numbers], Flags]
    unconstrain: Callable[[Numbers], Numbers] = lambda value: value
    constrain: Callable[[Numbers], Numbers] = lambda value: value
    whole: bool = False


REAL = Range("a finite number", lambda x: abs(x) < np.inf)
POSITIVE = Range("positive and finite", lambda x: (x > 0) & (x < np.inf), jnp.log, jnp.exp)
UNIT_INTERVAL = Range(
    "strictly between 0 and 1",
    lambda x: (x > 0) & (x < 1),
    lambda x: jnp.log(x) - jnp.log1p(-x),
    jax.nn.sigmoid,
)
COUNT = Range("a whole number, at least 1", lambda x: (x >= 1) & (x < np.inf) & (x == x.round()), whole=True)
WHOLE = Range("a whole number, at least 0", lambda x: (x >= 0) & (x < np.inf) & (x == x.round()), whole=True)

_SHAPES = {0: "a single number", 1: "a list of numbers", 2: "a list of lists of numbers"}


def ends_of(within: Range) -> Numbers:
    """The lower and the upper end of a parameter's range, which may be infinite."""
    return within.constrain(np.array([-np.inf, np.inf]))


def number(within: Range, ndim: int | tuple[int, ...] = 0, *, parameter: bool = False, **options: Any) -> Any:
    """Declare a numeric field. Only those marked `parameter` are ever estimated."""
    ndims = (ndim,) if isinstance(ndim, int) else ndim
    return eqx.field(metadata={"range": within, "ndims": ndims, "parameter": parameter}, **options)


def real(*, ndim: int = 0, **options: Any) -> Any:
    """Declare a parameter that may be any finite number: `slope: float = ss.real()`.

    Args:
        ndim: 0 for one number, or 1 for a list of them.
        **options: As for `equinox.field`, such as `default` or `kw_only`.

    Returns:
        A field for the body of a class.
    """
    return number(REAL, ndim, parameter=True, **options)


def positive(*, ndim: int = 0, **options: Any) -> Any:
    """Declare a positive parameter: `shape: float = ss.positive()`.

    Args:
        ndim: 0 for one number, or 1 for a list of them.
        **options: As for `equinox.field`, such as `default` or `kw_only`.

    Returns:
        A field for the body of a class.
    """
    return number(POSITIVE, ndim, parameter=True, **options)


def unit_interval(*, ndim: int = 0, **options: Any) -> Any:
    """Declare a parameter strictly between 0 and 1: `share: float = ss.unit_interval()`.

    Args:
        ndim: 0 for one number, or 1 for a list of them.
        **options: As for `equinox.field`, such as `default` or `kw_only`.

    Returns:
        A field for the body of a class.
    """
    return number(UNIT_INTERVAL, ndim, parameter=True, **options)


def setting(**options: Any) -> Any:
    """Declare a choice that is never estimated: `unit: str = ss.setting(default="celsius")`.

    Its value must be hashable, and each new value is compiled anew.

    Args:
        **options: As for `equinox.field`, such as `default` or `kw_only`.

    Returns:
        A field for the body of a class.
    """
    return eqx.field(static=True, **{"converter": as_plain, **options})


def as_plain(value: Any) -> Any:
    """A setting with Python's strings and numbers in place of NumPy's, which Equinox takes for arrays."""
    if type(value) is tuple:
        return tuple(map(as_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def convert(value: object, name: str, ndims: tuple[int, ...]) -> Numbers:
    """`value` as an array of floats with one of the allowed numbers of dimensions."""
    if not is_concrete(value):
        expect_float64()
    wanted = f"{name} must be {_SHAPES[ndims[0]]}"
    try:
        array = as_floats(value)
    except (TypeError, ValueError, OverflowError):
        expect_unmasked(value, name)
        raise InputError(f"{wanted}, but got {show(value)}.") from None
    if array.ndim not in ndims:
        raise InputError(f"{wanted}, but got {show(array)}.")
    return array


def in_range(value: Numbers, within: Range, name: str) -> Requirement:
    """The requirement that the argument called `name` lies in a range."""
    each = "each be" if value.ndim else "be"
    if not is_traced(value):
        value = np.asarray(value)  # JAX would compile each comparison
    return Requirement(
        within.contains(value), lambda: f"{name} must {each} {within.description}, but got {show(value)}."
    )


class Component(eqx.Module):
    """A law, link, plan, scheme, target or criterion.

    Numeric fields are stored as 64-bit arrays, so that new numbers never cause a new compilation.
    """

    # Equinox wraps every bound method in a module of its own, which would double the time of a small fit.
    __getattribute__ = object.__getattribute__

    def __check_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, declared = getattr(self, field.name), self.declaration(field)
            if declared and not (value is None and field.default is None):
                object.__setattr__(self, field.name, convert(value, self._label(field), declared["ndims"]))
        self.finish()
        enforce(self.own_requirements())

    def declaration(self, field: dataclasses.Field) -> Mapping[str, Any] | None:
        """The range and shape declared for a field, or None if it is not numeric."""
        return field.metadata if "range" in field.metadata else None

    def finish(self) -> None:
        """Check types and lengths, and fill in defaults that depend on other fields."""

    def requirements(self) -> Iterator[Requirement]:
        """Conditions on the values, beyond each field's own range."""
        yield from ()

    def own_requirements(self) -> Iterator[Requirement]:
        """Every condition on this component's own fields."""
        for field in dataclasses.fields(self):
            value, declared = getattr(self, field.name), self.declaration(field)
            if declared and value is not None:
                yield in_range(value, declared["range"], self._label(field))
        yield from self.requirements()

    def _label(self, field: dataclasses.Field) -> str:
        return f"{type(self).__name__}: {field.name}"

    def unchecked(self, **changes: object) -> Self:
        """A copy with other field values, skipping the checks: for use inside searches."""
        changed = copy.copy(self)
        for name, value in changes.items():
            object.__setattr__(changed, name, value)
        return changed

    def shown_fields(self) -> dict[str, object]:
        """The fields, as a user would pass them."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        shown = (f"{name}={show(value)}" for name, value in self.shown_fields().items())
        return f"{type(self).__name__}({', '.join(shown)})" if is_concrete(self) else eqx.tree_pformat(self)


def requirements_of(*values: object) -> Iterator[Requirement]:
    """The requirements of some components and of all that they contain."""
    for value in values:
        if isinstance(value, tuple | list):
            yield from requirements_of(*value)
        elif isinstance(value, dict):
            yield from requirements_of(*value.values())
        elif isinstance(value, Component):
            yield from requirements_of(*(getattr(value, field.name) for field in dataclasses.fields(value)))
            yield from value.own_requirements()
