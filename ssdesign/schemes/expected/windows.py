"""Expected data where failures are seen only in cells of time: cycles, or gaps between inspections."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ...likelihood import Failures, Nodes, Windows
from ...numerics.arrays import between, without_gradient
from ...numerics.gauss import tanh_sinh
from ...profiles.base import EACH_STEP, ByNode, ByStep, Instant
from .nodes import exact_failures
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


def failure_rows(steps: StepHazards, nodes: int) -> Failures | Windows:
    """The expected failure rows of one unit that enters each step and stays on test through it."""
    if steps.ticks is None:
        return exact_failures(steps, nodes)
    if steps.ticks.cycles and steps.curve.causes == 1 and (rates := steps.curve.constant_rates) is not None:
        return _at_mean_cycle(steps, rates[0])
    return cells(steps, steps.ticks, nodes).failures(steps, nodes)


def cells(steps: StepHazards, ticks: InspectionGrid, nodes: int, cuts: Cuts | None = None) -> Cells:
    """Cells that sum any function over each step, if it is smooth between the cuts."""
    middles, widths, multiplicity = _positions(nodes, *without_gradient((steps, ticks, cuts)))
    end = jnp.where(steps.endless[:, None], jnp.inf, steps.ends.elapsed)
    used = steps.reachable[:, None] & (multiplicity != 0)

    def line(position: ByNode) -> tuple[Instant, ByNode]:
        elapsed = ticks.origins[:, None] + position * ticks.widths[:, None]
        moment = Instant(EACH_STEP, between(elapsed, steps.begins[:, None], end), used)
        return moment, moment.guarded(steps.hazard_at(moment) - steps.hazards_before[:, None], 0.0)

    (after, hazards_after), (at, hazards_at) = line(middles - widths / 2), line(middles + widths / 2)
    return Cells(after, at, hazards_after, hazards_at, jnp.where(used, multiplicity, 0.0))


def _positions(
    nodes: int, steps: StepHazards, ticks: InspectionGrid, cuts: Cuts | None
) -> tuple[ByNode, ...]:
    """The middle and width of each row's cell, counted in cells from the origin, and its multiplicity."""
    origins, widths = (steps.ages + ticks.origins)[:, None], ticks.widths[:, None]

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


def _at_mean_cycle(steps: StepHazards, hazard: ByStep) -> Windows:
    """With a constant hazard the log-likelihood is linear in the cycle, so one row a step is exact."""
    chances = steps.failure_chances
    cut_off = steps.durations * steps.pass_chances / jnp.where(chances > 0, chances, 1.0)
    after = jnp.exp(-hazard) / -jnp.expm1(-hazard) - cut_off
    after = (steps.begins + jnp.where(after > 0, after, 0.0))[:, None]
    return Windows(chances[:, None], Instant(EACH_STEP, after), Instant(EACH_STEP, after + 1))
