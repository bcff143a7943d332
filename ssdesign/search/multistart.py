"""The global search: scan coarsely, then descend into the most promising basins."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..basics.status import Status, first_that_applies
from ..numerics.arrays import Flag, Number, Scalar, Vector, Whole, select
from ..numerics.constrained import Scores, Scoring, settle
from ..numerics.descent import Minimum, exact_derivatives, secant_derivatives
from ..numerics.newton import Optimizer
from .base import Space

_MOST_DESCENTS = 8, 40  # in one dimension and in more
_HOPELESS = 1.0  # a basin whose scanned log criterion is this far above the best cannot win
_FLAT = 5e-3  # where neighbours differ by less, two minima may hide between them
_STEEP = 0.1  # and so they may where the scan is too coarse for walls that rise this much
_TIE = 1e-8  # in the log criterion, within which a true minimum beats a descent that did not settle

ByPoint: TypeAlias = Float[Array, "points"]


class Found(NamedTuple):
    """The outcome of a search."""

    x: Vector
    value: Scalar
    code: Whole


class _Progress(NamedTuple):
    promise: ByPoint  # the least that a descent from each point might reach; infinite once it is tried
    settled: Minimum  # the best true local minimum
    unsettled: Minimum  # the best end of any other descent; `blocked` if it was leaving the space
    tried: Whole


class _Pattern(NamedTuple):
    """Points in the unit cube, and for each the indices of its neighbours."""

    units: Float[np.ndarray, "points size"]
    neighbours: Int[np.ndarray, "points neighbours"]
    in_row: Int[np.ndarray, "points 2"]  # those along the last axis
    spacing: float


def search_space(
    scoring: Scoring,
    scan: Callable[[Float[Array, "points size"]], Scores],
    start_at: Callable[[Vector], Vector],
    space: Space,
    cheap: bool,
    optimizer: Optimizer | None,
    max_iterations: Number,
) -> Found:
    """The best point of the space, with a status that says how far to trust it.

    `scan` scores many points of the unit cube just well enough to tell where the basins lie, and
    `start_at` places one of them in the space. `cheap` scores get a denser scan and exact curvature.
    """
    dimensions = len(space.box.lower)
    pattern = _scan_pattern(dimensions, space.scan_points[cheap])
    units, spacing = jnp.asarray(pattern.units), pattern.spacing
    rough = scan(units)
    values = jax.vmap(lambda scores: scores.merit)(rough)
    values = jnp.where(jnp.isfinite(values), values, jnp.inf)

    def worth_another(progress: _Progress) -> Flag:
        # From four dimensions on, the scan is too coarse for its values to rule a basin out.
        to_beat = progress.settled.value if dimensions < 4 else jnp.inf
        return (jnp.min(progress.promise) < to_beat) & (progress.tried < _MOST_DESCENTS[dimensions > 1])

    def try_next(progress: _Progress) -> _Progress:
        index = jnp.argmin(progress.promise)
        unit = units[index]
        # A first step that stops short of the neighbouring points cannot leap out of a shallow basin.
        start, beside = jax.vmap(start_at)(jnp.stack([unit, unit + jnp.where(unit < 0.5, spacing, -spacing)]))
        scanned = jax.tree.map(lambda scores: scores[index], rough)
        end = settle(
            scoring,
            exact_derivatives if cheap else secant_derivatives,
            scanned,
            start,
            space.box,
            optimizer,
            max_iterations,
            2 * jnp.max(abs(beside - start)),
            space.kinked,
        )
        end = end._replace(blocked=end.blocked | space.runs_away(end.x))
        settled = end.converged & ~end.blocked
        return _Progress(
            jnp.where(jnp.arange(len(units)) == index, jnp.inf, progress.promise),
            select(settled & (end.value < progress.settled.value), end, progress.settled),
            select(~settled & (end.value < progress.unsettled.value), end, progress.unsettled),
            progress.tried + 1,
        )

    nothing = Minimum(
        start_at(units[jnp.argmin(values)]),
        jnp.asarray(jnp.inf),
        jnp.asarray(False),
        jnp.asarray(False),
    )
    promise = _promise(values, pattern, cheap and space.rugged)
    # All points that stand for a limit are one basin, however rounding ripples them.
    beyond = jax.vmap(lambda unit: space.runs_away(start_at(unit)))(units)
    promise = jnp.where(beyond & (promise > jnp.min(jnp.where(beyond, promise, jnp.inf))), jnp.inf, promise)
    _, settled, unsettled, _ = jax.lax.while_loop(
        worth_another, try_next, _Progress(promise, nothing, nothing, jnp.asarray(0))
    )

    beaten = ~(settled.value <= unsettled.value + _TIE) | ~settled.converged
    only_local = beaten & unsettled.blocked & settled.converged
    best = select(beaten & ~only_local, unsettled, settled)
    code = first_that_applies(
        (only_local, Status.LOCAL_OPTIMUM),
        (beaten & unsettled.blocked, Status.NO_OPTIMUM),
        (beaten, Status.NOT_CONVERGED),
        (space.empties_a_step(best.x), Status.EMPTY_STEP),
    )
    return Found(best.x, best.value, code)


def _promise(values: ByPoint, pattern: _Pattern, rugged: bool) -> ByPoint:
    """For the points that are worth a descent, the least that it might reach."""
    promise = jnp.where(values <= jnp.min(values[pattern.neighbours], axis=1), values - _HOPELESS, jnp.inf)
    if not rugged:
        return promise
    # A shallow basin may lie on the floor of a valley or a plain, and yet hold no lowest point of the scan.
    before, after = values[pattern.in_row[:, 0]], values[pattern.in_row[:, 1]]
    rise = jnp.maximum(abs(before - values), abs(after - values))
    above = values - jnp.minimum(before, after)
    on_floor = (above <= 0) | ((above < _FLAT) & ((rise < _FLAT) | (rise > _STEEP)))
    return jnp.where(
        on_floor & (values < jnp.inf),
        jnp.minimum(promise, values - jnp.minimum(rise, _HOPELESS / 2)),
        promise,
    )


@functools.cache
def _scan_pattern(dimensions: int, count: int) -> _Pattern:
    """A grid if the count makes one, and otherwise evenly scattered points."""
    side, index = round(count ** (1 / dimensions)), np.arange(count)
    if side**dimensions == count and side > 2:
        places = np.column_stack(np.unravel_index(index, (side,) * dimensions))
        moves = np.array([move for move in itertools.product([-1, 0, 1], repeat=dimensions) if any(move)])
        # A point at an edge has fewer true neighbours; it fills up with itself or them.
        nearest = np.ravel_multi_index((places[None] + moves[:, None]).T, (side,) * dimensions, mode="clip")
        in_row = np.column_stack([index - (places[:, -1] > 0), index + (places[:, -1] < side - 1)])
        return _Pattern(places / (side - 1), nearest, in_row, 1 / (side - 1))
    from scipy.spatial import KDTree
    from scipy.stats import qmc

    units = qmc.Halton(dimensions, seed=0).random(count)
    nearest = KDTree(units).query(units, 1 + 6 * dimensions)[1][:, 1:]
    return _Pattern(units, nearest, nearest[:, :2], 1 / max(side - 1, 2))
