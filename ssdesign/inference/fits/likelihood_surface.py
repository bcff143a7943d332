"""The log-likelihood of one data set as a function of free, well-scaled coordinates."""

from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from ...basics.parameters import line_slopes, shifted
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import Competing
from ...lifetimes.series import stacked_by_kind
from ...likelihood import Rows
from ...numerics.arrays import Matrix, Scalar, Vector, Whole
from ...numerics.descent import exact_derivatives
from ...numerics.linalg import apply, solve
from ...numerics.newton import Box
from ...observations.layouts import Layout
from ...observations.sample import Sample, log_likelihood_on

_LINK_REACH, _LAW_REACH = 200.0, 15.0  # in free coordinates, far past any real estimate

Expansion: TypeAlias = tuple[Scalar, Vector, Matrix]


class Surface(eqx.Module):
    """Minus the log-likelihood for each failure, so that tolerances suit data of any size."""

    centre: Lifetime
    directions: Matrix
    sample: Sample

    @classmethod
    def around(cls, model: Lifetime, sample: Sample) -> "Surface":
        """The surface whose origin is at `model`. The data must be `padded`."""
        return cls(model, line_slopes(model.unknowns())[:, None] * model.basis(sample.levels), sample)

    @property
    def weight(self) -> Scalar:
        """What the log-likelihood is divided by."""
        return jnp.maximum(jnp.sum(self.sample.failures), 1.0)

    @property
    def box(self) -> Box:
        """Bounds so wide that reaching one means that there is no maximum."""
        in_link = np.isin(
            self.centre.parameter_names, self.centre.link_parameters or self.centre.parameter_names
        )
        reach = jnp.asarray(np.where(in_link, _LINK_REACH, _LAW_REACH))
        return Box(-reach, reach)

    def vector_at(self, x: Vector) -> Vector:
        """The parameters at a point."""
        return shifted(self.centre.unknowns(), apply(self.directions, x))

    def model_at(self, x: Vector) -> Lifetime:
        """The model at a point."""
        return self.centre.with_vector(self.vector_at(x))

    def expand(self, x: Vector) -> Expansion:
        """The surface's value, gradient and Hessian."""
        product = self.centre
        if self.sample.separates and isinstance(product, Competing) and all(map(len, product.places())):
            return self._cause_by_cause(product, x)
        return self.sample.layout.in_chunks(eqx.Partial(Surface._of_rows, self, x), self.sample.rows)

    def _cause_by_cause(self, product: Competing, x: Vector) -> Expansion:
        """The sum of each cause's own surface, whose coordinates are linear in these."""

        def of_cause(each: tuple[Lifetime, Int[Array, "unknowns"], Whole]) -> Expansion:
            model, places, cause = each
            own = Surface.around(model, self.sample.seen_by(cause))
            carrier = solve(own.directions, self.directions[places])[0]
            value, gradient, hessian = own.expand(apply(carrier, x))
            return value, apply(carrier.T, gradient), carrier.T @ hessian @ carrier

        places = product.places()
        parts = [
            jax.lax.map(of_cause, (batch, np.stack([places[cause] for cause in causes]), np.array(causes)))
            for batch, causes in stacked_by_kind(product.models)
        ]
        return jax.tree.map(lambda *terms: jnp.concatenate(terms).sum(axis=0), *parts)

    def _of_rows(self, x: Vector, layout: Layout, rows: Rows) -> Expansion:
        def height(x: Vector) -> Scalar:
            return -log_likelihood_on(layout, self.model_at(x), rows) / self.weight

        return exact_derivatives(height, reverse=len(self.centre.cause_names) > 1)(x)
