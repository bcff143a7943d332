"""Links whose parameters are values at given stresses, rather than coefficients."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool

from ..basics.component import REAL, Range, number, positive, unit_interval
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..numerics.arrays import NDArray, Numbers, Scalar, is_concrete, namespace
from ..profiles.base import Levels, Stress
from .base import ByLevel, Link

_SAME_LEVEL = 1e-12  # the share by which arithmetic may have moved a stress
_ABOVE_ONE = Range(
    "above 1", lambda x: (x > 1) & (x < np.inf), lambda x: jnp.log(x - 1), lambda x: 1 + jnp.exp(x)
)


class _AtLevels(Link):
    stresses: Levels = number(REAL, (1, 2))
    _values: ClassVar[str]  # the field that holds one parameter for each stress
    _neutral: ClassVar[float]

    @classmethod
    def _blank_for(cls, stresses: Levels, **given: Any) -> Self:
        levels = given.pop("stresses", cls._own_levels(stresses))
        return cls.blank(**{"stresses": levels, cls._values: np.full(len(levels), cls._neutral)} | given)

    @classmethod
    def _own_levels(cls, stresses: Levels) -> Levels:
        if not is_concrete(stresses):
            return stresses
        return stresses[np.sort(np.unique(stresses, axis=0, return_index=True)[1])]

    def finish(self) -> None:
        values = getattr(self, self._values)
        if len(values) != len(self.stresses):
            raise InputError(
                f"{type(self).__name__}: {self._values} {show(values)} must have one entry for each of "
                f"the stresses {show(self.stresses)}."
            )

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(
            self._matches(self.stresses).sum(axis=1) == 1,
            lambda: f"{type(self).__name__}: stresses must differ, but got {show(self.stresses)}.",
        )

    def stress_shape(self) -> tuple[int, ...]:
        return self.stresses.shape[1:]

    def _matches(self, stresses: Levels) -> Bool[NDArray, "levels own"]:
        """For each of these stresses, which of the link's own it is."""
        same = abs(stresses[:, None] - self.stresses[None, :]) <= _SAME_LEVEL * abs(self.stresses[None, :])
        return same.all(axis=2) if same.ndim == 3 else same


class _Unlinked(_AtLevels):
    interpolates: ClassVar[bool] = False

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        yield Requirement(
            self._matches(stresses).any(axis=1),
            lambda: (
                f"{name} {show(stresses)}: {type(self).__name__} knows only {show(self.stresses)}. "
                "To predict at another, use a link such as LogLinear."
            ),
        )

    def _value_at(self, stress: Stress) -> Scalar:
        match = self._matches(jnp.asarray(stress)[None])[0]
        return jnp.where(jnp.any(match), jnp.sum(jnp.where(match, getattr(self, self._values), 0.0)), jnp.nan)


class FreeScales(_Unlinked):
    """No link at all: one free scale for each stress level.

    It gives no life at any other stress, so it needs a plan of constant steps.

    Args:
        stresses: The levels, which must differ.
        scales: The scale at each, which is positive.
    """

    scales: ByLevel = positive(ndim=1)
    linear: ClassVar[bool] = True
    _values: ClassVar[str] = "scales"
    _neutral: ClassVar[float] = 1.0

    def log_scale(self, stress: Stress) -> Scalar:
        return jnp.log(self._value_at(stress))


class GeometricMeans(_Unlinked):
    """`FreeScales` for the geometric law, in its own parameters: scale = −1 / log(1 − 1 / mean).

    Args:
        stresses: The levels, which must differ.
        means: The mean number of cycles at each, 1 / p, which is above 1.
    """

    means: ByLevel = number(_ABOVE_ONE, 1, parameter=True)
    _values: ClassVar[str] = "means"
    _neutral: ClassVar[float] = 2.0

    def log_scale(self, stress: Stress) -> Scalar:
        return -jnp.log(-jnp.log1p(-1 / self._value_at(stress)))


class LinearRate(_AtLevels):
    """1 / scale is linear in stress. For the geometric law, 1 / scale = −log(1 − p).

    Args:
        stresses: Two different stresses.
        probabilities: At each, the chance p of failing in a cycle, strictly between 0 and 1.
    """

    probabilities: ByLevel = unit_interval(ndim=1)
    _values: ClassVar[str] = "probabilities"
    _neutral: ClassVar[float] = 0.1

    @classmethod
    def _own_levels(cls, stresses: Levels) -> Levels:
        return super()._own_levels(stresses)[np.array([0, -1])]

    def finish(self) -> None:
        super().finish()
        if self.stresses.shape != (2,):
            raise InputError(f"LinearRate takes two stresses, but got {show(self.stresses)}.")

    def log_scale(self, stress: Stress) -> Scalar:
        return -jnp.log(self._rate(stress, jnp))

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        yield Requirement(
            self._rate(stresses, namespace(self, stresses)) > 0,
            lambda: (
                f"{name} {show(stresses)}: {self} gives no positive chance of failing there. "
                "Stay nearer to its stresses, or use LogLinear."
            ),
        )

    def _rate(self, stress: Numbers, xp: ModuleType) -> Numbers:
        first, second = -xp.log1p(-self.probabilities)
        return first + (second - first) * (stress - self.stresses[0]) / (self.stresses[1] - self.stresses[0])
