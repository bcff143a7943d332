"""The one builder of expected rows, from the number of units at risk.

In a step that n units enter, n w S are at risk. S is the chance of having outlived the step so far, and w is
the chance that a working unit is still on test. So failures have the weight n w f dt, and censorings −n S dw.
"""

import jax
import jax.numpy as jnp

from ...likelihood import Failures, Rows, Survivals, Windows
from ...profiles.base import EACH_STEP, ROUNDING, ByNode, ByStep, Instant
from .nodes import by_cause, failures_at, time_nodes
from .period import Chance, Period
from .quadrature import Cuts, panels
from .step_hazards import StepHazards
from .windows import cells


def expected_rows(
    steps: StepHazards,
    nodes: int,
    entering: ByStep,
    removed: ByStep | None,
    on_test: Chance | None = None,
    cuts: Cuts | None = None,
) -> Rows:
    """Weighted rows whose log-likelihood is the expected one. The first block holds the failures.

    Args:
        steps: The part of the test that is meant.
        nodes: How many integration nodes to give each step.
        entering: n, for each step.
        removed: The working units that are taken off as each step ends, or None if none is.
        on_test: w, or None if no working unit leaves within a step.
        cuts: Where w changes quickly.
    """
    of_one = (
        _kept_on(steps, nodes) if on_test is None else _thinned(Period(steps, on_test, cuts or Cuts()), nodes)
    )
    rows = tuple(block._replace(weight=entering[:, None] * block.weight) for block in of_one)
    if removed is None:
        return rows
    return *rows, Survivals(jnp.where(steps.survivable, removed, 0.0)[:, None], steps.ends)


def count_in(rows: Rows, failed: bool) -> ByStep:
    """How many units some expected rows hold in each step: those that fail, or those that are taken off."""
    counts = (jnp.sum(block.weight, axis=1) for block in rows if isinstance(block, Survivals) != failed)
    return sum(counts, jnp.zeros(len(rows[0].weight)))


def _kept_on(steps: StepHazards, nodes: int) -> Rows:
    """The rows of one unit that enters each step and stays on test through it."""
    rates, grid = steps.curve.constant_rates, steps.ticks
    if grid is None:
        if rates is None:
            return (failures_at(steps, *time_nodes(steps, panels(steps), nodes)),)
        return (_at_mean_time(steps, rates),)
    if rates is not None and grid.cycles and steps.curve.causes == 1:
        return (_at_mean_cycle(steps, rates[0]),)
    return (cells(steps, nodes).failures(steps, nodes),)


def _at_mean_time(steps: StepHazards, rates: ByNode) -> Failures:
    """With a constant hazard the log-likelihood is linear in time, so one row a step is exact."""
    chances, rate = steps.failure_chances, jnp.sum(rates, axis=0)
    mean_time = (1 - steps.hazards * steps.pass_chances / jnp.where(chances > 0, chances, 1.0)) / rate
    shares = 1.0 if len(rates) == 1 else rates / rate[None]
    return by_cause((shares * chances[None])[..., None], steps.at((steps.begins + mean_time)[:, None]))


def _at_mean_cycle(steps: StepHazards, hazard: ByStep) -> Windows:
    """It is linear in the number of the cycle, too."""
    chances = steps.failure_chances
    cut_off = steps.durations * steps.pass_chances / jnp.where(chances > 0, chances, 1.0)
    after = jnp.exp(-hazard) / -jnp.expm1(-hazard) - cut_off
    after = (steps.begins + jnp.where(after > 0, after, 0.0))[:, None]
    return Windows(chances[:, None], Instant(EACH_STEP, after), Instant(EACH_STEP, after + 1))


def _thinned(period: Period, nodes: int) -> Rows:
    """The rows of one unit that enters each step, and is then on test with the period's chance."""
    steps = period.steps
    rows, first = _watched(period, nodes) if steps.ticks is None else _inspected(period, nodes)
    # Units may leave before the first node, when hardly any has failed.
    start = steps.at(steps.begins[:, None])
    entered = jnp.where(period.time_of(start) > 0, period.chance_at(start, 1), 1.0)
    return *rows, Survivals(entered - period.chance_at(first, 1), first)


def _watched(period: Period, nodes: int) -> tuple[Rows, Instant]:
    """The rows where failures are seen as they happen, and the instant from which they count."""
    steps, chance, cuts = period

    def alive(at: Instant) -> ByNode:
        return jnp.exp(at.guarded(steps.hazards_before[:, None] - steps.hazard_at(at), -jnp.inf))

    ranges = panels(steps, cuts)
    ages, widths = time_nodes(steps, ranges, nodes)
    failures, first = failures_at(steps, ages, widths), steps.at_ages(jnp.exp(ranges.low[:, :1]))
    at = failures.at
    staying, change = jax.jvp(
        chance, (period.time_of(at), steps.hazard_at(at)), (alive(at) * widths, failures.weight)
    )
    rows: Rows = (failures._replace(weight=failures.weight * staying), Survivals(-change, at))
    if cuts.times is not None:
        times = cuts.times[None, :]
        last = period.time_of(steps.at_ages(jnp.exp(ranges.high[:, -1:])))
        inside = (times > period.time_of(first) * (1 + ROUNDING)) & (times <= last * (1 + ROUNDING))
        at = Instant(EACH_STEP, times - steps.curve.starts[:, None], inside & steps.reachable[:, None])
        rows += (Survivals(alive(at) * (period.chance_at(at, -1) - period.chance_at(at, 1)), at),)
    return rows, first


def _inspected(period: Period, nodes: int) -> tuple[Rows, Instant]:
    """The same where failures are found, and units leave, only at inspections."""
    steps = period.steps
    seen = cells(steps, nodes, period.cuts)
    staying, windows = period.chance_at(seen.after, 1), seen.failures(steps, nodes)
    leaving = seen.multiplicity * jnp.exp(-seen.hazards_at) * (staying - period.chance_at(seen.at, 1))
    rows = windows._replace(weight=windows.weight * staying), Survivals(leaving, seen.at)
    return rows, steps.at(seen.after.elapsed[:, :1])
