"""Free, well-scaled coordinates for the unknown parameters of a model."""

from typing import NamedTuple

import jax.numpy as jnp

from ..basics.parameters import each, line_slopes, shifted
from ..numerics.arrays import Matrix, Vector
from ..numerics.linalg import apply, solve
from ..numerics.newton import Box
from .base import Lifetime, full_names
from .model import link_parameters, parts_with_laws

_REACH, _LAW_REACH = 200.0, 15.0  # far past any real estimate


class Coordinates(NamedTuple):
    """Every point stands for a model whose parameters are in range, and the origin for the `centre`."""

    centre: Lifetime
    directions: Matrix

    @classmethod
    def along(cls, model: Lifetime, basis: Matrix) -> "Coordinates":
        """The coordinates around a model whose axes set out along the columns of `basis`."""
        return cls(model, line_slopes(model.unknowns())[:, None] * basis)

    @property
    def origin(self) -> Vector:
        """The point that stands for the centre."""
        return jnp.zeros(len(self.directions))

    @property
    def box(self) -> Box:
        """Bounds so wide that reaching one means that there is no estimate."""
        model = self.centre
        parts = (full_names(model, cause, part.unknowns()) for cause, part in parts_with_laws(model).items())
        of_laws = set().union(*parts) - set(link_parameters(model))
        reach = jnp.array([_LAW_REACH if name in of_laws else _REACH for name in model.parameter_names])
        return Box(-reach, reach)

    def vector_at(self, x: Vector) -> Vector:
        """The parameters at a point."""
        return shifted(self.centre.unknowns(), apply(self.directions, x))

    def model_at(self, x: Vector) -> Lifetime:
        """The model at a point."""
        return self.centre.with_vector(self.vector_at(x))

    def place_of(self, model: Lifetime) -> Vector:
        """The point that stands for a model."""
        here, centre = (
            each(own.unknowns(), lambda _, p: p.range.unconstrain(p.value)) for own in (model, self.centre)
        )
        return solve(self.directions, here - centre)[0]
