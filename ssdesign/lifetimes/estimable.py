"""All that a search knows of a model: its parameters, their ranges, and good directions to move them in."""

from collections.abc import Iterable
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp

from ..basics.parameters import Parameter, Parametric, each
from ..numerics.arrays import Matrix, Scalar, Vector
from ..profiles.base import Levels


class Estimable(Parametric):
    """A model as one vector of unknown parameters."""

    _known: tuple[str, ...] | None = eqx.field(default=None, static=True, kw_only=True, repr=False)

    def unknowns(self) -> list[Parameter]:
        """The parameters to estimate."""
        return other_than(self._known or (), self.parameters())

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters to estimate, in the order of every information and covariance matrix."""
        return tuple(parameter.name for parameter in self.unknowns())

    def vector(self) -> Vector:
        """The values of the parameters to estimate."""
        return each(self.unknowns(), lambda _, parameter: parameter.value)

    def with_vector(self, vector: Vector) -> Self:
        """This model with other values for the parameters to estimate."""
        return self.with_values(dict(zip(self.parameter_names, vector, strict=True)))

    def basis(self, stresses: Levels) -> Matrix:
        """Directions in parameter space, as columns, that each change the model about equally.

        Derivatives along them stay accurate where a link's own coefficients are nearly collinear,
        as with stresses of 19,995 and 20,005. The matrix is upper triangular.
        """

        def natural_size(_: int, parameter: Parameter) -> Scalar:
            slope = jax.grad(parameter.range.unconstrain)(parameter.value)
            return jnp.where(slope == 1, jnp.maximum(1, abs(parameter.value)), 1 / slope)

        return jnp.diag(each(self.unknowns(), natural_size))


def other_than(names: Iterable[str], parameters: Iterable[Parameter]) -> list[Parameter]:
    """The parameters that are not named, by themselves or by the list that they are entries of."""
    return [p for p in parameters if p.name not in names and p.field not in names]
