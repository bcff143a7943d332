"""What an average over random draws of a model can be trusted for: its extreme draws, and its noise.

A draw under which no unit reaches a step gives a variance without bound. A few of those decide the average,
and so the plan, by chance alone.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, PyTree

from ..basics.errors import Requirement
from ..basics.status import Status, is_converged
from ..criteria.base import Criterion
from ..design.problem import Problem
from ..design.searching import Solution, search
from ..fisher.information import REFINEMENT, ExpectedTest, Past
from ..fisher.routes import Route
from ..inference.bayes.result import Posterior
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief, Prior
from ..numerics.arrays import Flag, Matrix, Number, Scalar, Vector
from ..numerics.compilation import compiled_heavy
from ..profiles.base import Levels
from ..search.between import Between
from .rest import Rest

CAP = 100.0  # times the units that the median draw needs
ERRORS = 2.0  # standard errors, within which a difference is noise
_SPOILT = 2.0  # times the capped average
_SHARPNESS, _FAR = 4.0, 100.0  # of the bend into the cap, and a log factor at which that is complete
_FEWEST_DRAWS = 100  # fewer models are taken to be a list that the user chose
_BATCHES = 25  # of consecutive draws, whose means are independent even if the draws are not
_MOST_SAMPLES, _MOST_DIGITS = 8, 6
_TOGETHER = 1e-6  # times that are closer enclose a skipped step

ByDraw: TypeAlias = Float[np.ndarray, "draws"]
Samples: TypeAlias = list[Problem]  # one problem, under each sample of the draws
Varied: TypeAlias = dict[str, Any]  # the numbers that turn the old plan into another


class Draws(Prior):
    """A posterior as several samples. The plan is sought for the first, and its figures come from all.

    That plan is given only to the digits that the noise of the draws supports.
    """

    samples: tuple[Prior, ...]

    def __init__(self, posterior: Posterior, size: int) -> None:
        draws = np.asarray(posterior._chains.draws)
        shifted = (
            eqx.tree_at(lambda each: each._chains.draws, posterior, np.roll(draws, shift, axis=1))
            for shift in range(np.clip(len(posterior._vectors) // size, 1, _MOST_SAMPLES))
        )
        self.samples = tuple(Prior.from_posterior(each, draws=size) for each in shifted)
        self.batches, self.weights = self.samples[0].batches, self.samples[0].weights

    def __repr__(self) -> str:
        return f"Prior over {len(self.samples) * len(self.weights):,} models"


class Noise(NamedTuple):
    """The standard errors that come from the draws."""

    log_value: Number
    log_ratio: Number  # of the old plan's value to the new one's
    failures: Number  # the largest of any step


class Averaging(NamedTuple):
    """What a re-plan has to say of its average over draws."""

    shares_at_cap: Float[np.ndarray, "2"] | None = None  # on the new plan and on the old
    noise: Noise | None = None


class _Capped(Criterion):
    """A criterion that levels off, so that all tests which learn next to nothing count alike."""

    plain: Criterion
    log_cap: Number

    @property
    def averaged_on_log_scale(self) -> bool:  # type: ignore[override]
        return self.plain.averaged_on_log_scale

    def prepare(self, model: Lifetime) -> PyTree:
        return self.plain.prepare(model)

    def log_value(self, outlook: ExpectedTest, prepared: PyTree) -> Scalar:
        log_value = self.plain.log_value(outlook, prepared)
        room = jnp.where(log_value == jnp.inf, -_FAR, self.log_cap - log_value)
        return self.log_cap - jax.nn.softplus(_SHARPNESS * room) / _SHARPNESS

    def degree(self, model: Lifetime) -> int:
        return self.plain.degree(model)

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        return self.plain.model_requirements(model)

    def _expect_enough_levels(self, model: Lifetime, stresses: Levels, fixed: bool) -> None:
        self.plain._expect_enough_levels(model, stresses, fixed)

    def _lacks_information(self, expected: ExpectedTest, prepared: PyTree) -> Flag:
        counts_in_full = self.plain.log_value(expected, prepared) < self.log_cap
        return counts_in_full & self.plain._lacks_information(expected, prepared)


def is_sample(belief: Belief) -> bool:
    """Whether concrete planning values are many draws of equal weight."""
    fewest = 2 if isinstance(belief, Draws) else _FEWEST_DRAWS
    return (
        isinstance(belief, Prior)
        and len(belief.weights) >= fewest
        and np.ptp(np.asarray(belief.weights)) == 0
    )


def capped(samples: Samples, solution: Solution) -> Samples | None:
    """The problems under a cap, if extreme draws spoil the average of the best plan or of the old one."""
    problem = samples[0]
    assert problem.criterion is not None
    found = [_by_draw(samples, varied)[0] for varied in (solution.varied, {})]
    medians = [np.quantile(each, 0.5, method="higher") for each in found]
    degree = problem.criterion.degree(problem.belief.examples()[0])

    def is_spoilt(logs: ByDraw, median: float) -> bool:
        under_cap = np.minimum(logs, median + degree * np.log(CAP))
        allowed = 0 if solution.code == Status.SINGULAR else degree * np.log(_SPOILT)
        return _mean(problem, logs) > _mean(problem, under_cap) + allowed

    if np.isnan(medians).any() or not any(map(is_spoilt, found, medians)):
        return None
    criterion = _Capped(problem.criterion, np.asarray(min(medians) + degree * np.log(CAP)))
    return [dataclasses.replace(each, criterion=criterion) for each in samples]


def shares_at_cap(samples: Samples, solution: Solution) -> Float[np.ndarray, "2"]:
    """The shares of capped problems' draws that pass the cap, on the new plan and on the old."""
    criterion = samples[0].criterion
    assert isinstance(criterion, _Capped)
    bend = criterion.log_cap - np.log(2) / _SHARPNESS
    return np.array([np.mean(_by_draw(samples, varied)[0] > bend) for varied in (solution.varied, {})])


def rounded(problem: Problem, solution: Solution) -> Solution:
    """The solution with the fewest digits in each number that leave it as good, within the noise."""
    if problem.tick is not None:
        return solution
    best = _by_draw([problem], solution.varied)[0]

    def is_as_good(varied: Varied) -> bool:
        logs = _by_draw([problem], varied)[0]
        noise = _error(_pulls(problem, logs) - _pulls(problem, best))
        if not _mean(problem, logs) - _mean(problem, best) <= ERRORS * noise:
            return False
        fixed = dataclasses.replace(problem, plan=problem.plan.changed(varied), vary=())
        return bool(is_converged(search(fixed, Route)[0].code))

    varied = jax.device_get(solution.varied)
    for path in solution.varied:
        for index in np.ndindex(varied[path].shape):
            trials = [varied | {path: each} for each in _roundings(problem, path, varied[path], index)]
            varied = next(filter(is_as_good, trials), varied)
    return solution._replace(varied=varied)


def on_all_draws(samples: Samples, solution: Solution) -> tuple[Solution, Scalar, Noise]:
    """The figures of a plan, the old plan's value, and how far other draws would move them."""
    problem, (new, failures), (old, _) = samples[0], _by_draw(samples, solution.varied), _by_draw(samples, {})
    value, old_value = jnp.exp(np.array([_mean(problem, new), _mean(problem, old)]))
    new, old = _pulls(problem, new), _pulls(problem, old)
    noise = Noise(_error(new), _error(old - new), _error(failures).max())
    return solution._replace(value=value, failures=jnp.asarray(failures.mean(axis=0))), old_value, noise


def _roundings(
    problem: Problem, path: str, numbers: np.ndarray, index: tuple[int, ...]
) -> Iterator[np.ndarray]:
    """The numbers with one of them at ever more digits, as far as it is free to move."""
    plan, number = problem.plan, numbers[index]
    assert isinstance(plan, Rest)
    ranges = {each.path: (each.lower, each.upper) for each in problem.vary if isinstance(each, Between)}
    lower, upper = ranges.get(path, (plan.since, plan.end))
    if not lower + _TOGETHER * abs(lower) < number < upper - _TOGETHER * abs(upper):
        return
    together = np.isclose(numbers, number, rtol=_TOGETHER, atol=0)
    for digits in range(1, _MOST_DIGITS):
        near = float(f"{number:.{digits}g}")
        if np.isclose(near, number, rtol=_TOGETHER, atol=0):
            return
        if lower <= near <= upper:
            yield np.where(together, near + (numbers - number), numbers)


def _by_draw(samples: Samples, varied: Varied) -> tuple[ByDraw, Float[np.ndarray, "draws steps"]]:
    """The log criterion and the expected failures under each draw that has weight, in the sampler's order."""
    plan = jax.device_get(samples[0].plan.changed(varied))
    found = [
        (*_under_each(dataclasses.replace(each, plan=plan, vary=())), each.belief.weights) for each in samples
    ]
    logs, failures, weights = (np.stack(parts, axis=1) for parts in zip(*found, strict=True))
    return logs[weights > 0], failures[weights > 0]


@compiled_heavy
def _under_each(problem: Problem) -> tuple[Vector, Matrix]:
    criterion = problem.criterion
    assert criterion is not None

    def under(model: Lifetime, past: Past | None) -> tuple[Scalar, Vector]:
        test = ExpectedTest(model, problem.plan, REFINEMENT * problem.nodes, past=past)
        return criterion.log_value(test, criterion.prepare(model)), test.failures

    return problem.belief.each(under, problem.past_of_each)


def _mean(problem: Problem, logs: ByDraw) -> float:
    """The log of the average criterion."""
    assert problem.criterion is not None
    with np.errstate(invalid="ignore"):
        if problem.criterion.averaged_on_log_scale:
            return float(logs.mean())
        return float(np.logaddexp.reduce(logs) - np.log(len(logs)))


def _pulls(problem: Problem, logs: ByDraw) -> ByDraw:
    """Numbers whose mean has the noise of `_mean`, or NaN if that is not finite."""
    assert problem.criterion is not None
    if not np.isfinite(mean := _mean(problem, logs)):
        return np.full_like(logs, np.nan)
    return logs if problem.criterion.averaged_on_log_scale else np.exp(logs - mean)


def _error(values: Float[np.ndarray, "draws *shape"]) -> Float[np.ndarray, "*shape"]:
    """The standard error of a mean over the draws."""
    means = [batch.mean(axis=0) for batch in np.array_split(values, min(_BATCHES, len(values)))]
    return np.asarray(np.std(means, axis=0, ddof=1) / np.sqrt(len(means)))
