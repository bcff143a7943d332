"""How much is lost by other change times than the best, or by other values of any varied number."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..basics.errors import InputError
from ..design.driver import with_own_bests
from ..design.objective import Objective
from ..design.problem import Problem
from ..design.result import Design
from ..numerics.arrays import Flag, Numbers, Scalar
from ..numerics.compilation import compiled
from ..search.between import Between
from ..search.equal_steps import EqualSteps
from .canvas import expect_single

GOOD = 0.95
"""The efficiency down to which a plan counts as nearly as good as the best."""

_CHUNK = 32  # plans a call, so that one compiled kernel serves grids of any size
_CURVE_POINTS = 127
_INSIDE = 1e-7  # the share of a range that keeps a time off its ends
_WIDE = 10  # bounds with a larger ratio get a log scale


class Slice(NamedTuple):
    """Efficiency along one time or other number, with the others at their best.

    From `earliest` to `latest` all plans are allowed and `GOOD`. If `open_ended`, so may later ones be.
    """

    times: np.ndarray
    efficiencies: np.ndarray
    allowed: np.ndarray
    best: float
    earliest: float
    latest: float
    open_ended: bool


def varied_numbers(design: Design) -> dict[str, Between]:
    """What the design varied between bounds, by path."""
    return {each.path: each for each in design.vary if isinstance(each, Between)}


def expect_optimum(design: Design) -> None:
    """Raise unless this is one design that converged."""
    expect_single(design, Design, "design")
    design._expect_unstarted("This plot")
    if not design.converged:
        raise InputError(f"There is no best plan to compare with: {design.status}.")


class Landscape(ABC):
    """The efficiency of plans that differ from a design in a few numbers, whose `best` values it has."""

    tick: float | None = None

    def __init__(self, design: Design, best: np.ndarray) -> None:
        plan = jax.device_get(design.plan)
        problem = Problem.of(design.model, plan, design.criterion, design.vary, design.constraints)
        self.best, self._problem = best, with_own_bests(problem).with_room_to_count()
        # The scores of a Maximin are efficiencies already.
        worst_case = problem.belief.worst_case
        self._degree = 1 if worst_case else design.criterion.degree(problem.belief.examples()[0])
        self._log_best = self._judge(self.best[None, :])[0][0]

    @abstractmethod
    def room(self, index: int) -> tuple[float, float]:
        """The range of one number that is worth drawing."""

    @abstractmethod
    def between(self, low: float, high: float, count: int) -> np.ndarray:
        """Up to `count` values that a number can take, spread over a range."""

    @abstractmethod
    def _changes(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """What each row of numbers changes in the plan, by path."""

    def _goes_on(self, index: int, high: float) -> bool:
        """Whether a number may exceed what is drawn of it."""
        return False

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of numbers: the efficiency (NaN if it cannot be run), and whether it is allowed."""
        log_values, allowed = self._judge(points)
        return np.exp((self._log_best - log_values) / self._degree), allowed

    def slice(self, index: int) -> Slice:
        """The curve along one number."""
        best, (low, high) = self.best[index], self.room(index)
        times = np.union1d(self.between(low, high, _CURVE_POINTS), [best])
        efficiencies, allowed = self._along(index, times)
        good, middle = allowed & (efficiencies >= GOOD), int(np.searchsorted(times, best))
        earliest = self._edge(index, times[middle::-1], good[middle::-1])
        latest = self._edge(index, times[middle:], good[middle:])
        open_ended = self._goes_on(index, high) and latest == times[-1]
        return Slice(times, efficiencies, allowed, float(best), earliest, latest, bool(open_ended))

    def _edge(self, index: int, times: np.ndarray, good: np.ndarray, refinements: int = 3) -> float:
        """The last good time on a walk that starts at a good one."""
        bad = 1 + np.flatnonzero(~good[1:])
        if not len(bad):
            return float(times[-1])
        inner, outer = times[bad[0] - 1], times[bad[0]]
        finer = self.between(min(inner, outer), max(inner, outer), _CHUNK - 2)
        if not (refinements and len(finer)):
            return float(inner)
        walk = np.concatenate([[inner], finer if inner < outer else finer[::-1], [outer]])
        efficiencies, allowed = self._along(index, walk)
        return self._edge(index, walk, allowed & (efficiencies >= GOOD), refinements - 1)

    def _along(self, index: int, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.tile(self.best, (len(times), 1))
        points[:, index] = times
        return self.at(points)

    def _judge(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        padded = np.pad(points, ((0, -len(points) % _CHUNK), (0, 0)), "edge")
        chunks = map(self._changes, np.split(padded, len(padded) // _CHUNK))
        log_values, allowed = zip(*(_scores(self._problem, c) for c in chunks), strict=True)
        return np.concatenate(log_values)[: len(points)], np.concatenate(allowed)[: len(points)]


class OverTimes(Landscape):
    """Over the change times, or the step length.

    With `as_run`, empty steps stay empty, so the times are those at which a lab would change the stress.
    """

    def __init__(self, design: Design, as_run: bool = False) -> None:
        plan = jax.device_get(design.plan)
        self.equal_steps = any(isinstance(variables, EqualSteps) for variables in design.vary)
        best = plan.stops[:1] if self.equal_steps else plan.change_times
        self._stops, self._follows = plan.stops, np.arange(len(plan.stops))
        if as_run and not self.equal_steps:
            used = ~design._skipped[0]
            best, self._follows = plan.stops[used][:-1], np.cumsum(used) - 1
        self._end = np.inf if self.equal_steps else float(plan.end)
        super().__init__(design, best)
        self.tick = None if self._problem.tick is None else float(self._problem.tick)

    def between(self, low: float, high: float, count: int) -> np.ndarray:
        if self.tick is None:
            return low + (high - low) * np.linspace(_INSIDE, 1 - _INSIDE, count)
        first, last = np.floor(low / self.tick + _INSIDE) + 1, np.ceil(high / self.tick - _INSIDE) - 1
        return self.tick * np.unique(np.linspace(first, last, count if first <= last else 0).round())

    def room(self, index: int) -> tuple[float, float]:
        edges = np.concatenate([[0], self.best, [self._end]])
        low, high = edges[index], edges[index + 2]
        if index < len(self.best) - 1 or high <= 8 * self.best[-1]:
            return low, high
        trials = self.best[-1] * np.array([2.0, 3, 4, 6, 8, 16, 32])
        trials = trials[trials < high]
        poor = ~(self._along(index, trials)[0] > 0.5)
        return low, trials[poor][0] if poor.any() else high if np.isfinite(high) else trials[-1]

    def _goes_on(self, index: int, high: float) -> bool:
        return index == len(self.best) - 1 and high < self._end

    def _changes(self, points: np.ndarray) -> dict[str, np.ndarray]:
        if self.equal_steps:
            stops = points * np.arange(1, len(self._stops) + 1)
        else:
            # Each stop moves with the time that it follows. Those at the very start or end stay put.
            ratios = self._stops / np.append(self.best, 1)[self._follows]
            stops = ratios * np.column_stack([points, np.ones(len(points))])[:, self._follows]
        return {"change_times": stops[:, :-1], "end": stops[:, -1]}


class OverNumbers(Landscape):
    """Over numbers that `Between` varied, within their bounds."""

    def __init__(self, design: Design, paths: Sequence[str]) -> None:
        self.paths, self._varied = paths, varied_numbers(design)
        super().__init__(design, np.array([design.plan.read(path) for path in paths], float))

    def between(self, low: float, high: float, count: int) -> np.ndarray:
        return (np.geomspace if is_wide(low, high) else np.linspace)(low, high, count)

    def room(self, index: int) -> tuple[float, float]:
        bounds = self._varied[self.paths[index]]
        return float(bounds.lower), float(bounds.upper)

    def _changes(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.paths, points.T, strict=True))


def is_wide(low: float, high: float) -> bool:
    """Whether a range is best seen on a log scale."""
    return low > 0 and high > _WIDE * low


@compiled
def _scores(
    problem: Problem, changes: dict[str, Numbers]
) -> tuple[Float[Array, "plans"], Bool[Array, "plans"]]:
    objective = Objective(problem)

    def score(change: dict[str, Numbers]) -> tuple[Scalar, Flag]:
        assessment = objective.report(problem.plan.changed(change)).assessment
        log_value = jnp.where(assessment.feasible, jnp.max(assessment.scores.terms), jnp.nan)
        return log_value, assessment.feasible & assessment.scores.feasible

    return jax.lax.map(score, changes)
