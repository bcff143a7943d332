"""How many more failures a running test will see."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import betainc
from jaxtyping import Array, Float, PRNGKeyArray

from ..basics.component import UNIT_INTERVAL, Range, convert, in_range
from ..basics.errors import InputError, Requirement, all_hold, enforce
from ..basics.remedies import Remedy
from ..basics.seeds import Seed, as_key
from ..basics.status import Status, first_that_applies
from ..basics.text import show
from ..criteria.targets import Pair, Target
from ..design.problem import Problem
from ..fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest
from ..inference.intervals.methods import Interval, level_and_tails
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief, Planning, keys_for
from ..lifetimes.curve import NEARLY_ALL_FAILED
from ..numerics.arrays import Flag, Number, Scalar
from ..numerics.compilation import compiled, compiled_heavy
from ..observations.data import Data
from ..plans.plan import Plan
from ..plans.simulation import draw_once
from ..profiles.base import ROUNDING, UNRESOLVED, instant_at
from ..schemes.base import has_sampler
from .past import outliving
from .rest import Rest, as_time, at_an_inspection, rest_of

_TESTS, _FEWEST_TESTS, _MOST_LIVES, _LIVES_AT_ONCE = 20_000, 2000, 20_000_000, 2**16
_LATER = Range("positive, or inf for the end of the test", lambda time: time > 0)
_ROUNDING = 1e-9  # of a sum of chances


class _MoreFailures(Target):
    now: Any
    by: Any

    def describe(self) -> str:
        return (
            f"further failures from {show(self.now)} to {'the end' if self.by == np.inf else show(self.by)}"
        )


def predict_failures(
    model: Planning,
    plan: Plan,
    data: Data | None,
    *,
    now: Number,
    by: Number = np.inf,
    level: Number = 0.95,
    side: str = "both",
    key: Seed = 0,
) -> Interval:
    """How many more failures a running test will see by some time, with a prediction interval.

    The count's distribution is exact where units fail and leave regardless of each other. Under other
    schemes the rest of the test is simulated 20,000 times, or fewer if it is very large.

    Args:
        model: A model, or a `Prior`. Only the latter, best from `Prior.from_posterior`, lets the interval
            allow for doubt about the parameters.
        plan: The plan that the test follows.
        data: Every unit, with those still running as survivors at `now`.
        now: The time since the test began.
        by: The time up to which failures count. By default it is the end of the test.
        level: The least chance that the interval holds the count.
        side: "both", or "lower" or "upper" for that limit alone.
        key: A JAX key or an integer seed, for any simulation.

    Returns:
        An interval of whole numbers, whose `estimate` is the expected count.

    Raises:
        InputError: As `replan` does, and if `by` is before `now`.
    """
    now, by, (level, tails) = as_time(now, "now"), convert(by, "by", (0,)), level_and_tails(level, side)
    problem = Problem.of(model, plan)
    belief, plan = problem.belief, problem.with_room_to_count().plan  # type: ignore[assignment]
    if belief.worst_case:
        raise InputError("A Maximin gives its models no chances. Predict from one model, or from a Prior.")
    enforce(problem.requirements())
    rest, data, needs = rest_of(plan, data, now, belief.examples())
    belief, possible = outliving(belief, plan, now)
    needs += [
        in_range(level, UNIT_INTERVAL, "level"),
        in_range(by, _LATER, "by"),
        Requirement(by > now, lambda: f"{Remedy('by', by)} must be later than {Remedy('now', now)}."),
        *at_an_inspection(plan, belief.examples()[0], by, "by"),
        possible,
    ]
    if not rest._is_piecewise_constant:
        needs.append(Requirement(_is_resolved(belief, rest, by), lambda: f"Plan: {UNRESOLVED}"))
    enforce(needs)
    scheme = rest.censoring
    if rest._is_type_one or (getattr(scheme, "independent", False) and not scheme.runs_past_end):
        mean, limits = _binomial(belief, rest, by, tails)
    elif has_sampler(scheme):
        rows = _units_of(problem.plan.plans[0], data)
        tests = int(np.clip(_MOST_LIVES // rows, _FEWEST_TESTS, _TESTS))
        mean, limits = _simulated(
            belief, rest, by, tails, as_key(key), rows, -(-tests // len(belief.weights))
        )
    else:
        raise InputError(
            f"{plan.censoring} does not tell how the count of failures spreads. If its units leave "
            "regardless of each other, set independent = True."
        )
    valid = all_hold(needs) & ~jnp.isnan(mean)
    lower, mean, upper = jnp.where(valid, jnp.stack([limits[0], mean, limits[1]]), jnp.nan)
    code = first_that_applies((~valid, Status.INVALID_INPUT))
    return Interval(
        code, lower, mean, upper, level, jnp.asarray(0), _MoreFailures(now, by), "prediction", False
    )


def failures_in_words(prediction: Interval, time_unit: str = "") -> str:
    """What `predict_failures` found, as a sentence."""
    if not isinstance(counted := prediction.target, _MoreFailures):
        raise InputError("prediction must be the result of ss.predict_failures.")
    when = "the end of the test" if counted.by == np.inf else f"{show(counted.by)} {time_unit}".strip()
    return (
        f"Expect {prediction.estimate:,.1f} more failures by {when}, with a {show(100 * prediction.level)}% "
        f"prediction interval of {prediction.lower:,.0f} to {prediction.upper:,.0f}."
    )


def _units_of(plan: Plan, data: Data) -> int:
    """How many lives a simulation needs room for."""
    return (plan if plan._most_units > 1 else plan.unchecked(units=data.units))._most_units


@compiled
def _is_resolved(belief: Belief, rest: Rest, by: Number) -> Flag:
    def under(model: Lifetime) -> Flag:
        curve = rest._curve(model)
        until = jnp.fmin(jnp.minimum(by, rest._latest_time), curve.time_at(jnp.asarray(NEARLY_ALL_FAILED)))
        return curve.is_resolved(instant_at(curve.starts, until))

    return belief.each(under).all()


@compiled
def _binomial(belief: Belief, rest: Rest, by: Number, tails: Pair) -> tuple[Scalar, Pair]:
    shorter = rest.unchecked(end=jnp.minimum(rest.end, by))
    expected = belief.each(
        lambda model: ExpectedTest(model, shorter, REFINEMENT * SEARCH_NODES).failures.sum()
    )
    chances = jnp.clip(expected / rest.units, 0, 1)
    return belief.average(expected), _limits(
        lambda count: belief.average(betainc(rest.units - count, count + 1, 1 - chances)), rest.units, tails
    )


@compiled_heavy
def _simulated(
    belief: Belief, rest: Rest, by: Number, tails: Pair, key: PRNGKeyArray, rows: int, tests: int
) -> tuple[Scalar, Pair]:
    def counts_under(model: Lifetime, key: PRNGKeyArray) -> Float[Array, "tests"]:
        def count(key: PRNGKeyArray) -> Scalar:
            data = draw_once(rest, steps, (), key, rows)[0]
            return jnp.sum(data.count * (data.failed & (data.time <= by * (1 + ROUNDING))))

        steps = rest.steps(model)
        batch = int(np.clip(_LIVES_AT_ONCE // (rows * len(belief.weights)), 1, tests))
        return jax.lax.map(count, jax.random.split(key, -(-tests // batch) * batch), batch_size=batch)

    counts = belief.each(counts_under, keys_for(belief, key))
    return belief.average(counts.mean(axis=1)), _limits(
        lambda count: belief.average(jnp.mean(counts <= count, axis=1, dtype=float)), rest.units, tails
    )


def _limits(at_most: Callable[[Scalar], Scalar], units: Number, tails: Pair) -> Pair:
    """The narrowest limits that leave no more than `tails` outside, from the chance of at most each count."""

    def first_beyond(chance: Scalar) -> Scalar:
        def halve(bracket: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
            middle = jnp.floor((bracket[0] + bracket[1]) / 2)
            beyond = at_most(middle) > chance
            return jnp.where(beyond, bracket[0], middle), jnp.where(beyond, middle, bracket[1])

        first = jnp.asarray(-1.0, float), jnp.asarray(units, float)
        return jax.lax.while_loop(lambda bracket: bracket[1] - bracket[0] > 1, halve, first)[1]

    found = jax.vmap(first_beyond)(jnp.stack([tails[0], 1 - tails[1] - _ROUNDING]))
    return jnp.where(tails > 0, found, jnp.stack([0.0, units]))
