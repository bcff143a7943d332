"""The log-likelihood of one data set as a function of free, well-scaled coordinates."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..data import Data
from ..likelihood import log_likelihood
from ..models.model import Model
from ..models.parameters import each
from ..numerics.arrays import namespace
from ..numerics.linalg import apply
from ..numerics.newton import Box
from ..plans.groups import Groups
from .observations import rows_of

_FEWEST_ROWS = 32
_CHUNK = 2048  # rows at a time, which bounds the memory
_LINK_REACH, _LAW_REACH = 200.0, 15.0

Expansion = tuple[jax.Array, jax.Array, jax.Array]


def padded(data: Data, to_share_code: bool = True) -> Data:
    """The data with empty rows added, to fill whole chunks and let similar lengths share compiled code."""
    if not to_share_code and len(data) <= _CHUNK:
        return data
    length = max(_FEWEST_ROWS, 1 << (len(data) - 1).bit_length())
    if length > 64 * _CHUNK:
        length = -(-len(data) // (length // 8)) * (length // 8)
    rows = np.minimum(np.arange(length), len(data) - 1)
    longer = jax.tree.map(lambda column: column[rows], data.unchecked(notes=()))
    return longer.unchecked(
        count=namespace(data.count).where(np.arange(length) < len(data), longer.count, 0.0)
    )


def expansion(function: Callable[[jax.Array], jax.Array], x: jax.Array) -> Expansion:
    """A function's value, gradient and Hessian in one pass."""

    def gradient(x: jax.Array) -> Any:
        slope, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
        return slope, (value, slope)

    hessian, (value, slope) = jax.jacfwd(gradient, has_aux=True)(x)
    return value, slope, hessian


class Surface(eqx.Module):
    """Minus the log-likelihood for each failure, so that tolerances suit data of any size."""

    centre: Model
    directions: jax.Array
    groups: Groups
    data: Data

    @classmethod
    def around(cls, model: Model, groups: Groups, data: Data) -> "Surface":
        """The surface whose origin is at `model`. `data` must be `padded`."""
        slopes = each(model.unknowns(), lambda _, p: jax.grad(p.range.to_line)(p.value))
        return cls(model, slopes[:, None] * model.basis(groups.stresses), groups, data)

    @property
    def weight(self) -> jax.Array:
        """What the log-likelihood is divided by."""
        return jnp.maximum(self.data.failures, 1.0)

    @property
    def box(self) -> Box:
        """Bounds so wide that reaching one means that there is no maximum."""
        in_link = np.arange(len(self.directions)) < len(self.centre.unknowns(self.centre.link))
        reach = jnp.asarray(np.where(in_link, _LINK_REACH, _LAW_REACH))
        return Box(-reach, reach)

    def vector_at(self, x: jax.Array) -> jax.Array:
        """The parameters at a point."""
        shift = apply(self.directions, x)
        return each(
            self.centre.unknowns(), lambda i, p: p.range.from_line(p.range.to_line(p.value) + shift[i])
        )

    def model_at(self, x: jax.Array) -> Model:
        """The model at a point."""
        return self.centre.with_vector(self.vector_at(x))

    def expand(self, x: jax.Array) -> Expansion:
        """The surface's value, gradient and Hessian."""

        def of_chunk(data: Data) -> Expansion:
            rows = rows_of(data, self.groups, self.centre.distribution)
            return expansion(
                lambda x: -log_likelihood(self.groups.course(self.model_at(x)), rows) / self.weight, x
            )

        if len(self.data) <= _CHUNK:
            return of_chunk(self.data)
        chunks = jax.tree.map(lambda column: column.reshape(-1, _CHUNK, *column.shape[1:]), self.data)
        return jax.tree.map(lambda parts: parts.sum(axis=0), jax.lax.map(of_chunk, chunks))
