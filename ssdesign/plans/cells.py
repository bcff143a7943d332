"""Expected data where failures are seen only in cells of time: cycles, or gaps between inspections.

A step may hold millions of cells. The first and last few get a row each; the smooth run between
them is summed as an integral with Gregory's end corrections, so the number of rows is fixed.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..likelihood import Windows
from ..models.course import EACH_STEP, Moment
from .quadrature import gauss_nodes, panels
from .steps import Steps

ON_THE_LINE = 1e-9  # of a cell's width
_EXACT_CELLS = 48
_GREGORY = (1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192)
_CORRECTIONS = np.array(
    [sum(g * (-1) ** (order - j) * math.comb(order, j) for order, g in enumerate(_GREGORY)) for j in range(7)]
)
_HEAD = np.concatenate([np.ones(_EXACT_CELLS), _CORRECTIONS])
_LISTED = np.concatenate([_HEAD, _CORRECTIONS[::-1], [1.0]])
_RESOLUTION = 1e-6  # far out, a cell is widened to this share of its place, or its chance would cancel


class Ticks(NamedTuple):
    """In each step, lines at origin + i × width after the step's start. The step's ends are lines too."""

    origins: jax.Array
    widths: jax.Array


class Cells(NamedTuple):
    """Cells of time in each step, with the hazard gathered since the step began."""

    after: Moment
    at: Moment
    hazards_after: jax.Array
    hazards_at: jax.Array
    multiplicity: jax.Array  # how many cells the row stands for

    def failures(self) -> Windows:
        """The expected failure rows of one unit that enters each step."""
        chances = jnp.exp(-self.hazards_after) * -jnp.expm1(self.hazards_after - self.hazards_at)
        # The likelihood's second derivatives overflow for a smaller chance.
        resolved = self.hazards_at - self.hazards_after > 1e-60
        return Windows(jnp.where(resolved, self.multiplicity * chances, 0.0), self.after, self.at)


def cells(steps: Steps, grid: Ticks, nodes: int, cuts: jax.Array | None = None) -> Cells:
    """Cells that sum any smooth function over each step. `cuts` are as for `panels`."""
    course = steps.course
    middles, widths, multiplicity = _positions(*jax.lax.stop_gradient((steps, grid, cuts)), nodes)
    begin = course.elapsed(EACH_STEP, steps.entries[:, None])
    end = jnp.where(steps.endless, jnp.inf, steps.durations)[:, None]
    used = steps.reachable[:, None] & (multiplicity != 0)

    def line(position: jax.Array) -> tuple[Moment, jax.Array]:
        elapsed = grid.origins[:, None] + position * grid.widths[:, None]
        moment = Moment(EACH_STEP, jnp.where(elapsed < begin, begin, jnp.where(elapsed > end, end, elapsed)))
        gathered = (
            course.law_hazard(jnp.where(used, course.exposure(moment), 1.0)) - steps.entry_hazards[:, None]
        )
        return moment, jnp.where(used, gathered, 0.0)

    (after, hazards_after), (at, hazards_at) = line(middles - widths / 2), line(middles + widths / 2)
    return Cells(after, at, hazards_after, hazards_at, jnp.where(used, multiplicity, 0.0))


def _positions(steps: Steps, grid: Ticks, cuts: jax.Array | None, nodes: int) -> tuple[jax.Array, ...]:
    """The middle and width of each row's cell, counted in cells from the origin, and its multiplicity."""
    course, origins, widths = steps.course, grid.origins[:, None], grid.widths[:, None]

    def position(exposure: jax.Array) -> jax.Array:
        return (course.elapsed(EACH_STEP, exposure) - origins) / widths

    def log_exposure(position: jax.Array) -> jax.Array:
        return jnp.log(course.exposure(Moment(EACH_STEP, origins + position * widths)))

    ranges = panels(steps, cuts)
    first = jnp.floor(position(jnp.exp(ranges.low[:, :1])) + ON_THE_LINE)
    stops = jnp.maximum(jnp.ceil(position(jnp.exp(ranges.high)) * (1 - 1e-14) - ON_THE_LINE), first + 1)
    starts = jnp.concatenate([first, stops[:, :-1]], axis=1)
    long = stops - starts > len(_LISTED)

    index = np.arange(len(_LISTED))[None, None, :]
    start, stop, is_long = starts[:, :, None], stops[:, :, None], long[:, :, None]
    listed = jnp.where(is_long & (index >= len(_HEAD)), stop - len(_LISTED), start) + index + 0.5
    counted = jnp.where(is_long, _LISTED[None, None, :], listed < stop)

    low = log_exposure(starts + _EXACT_CELLS + 0.5)
    high = jnp.where(long, log_exposure(stops - 1.5), low)
    run = ranges._replace(low=low, high=high, centre=jnp.clip(ranges.centre, low, high))
    exposures, spans = gauss_nodes(run, nodes)
    middles = position(exposures)
    widened = jnp.maximum(1.0, _RESOLUTION * middles)
    covered = spans * jnp.exp(course.log_scales)[:, None] / widths / widened

    listed, counted = listed.reshape(len(first), -1), counted.reshape(len(first), -1)
    return (
        jnp.concatenate([listed, middles], axis=1),
        jnp.concatenate([jnp.ones_like(listed), widened], axis=1),
        jnp.concatenate([counted, covered], axis=1),
    )


def at_mean_cycle(steps: Steps) -> Windows:
    """With a constant hazard the log-likelihood is linear in the cycle, so one row a step is exact."""
    hazard = -steps.course.law.log_survival(1.0) * steps.course.rates
    chances = steps.failure_chances
    after = jnp.exp(-hazard) / -jnp.expm1(-hazard) - steps.durations * steps.pass_chances / chances
    after = jnp.where(after > 0, after, 0.0)[:, None]
    return Windows(chances[:, None], Moment(EACH_STEP, after), Moment(EACH_STEP, after + 1))
