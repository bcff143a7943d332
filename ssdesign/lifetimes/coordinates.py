"""Free, well-scaled coordinates for the unknown parameters of a model."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool

from ..basics.component import REAL
from ..basics.parameters import each, line_slopes, shifted
from ..numerics.arrays import Matrix, Vector
from ..numerics.linalg import apply, diagonal, solve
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
        directions = line_slopes(model.unknowns())[:, None] * basis
        # Near its edge a parameter hardly acts, and a step that did anything would leap along its line.
        bounded = np.array([parameter.range is not REAL for parameter in model.unknowns()])
        return cls(model, directions / jnp.maximum(bounded * abs(diagonal(directions)), 1.0)[None, :])

    @property
    def origin(self) -> Vector:
        """The point that stands for the centre."""
        return jnp.zeros(len(self.directions))

    @property
    def of_laws(self) -> Bool[np.ndarray, "size"]:
        """Which coordinates move a parameter of a law."""
        model = self.centre
        parts = (full_names(model, cause, part.unknowns()) for cause, part in parts_with_laws(model).items())
        of_laws = set().union(*parts) - set(link_parameters(model))
        return np.array([name in of_laws for name in model.parameter_names])

    @property
    def box(self) -> Box:
        """How far a search may go. A law's parameter that reaches its bound has no estimate."""
        reach = jnp.where(self.of_laws, _LAW_REACH, _REACH)
        return Box(-reach, reach)

    def vector_at(self, x: Vector) -> Vector:
        """The parameters at a point."""
        return shifted(self.centre.unknowns(), apply(self.directions, x))

    def model_at(self, x: Vector) -> Lifetime:
        """The model at a point."""
        return self.centre.with_vector(self.vector_at(x))

    def place_of(self, model: Lifetime) -> Vector:
        """The point that stands for a model."""
        return solve(self.directions, on_lines(model) - on_lines(self.centre))[0]


def on_lines(model: Lifetime) -> Vector:
    """The unknown parameters, each on the real line onto which its range is mapped."""
    return each(model.unknowns(), lambda _, parameter: parameter.range.unconstrain(parameter.value))
