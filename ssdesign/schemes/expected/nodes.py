"""Nodes over the time of each step, under any profile, and the failures that are expected at them."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...basics.errors import InputError
from ...lifetimes.curve import ByCause
from ...likelihood import Failures
from ...numerics.arrays import between
from ...numerics.gauss import unit_gauss
from ...profiles.base import ByNode, Instant, Profile
from ...special.tails import log_of_tiny
from .quadrature import Panels, gauss_nodes, split_at
from .step_hazards import StepHazards
from .summation import terms_for

_FIRST_CYCLES = 2  # of a profile that repeats, which are integrated like any other
_NEIGHBOURS = np.arange(-2.0, 3.0)  # the real cycles between which one in a long run is interpolated
# From the powers of the distance to the middle one of those, to the weight of each.
_LAGRANGE = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))
_FEWEST_NODES = 8
_FEW_PIECES = 128  # of a cycle; more are so short that fewer nodes serve each
_MOST_KNOTS, _MOST_IN_A_CYCLE = 20_000, 2_000


def expect_few_pieces(profile: Profile) -> None:
    """Raise if the nodes of all of a profile's pieces would take many gigabytes."""
    edges, most = (
        (profile.pieces, _MOST_KNOTS) if profile.cycle is None else (profile.cycle, _MOST_IN_A_CYCLE)
    )
    if profile.step_stresses is None and len(edges) > most + 1:
        raise InputError(
            f"Plan: the profile has {len(edges) - 1:,} knots, past the limit of {most:,} for planning. "
            "Keep only the points at which the stress bends."
        )


def time_nodes(steps: StepHazards, ranges: Panels, nodes: int) -> tuple[ByNode, ByNode]:
    """Ages and weights for an integral over some panels, wherever the stress jumps or bends."""
    cycle = steps.profile.cycle
    if cycle is None:
        return gauss_nodes(split_at(steps.profile.bends, steps, ranges), nodes)
    early_bends = (cycle[-1] * np.arange(_FIRST_CYCLES)[:, None] + cycle[None, 1:]).ravel()
    early, border = split_at(early_bends[:-1], steps, ranges), jnp.log(early_bends[-1])
    early = early.within(*(between(edge, -jnp.inf, border) for edge in (early.low, early.high)))
    late = ranges.within(*(between(edge, border, jnp.inf) for edge in (ranges.low, ranges.high)))
    ages, widths = zip(gauss_nodes(early, nodes), _in_cycles(late, cycle, nodes), strict=True)
    return jnp.concatenate(ages, axis=1), jnp.concatenate(widths, axis=1)


def _in_cycles(ranges: Panels, cycle: Float[Array, "edges"], nodes: int) -> tuple[ByNode, ByNode]:
    """A Gauss rule on each piece of some cycles, which stand for all. The only step begins at age zero."""
    low, high, period = jnp.exp(ranges.low), jnp.exp(ranges.high), cycle[-1]
    starts, stops = jnp.floor(low / period), jnp.ceil(high / period)
    fixed = jax.lax.stop_gradient((starts, stops, ranges, jnp.zeros((1, 1)), period * jnp.ones((1, 1))))
    terms = terms_for(*fixed, max(_FEWEST_NODES, nodes // 3))
    # The last cycle may be cut short, so it is no neighbour.
    nearest = jnp.minimum(jnp.floor(terms.in_run), stops[..., None] - 2 - _NEIGHBOURS[-1])
    powers = (terms.in_run - 0.5 - nearest)[..., None] ** np.arange(len(_NEIGHBOURS))[None, None, None, :]
    shares = jnp.where(terms.covered[..., None] != 0, terms.covered[..., None] * (powers @ _LAGRANGE), 0.0)
    neighbours = nearest[..., None] + _NEIGHBOURS[None, None, None, :]
    cycles, counts = (
        jnp.concatenate([listed, in_run.reshape(*low.shape, -1)], axis=2)[..., None]
        for listed, in_run in ((terms.listed - 0.5, neighbours), (terms.counted, shares))
    )
    edges = between(cycles * period + cycle[None, None, None, :], low[..., None, None], high[..., None, None])
    in_a_piece = max(_FEWEST_NODES, nodes // 4) if len(cycle) <= _FEW_PIECES else max(3, nodes // 16)
    points, weights = (each.reshape(1, 1, 1, 1, -1) for each in unit_gauss(in_a_piece))
    lengths = jnp.diff(edges)[..., None]
    return (edges[..., :-1, None] + lengths * points).reshape(1, -1), (
        counts[..., None] * lengths * weights
    ).reshape(1, -1)


def failures_at(steps: StepHazards, ages: ByNode, widths: ByNode) -> Failures:
    """The expected failure rows, at some nodes, of one unit that enters each step."""
    at = steps.at_ages(ages)
    log_densities = steps.curve.log_densities(at) + steps.hazards_before[None, :, None]
    # A law defined by its survival alone may lose its density far out in a tail.
    counted = steps.reachable[None, :, None] & jnp.isfinite(log_densities)
    densities = jnp.where(counted, jnp.exp(jnp.where(counted, log_densities, 0.0)), 0.0)
    return by_cause(densities * widths[None], at)


def by_cause(weights: ByCause, at: Instant) -> Failures:
    """Failure rows, from the weight of each cause at some instants."""
    if len(weights) == 1:
        return Failures(weights[0], at)
    total = jnp.sum(weights, axis=0)
    inverse = jnp.exp(-log_of_tiny(jnp.where(total != 0, abs(total), 1.0))) * jnp.sign(total)
    return Failures(total, at, jnp.moveaxis(weights * inverse[None], 0, -1))
