"""Sums over millions of cells of time, with a fixed number of terms.

The first and last few cells get a term each. The smooth run between them is summed as an integral,
with Gregory's end corrections.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .quadrature import ByPanel, Panels, gauss_nodes

_EXACT_CELLS = 48
_GREGORY = (1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192)
_CORRECTIONS = np.array(
    [sum(g * (-1) ** (order - j) * math.comb(order, j) for order, g in enumerate(_GREGORY)) for j in range(7)]
)
_HEAD = np.concatenate([np.ones(_EXACT_CELLS), _CORRECTIONS])
_LISTED = np.concatenate([_HEAD, _CORRECTIONS[::-1], [1.0]])
LISTED_CELLS = len(_LISTED)
"""So many cells are all summed one by one."""


class Terms(NamedTuple):
    """The middles of cells, counted in cells from an origin, and how many cells each stands for."""

    listed: Float[Array, "steps panels cells"]
    counted: Float[Array, "steps panels cells"]
    in_run: Float[Array, "steps panels nodes"]  # these need not be the middles of real cells
    covered: Float[Array, "steps panels nodes"]


def terms_for(
    starts: ByPanel, stops: ByPanel, ranges: Panels, origins: ByPanel, widths: ByPanel, nodes: int
) -> Terms:
    """Terms that sum the cells numbered from `starts` up to `stops`. Cell 0 begins at the age `origins`."""
    long = stops - starts > LISTED_CELLS
    index = np.arange(LISTED_CELLS)[None, None, :]
    start, stop, is_long = starts[:, :, None], stops[:, :, None], long[:, :, None]
    listed = jnp.where(is_long & (index >= len(_HEAD)), stop - LISTED_CELLS, start) + index + 0.5
    counted = jnp.where(is_long, _LISTED[None, None, :], listed < stop)

    low = jnp.log(origins + (starts + _EXACT_CELLS + 0.5) * widths)
    high = jnp.where(long, jnp.log(origins + (stops - 1.5) * widths), low)
    ages, spans = gauss_nodes(ranges.within(low, high), nodes)
    in_run, covered = (
        each.reshape(*starts.shape, -1) for each in ((ages - origins) / widths, spans / widths)
    )
    return Terms(listed, counted, in_run, covered)
