"""The parameters of laws and links, as one named vector."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..numerics.arrays import Number, Vector
from .component import Component, Range, real
from .errors import InputError, suggestion

_UNDECLARED = real().metadata


class Parameter(NamedTuple):
    """One number in a law or link. Entries of a list are named like `slopes[0]`."""

    name: str
    field: str
    value: Number
    range: Range


class Parametric(Component):
    """A law or a link. A field that declares no range is a real parameter."""

    _undeclared_start: ClassVar[float] = 0.0

    def declaration(self, field: dataclasses.Field) -> Mapping[str, Any] | None:
        value = getattr(self, field.name)
        if field.metadata or value is None or callable(value) or isinstance(value, eqx.Module | str | bool):
            return super().declaration(field)
        return _UNDECLARED

    @classmethod
    def blank(cls, **given: object) -> Self:
        """An instance from which a search can start: missing parameters get neutral values."""
        fields = {field.name: field for field in dataclasses.fields(cls)}
        for name in given:
            if name not in fields:
                raise InputError(f"{cls.__name__} has no field '{name}'. {suggestion(name, fields)}")
        for name, field in fields.items():
            if name not in given and field.default is dataclasses.MISSING:
                given[name] = _neutral_value(cls, field) if field.metadata else cls._undeclared_start
        return cls(**given)

    def parameters(self) -> Iterator[Parameter]:
        """Every parameter, in the order of the fields."""
        for field in dataclasses.fields(self):
            value, declared = getattr(self, field.name), self.declaration(field)
            if isinstance(value, Parametric):
                yield from value.parameters()
            elif declared and declared["parameter"] and declared["ndims"] == (0,):
                yield Parameter(field.name, field.name, value, declared["range"])
            elif declared and declared["parameter"]:
                for index in range(value.shape[-1]):
                    yield Parameter(
                        f"{field.name}[{index}]", field.name, value[..., index], declared["range"]
                    )

    def with_values(self, values: Mapping[str, Number]) -> Self:
        """A copy in which the named parameters have other values."""
        changes: dict[str, object] = {}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Parametric):
                changes[field.name] = value.with_values(values)
            elif field.name in values:
                changes[field.name] = values[field.name]
            elif any(name.startswith(f"{field.name}[") for name in values):
                entries = [values.get(f"{field.name}[{index}]", old) for index, old in enumerate(value)]
                changes[field.name] = jnp.stack(entries)
        return self.unchecked(**changes)


def _neutral_value(cls: type, field: dataclasses.Field) -> float:
    declared = field.metadata
    if not declared.get("parameter") or declared["ndims"] != (0,):
        raise InputError(f"{cls.__name__} needs a value for '{field.name}': pass {field.name}=...")
    return next(value for value in (0.0, 1.0, 0.5, 2.0) if declared["range"].contains(np.float64(value)))


def each(parameters: list[Parameter], convert: Callable[[int, Parameter], Number]) -> Vector:
    """One vector from a function of each parameter and its position."""
    return jnp.asarray([convert(index, parameter) for index, parameter in enumerate(parameters)], float)


def line_slopes(parameters: list[Parameter]) -> Vector:
    """How fast each parameter moves along the real line onto which its range is mapped."""
    return each(parameters, lambda _, p: jax.grad(p.range.unconstrain)(p.value))


def shifted(parameters: list[Parameter], shift: Vector) -> Vector:
    """The values after a move along those lines, which keeps each in its range."""
    return each(parameters, lambda i, p: p.range.constrain(p.range.unconstrain(p.value) + shift[i]))


def prefixed(part: str, parameters: Iterable[Parameter]) -> list[Parameter]:
    """The parameters of a named part, as the whole calls them."""
    return [p._replace(name=f"{part}.{p.name}", field=f"{part}.{p.field}") for p in parameters]


def unprefixed(part: str, values: Mapping[str, Number]) -> dict[str, Number]:
    """The values that are meant for a named part, as it calls them."""
    return {
        name.removeprefix(f"{part}."): value for name, value in values.items() if name.startswith(f"{part}.")
    }
