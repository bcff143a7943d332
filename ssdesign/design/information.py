"""Fisher information: minus the Hessian of the one log-likelihood."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp

from ..models.model import Model
from ..numerics.linalg import apply, diagonal, solve

# Pivots relative to the trace: the first is rounding noise, the second leaves too few digits.
_NOISE, _NEARLY_SINGULAR = 1e-14, 1e-10


class Information(eqx.Module):
    """An information matrix, held along the well-conditioned directions of `Model.basis`.

    Everything that it gives out is in the model's own parameters.
    """

    along_basis: jax.Array
    basis: jax.Array

    @classmethod
    def of(
        cls, log_likelihood: Callable[[Model], jax.Array], model: Model, basis: jax.Array
    ) -> "Information":
        """The curvature of a log-likelihood at `model`."""
        vector = model.vector()

        def moved(shift: jax.Array) -> jax.Array:
            return log_likelihood(model.with_vector(vector + apply(basis, shift)))

        # This is jax.hessian in forward mode, which for a few parameters compiles and runs faster.
        hessian = jax.jacfwd(jax.jacfwd(moved))
        return cls(-hessian(jnp.zeros_like(vector)), basis)

    @property
    def matrix(self) -> jax.Array:
        """The information matrix."""
        inverse, _ = solve(self.basis, jnp.eye(len(self.basis)))
        return _symmetric(inverse.T @ self.along_basis @ inverse)

    @property
    def covariance(self) -> jax.Array:
        """The large-sample covariance of the estimates; infinite if the information is singular."""
        solved, pivots = solve(self.along_basis, self.basis.T)
        return jnp.where(self._exceeds(pivots, _NOISE), _symmetric(self.basis @ solved), jnp.inf)

    def variance(self, gradient: jax.Array) -> jax.Array:
        """The large-sample variance of a function of the parameters that has this gradient."""
        along = apply(self.basis.T, gradient)
        solved, pivots = solve(self.along_basis, along)
        return jnp.where(self._exceeds(pivots, _NOISE), jnp.sum(along * solved), jnp.inf)

    @property
    def log_determinant(self) -> jax.Array:
        """The log determinant of the information matrix."""
        pivots = self._pivots
        value = jnp.sum(jnp.log(abs(pivots)) - 2 * jnp.log(diagonal(self.basis)))
        return jnp.where(self._exceeds(pivots, _NOISE), value, -jnp.inf)

    @property
    def singular(self) -> jax.Array:
        """Whether some combination of the parameters cannot be estimated."""
        return ~self._exceeds(self._pivots, _NEARLY_SINGULAR)

    @property
    def _pivots(self) -> jax.Array:
        return solve(self.along_basis, jnp.zeros(len(self.basis)))[1]

    def _exceeds(self, pivots: jax.Array, share: float) -> jax.Array:
        return jnp.all(pivots > share * jnp.sum(abs(diagonal(self.along_basis))))


def _symmetric(matrix: jax.Array) -> jax.Array:
    return (matrix + matrix.T) / 2
