"""A life-stress link for several stress variables at once."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import real, setting
from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.text import show
from ..numerics.arrays import TINY, NDArray, Scalar, is_concrete
from ..profiles.base import Levels, Stress
from .base import ByLevel, Link
from .one_variable import Arrhenius, expect_unit

_TRANSFORMS = ("linear", "log", "arrhenius")
_COLLINEAR = 1e-12  # a smaller singular value of the scaled terms is rounding


def _transform_names(transforms: object) -> tuple[str, ...]:
    if not isinstance(transforms, list | tuple):
        raise InputError(
            "MultiLogLinear: transforms must name one for each stress variable, such as "
            f"['arrhenius', 'log'], but got {transforms!r}."
        )
    for name in transforms:
        expect_choice(name, _TRANSFORMS, "MultiLogLinear: a transform")
    return tuple(transforms)


def _variable_pairs(interactions: object) -> tuple[tuple[int, int], ...]:
    def is_pair(pair: object) -> bool:
        return isinstance(pair, list | tuple) and [type(index) for index in pair] == [int, int]

    if not (isinstance(interactions, list | tuple) and all(map(is_pair, interactions))):
        raise InputError(
            "MultiLogLinear: interactions must list pairs of variables, such as [(0, 1)], "
            f"but got {interactions!r}."
        )
    pairs = tuple((min(pair), max(pair)) for pair in interactions)
    if len(set(pairs)) < len(pairs):
        raise InputError(f"MultiLogLinear: interactions {interactions!r} name a pair twice. Remove one.")
    return pairs


class MultiLogLinear(Link):
    """log scale = intercept + Σ slopes[i] × termᵢ, where each stress is a list of variables.

    The terms are the transformed variables, and then their products.

    Args:
        intercept: The log scale where every term is zero.
        slopes: One for each variable, and then one for each interaction.
        transforms: One for each variable: "linear" (as it is, the default), "log", or "arrhenius". The last
            is 1 / (k × absolute temperature), whose slope is the activation energy in eV.
        interactions: Pairs of variables whose product is a term, counted from 0, such as `[(0, 1)]`.
        unit: Of an "arrhenius" variable, which needs it: "celsius", "kelvin" or "fahrenheit".
    """

    intercept: float = real()
    slopes: Float[NDArray, "terms"] = real(ndim=1)
    transforms: tuple[str, ...] = setting(default=(), converter=_transform_names, kw_only=True)
    interactions: tuple[tuple[int, int], ...] = setting(default=(), converter=_variable_pairs, kw_only=True)
    unit: str = setting(default=None, kw_only=True)
    linear: ClassVar[bool] = True

    def log_scale(self, stress: Stress) -> Scalar:
        return self.intercept + jnp.sum(self.slopes * self.terms(stress))

    def terms(self, stress: Stress) -> Float[Array, "terms"]:
        """What the slopes multiply, at one stress."""
        variables = [
            self._transformed(name, value)
            for name, value in zip(self.transforms, jnp.asarray(stress, float), strict=True)
        ]
        return jnp.stack([*variables, *(variables[i] * variables[j] for i, j in self.interactions)])

    def _transformed(self, name: str, value: Scalar) -> Scalar:
        if name == "arrhenius":
            return self._thermal.log_scale(value)
        return jnp.log(value) if name == "log" else value

    @property
    def _thermal(self) -> Arrhenius:
        return Arrhenius(0.0, 1.0, unit=self.unit)

    def finish(self) -> None:
        variables = len(self.slopes) - len(self.interactions)
        if variables < 1 or len(self.transforms) not in (0, variables):
            raise InputError(
                f"MultiLogLinear: {len(self.slopes)} slope(s), {len(self.transforms)} transform(s) and "
                f"{len(self.interactions)} interaction(s) do not match. Give a slope and a transform for "
                "each stress variable, and then a slope for each interaction."
            )
        object.__setattr__(self, "transforms", self.transforms or ("linear",) * variables)
        if any(not 0 <= index < variables for pair in self.interactions for index in pair):
            raise InputError(
                f"MultiLogLinear: interactions {list(self.interactions)} must count the stress variables "
                f"from 0 to {variables - 1}."
            )
        if "arrhenius" in self.transforms:
            expect_unit(self.unit, "MultiLogLinear")
        elif self.unit is not None:
            raise InputError(
                f"MultiLogLinear: unit={self.unit!r} has no use without a temperature. "
                "Name it in transforms, such as ['arrhenius', 'linear']."
            )

    def stress_shape(self) -> tuple[int, ...]:
        return (len(self.transforms),)

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        for index, transform in enumerate(self.transforms):
            values, label = stresses[:, index], f"{name}: variable {index}"
            if transform == "arrhenius":
                yield from self._thermal.stress_requirements(values, label)
            elif transform == "log":
                yield _has_a_log(values, label)

    @classmethod
    def _blank_for(cls, stresses: Levels, **given: object) -> Self:
        if stresses.ndim != 2:
            raise InputError(
                "MultiLogLinear takes a list of variables as each stress, such as [[85, 60], [105, 85]], "
                f"but got {show(stresses)}. For one variable, use LogLinear."
            )
        terms = stresses.shape[1] + len(_variable_pairs(given.get("interactions", ())))
        return cls.blank(**{"slopes": np.zeros(terms)} | given)

    @classmethod
    def through(cls, stresses: Levels, scales: ByLevel | None = None, **options: Any) -> Self:
        link = super().through(stresses, scales, **options)
        if is_concrete((link, stresses)) and "slopes" not in options:
            terms = np.array([link.terms(stress) for stress in np.asarray(stresses)])
            if "intercept" not in options:
                terms = np.column_stack([np.ones(len(terms)), terms])
            sizes = np.maximum(abs(terms).max(axis=0), TINY)
            if np.linalg.matrix_rank(terms / sizes, tol=_COLLINEAR) < terms.shape[1]:
                raise InputError(
                    f"MultiLogLinear.through: the variables in stresses {show(np.asarray(stresses))} move "
                    "together, so their slopes cannot be told apart. Vary them separately."
                )
        return link


def _has_a_log(values: ByLevel, name: str) -> Requirement:
    return Requirement(
        values > 0, lambda: f"{name} must be positive to take its log, but got {show(values)}."
    )
