"""Unrolled algebra for tiny matrices, which LAPACK would take one at a time under `vmap`."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .arrays import Matrix, Scalar, Vector

_DEPENDENT = 1e-13  # what rounding leaves of a column that depends on the others
_CLEAR = 1e-8  # the share of a quadratic form that may come from pivots which count as none


def solve(
    matrix: Matrix,
    right: Float[Array, "size *columns"],
    repair: Callable[[Scalar], Scalar] = lambda pivot: pivot,
) -> tuple[Float[Array, "size *columns"], Vector]:
    """Solve a symmetric system by Gauss-Jordan elimination; return the solution and the pivots.

    The pivots are all positive only if the matrix is positive definite. Each passes through
    `repair` before it is used.
    """
    size = len(matrix)
    rest = jnp.concatenate([matrix, right.reshape(size, -1)], axis=1)
    pivots = []
    for index in range(size):
        column, rest = rest[:, :1], rest[:, 1:]
        pivots.append(column[index, 0])
        row = rest[index : index + 1] / repair(pivots[-1])
        rest = jnp.where(np.arange(size)[:, None] == index, row, rest - column * row)
    return rest.reshape(right.shape), jnp.stack(pivots)


def whitening(matrix: Float[Array, "rows size"]) -> Matrix:
    """The upper triangle B that makes the columns of `matrix @ B` orthonormal (Gram-Schmidt).

    A column that depends on the earlier ones stays near zero instead of being blown up.
    """
    done: list[tuple[Vector, Vector]] = []
    for column, recipe in zip(matrix.T, jnp.eye(matrix.shape[1]), strict=True):
        length = jnp.sum(column**2)
        for unit, unit_recipe in done:
            overlap = jnp.sum(unit * column)
            column, recipe = column - overlap * unit, recipe - overlap * unit_recipe
        left = jnp.sum(column**2)
        norm = jnp.sqrt(jnp.where(left > _DEPENDENT**2 * length, left, jnp.where(length > 0, length, 1.0)))
        done.append((column / norm, recipe / norm))
    return jnp.stack([recipe for _, recipe in done], axis=1)


def pivot_rows(matrix: np.ndarray) -> np.ndarray:
    """The indices of as many rows as there are columns, chosen to be as independent as can be."""
    from scipy.linalg import qr

    return np.sort(qr(np.linalg.qr(matrix)[0].T, pivoting=True)[2][: matrix.shape[1]])


def apply(matrix: Matrix, vector: Vector) -> Vector:
    """`matrix @ vector`, in a form that fuses with its neighbours."""
    return jnp.sum(matrix * vector[None, :], axis=1)


def diagonal(matrix: Matrix) -> Vector:
    """`jnp.diag(matrix)` without its gather."""
    return jnp.sum(jnp.where(np.eye(len(matrix), dtype=bool), matrix, 0.0), axis=1)


def eliminate(matrix: Matrix, border: Vector, least: Scalar | None = None) -> tuple[Scalar, Vector]:
    """borderᵀ matrix⁻¹ border and the pivots, from the lower triangle of a symmetric matrix.

    A pivot up to `least` counts as none, and makes the form infinite unless the border is clear of it.
    """
    form, doubtful, pivots = jnp.zeros(()), jnp.zeros(()), []
    for _ in range(len(matrix)):
        pivots.append(pivot := matrix[0, 0])
        inverse, column = 1 / (pivot if least is None else jnp.maximum(pivot, least)), matrix[1:, 0]
        share, term = column * inverse, border[0] ** 2 * inverse
        form += term
        if least is not None:
            doubtful += jnp.where(pivot > least, 0.0, term)
        matrix, border = matrix[1:, 1:] - column[:, None] * share[None, :], border[1:] - border[0] * share
    return form if least is None else jnp.where(doubtful <= _CLEAR * form, form, jnp.inf), jnp.stack(pivots)


def symmetric_from_lower(matrix: Matrix) -> Matrix:
    """The symmetric matrix with this lower triangle, so that the upper one is never computed."""
    return jnp.where(np.tri(len(matrix), dtype=bool), matrix, matrix.T)
