"""Failures that are seen only in cells of time: cycles, or gaps between inspections."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ...likelihood import Nodes, Windows
from ...numerics.arrays import between, without_gradient
from ...numerics.gauss import tanh_sinh
from ...profiles.base import EACH_STEP, ROUNDING, ByNode, ByRow, Instant, instant_at
from .quadrature import Cuts, panels, split_at
from .step_hazards import InspectionGrid, StepHazards
from .summation import terms_for

ON_THE_LINE = 1e-9  # of a cell's width
_LOST_IN_LOG = 1e-14  # the share of an age by which its log may miss
_LEAST_CHANCE = 1e-60  # for a smaller one, the likelihood's second derivatives overflow
_FEWEST_WITHIN = 28  # nodes in a cell, to divide its chance among the causes
_RESOLUTION = 1e-6  # far out, a cell is widened to this share of its place, or its chance would cancel


class Cells(NamedTuple):
    """Cells of time in each step, with the hazard gathered since the step began."""

    after: Instant
    at: Instant
    hazards_after: ByNode
    hazards_at: ByNode
    multiplicity: ByNode  # how many cells the row stands for

    def failures(self, steps: StepHazards, nodes: int) -> Windows:
        """The expected failure rows of one unit that enters each step."""
        chances = jnp.exp(-self.hazards_after) * -jnp.expm1(self.hazards_after - self.hazards_at)
        resolved = self.hazards_at - self.hazards_after > _LEAST_CHANCE
        windows = Windows(jnp.where(resolved, self.multiplicity * chances, 0.0), self.after, self.at)
        if steps.curve.causes == 1:
            return windows
        low, high = self.after.elapsed[..., None], self.at.elapsed[..., None]
        bends = jnp.sort(steps.profile.bends)[None, None, :] - steps.curve.starts[:, None, None]
        edges = jnp.concatenate([low, between(bends, low, high), high], axis=2)
        elapsed, widths = tanh_sinh(edges, max(_FEWEST_WITHIN, nodes))
        within = Nodes(Instant(EACH_STEP, elapsed.reshape(len(low), -1)), widths)
        shares = jax.nn.softmax(within.log_chances(steps.curve, windows.weight != 0), axis=0)
        return windows._replace(causes=jnp.moveaxis(shares, 0, -1), within=within)


def cells(steps: StepHazards, nodes: int, cuts: Cuts | None = None) -> Cells:
    """Cells that sum any function over each step, if it is smooth between the cuts."""
    grid = steps.ticks
    assert grid is not None
    middles, widths, multiplicity = _positions(nodes, *without_gradient((steps, grid, cuts)))
    end = jnp.where(steps.endless[:, None], jnp.inf, steps.ends.elapsed)
    used = steps.reachable[:, None] & (multiplicity != 0)

    def line(position: ByNode) -> tuple[Instant, ByNode]:
        elapsed = grid.origins[:, None] + position * grid.widths[:, None]
        at = Instant(EACH_STEP, between(elapsed, steps.begins[:, None], end), used)
        return at, at.guarded(steps.hazard_at(at) - steps.hazards_before[:, None], 0.0)

    (after, hazards_after), (at, hazards_at) = line(middles - widths / 2), line(middles + widths / 2)
    return Cells(after, at, hazards_after, hazards_at, jnp.where(used, multiplicity, 0.0))


def _positions(nodes: int, steps: StepHazards, grid: InspectionGrid, cuts: Cuts | None) -> tuple[ByNode, ...]:
    """The middle and width of each row's cell, counted in cells from the origin, and its multiplicity."""
    origins, widths = (steps.ages + grid.origins)[:, None], grid.widths[:, None]

    def position(age: ByNode) -> ByNode:
        return (age - origins) / widths

    ranges = split_at(steps.profile.bends, steps, panels(steps, cuts))
    first = jnp.floor(position(jnp.exp(ranges.low[:, :1])) + ON_THE_LINE)
    stops = jnp.maximum(
        jnp.ceil(position(jnp.exp(ranges.high) * (1 - _LOST_IN_LOG)) - ON_THE_LINE), first + 1
    )
    starts = jnp.concatenate([first, stops[:, :-1]], axis=1)
    terms = terms_for(starts, stops, ranges, origins, widths, nodes)
    listed, counted, middles, covered = (each.reshape(len(first), -1) for each in terms)
    widened = jnp.maximum(1.0, _RESOLUTION * middles)
    return (
        jnp.concatenate([listed, middles], axis=1),
        jnp.concatenate([jnp.ones_like(listed), widened], axis=1),
        jnp.concatenate([counted, covered / widened], axis=1),
    )


def as_seen(steps: StepHazards, failure: Instant) -> tuple[ByRow, ByRow]:
    """For failures at these instants: when each unit was last seen working, and when it is found failed."""
    start = steps.curve.starts[failure.step]
    time = start + failure.elapsed
    if steps.ticks is None:
        return time, time
    origin, width = start + steps.ticks.origins[failure.step], steps.ticks.widths[failure.step]
    cell = jnp.maximum(jnp.ceil((time - origin) / width), 1)
    # The ends of a step are inspections too, and so is the end of a test that may run on.
    late, stop = time > steps.end, jnp.append(steps.curve.starts[1:], jnp.inf)[failure.step]
    start, stop = (
        jnp.where(late, jnp.maximum(start, steps.end), start),
        jnp.where(late, stop, jnp.minimum(stop, steps.end)),
    )

    def within_step(time: ByRow) -> ByRow:
        return jnp.where(time > stop - ON_THE_LINE * width, stop, jnp.maximum(time, start))

    return within_step(origin + (cell - 1) * width), within_step(origin + cell * width)


def next_inspection(steps: StepHazards, times: ByRow) -> ByRow:
    """When something that falls due at these times is done, if the test is looked at only now and then."""
    if steps.ticks is None:
        return times
    just_before = jnp.where(times < jnp.inf, times, 1.0) * (1 - ROUNDING)
    found = as_seen(steps, instant_at(steps.curve.starts, just_before))[1]
    return jnp.where((times == jnp.inf) | (abs(found - times) <= ROUNDING * times), times, found)
