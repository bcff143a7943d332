"""Finding what is wrong with a censoring rule before a plan depends on it."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError
from ..basics.text import show
from ..basics.tracing_errors import explaining_errors
from ..numerics.arrays import Numbers, Scalar, Whole
from ..numerics.compilation import compiled, compiled_heavy
from ..numerics.jumps import jumps_of, unlisted
from .base import Schedule, has_sampler
from .expected.step_hazards import StepHazards
from .rule import SLACK, Rule, removals_as_run

_HAZARDS = np.geomspace(1e-9, 30, 601)
# Hazards that keep clear of round times, at which a rule may jump.
_PROBES = 1.0137 * np.array(
    [0.003, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.7, 0.9, 1.2, 1.6, 2.1, 2.8]
)
_LIVES, _FEWEST_TESTS = 400_000, 200
_DEVIATIONS = 6.0  # a sound sampler exceeds them with a chance of 1e-9


def check_rule(plan: Schedule, steps: StepHazards, scale: float) -> None:
    """Raise unless a plan's rule is sound for exponential lives with this scale, whose `steps` are given."""
    rule = plan.censoring
    assert isinstance(rule, Rule)

    def chance(times: Numbers) -> Numbers:
        return np.asarray(_chances(rule, times, times / scale, plan.units, plan.end))

    def at(index: int | np.integer) -> str:
        return (
            f"{show(found[index], 6)} at time {show(times[index], 4)} (hazard "
            f"{show(times[index] / scale, 4)}, {show(plan.units)} units)"
        )

    times = _HAZARDS * scale
    times = times if rule.runs_past_end else np.minimum(times, plan.end)
    found = chance(times)
    for index in np.flatnonzero(~((found >= -SLACK) & (found <= 1 + SLACK)))[:1]:
        raise InputError(f"{rule}: on_test must give a chance between 0 and 1, but gives {at(index)}.")
    for index in np.flatnonzero(found > np.minimum.accumulate(found) + SLACK)[:1]:
        raise InputError(
            f"{rule}: on_test rises to {at(index)}, but no unit comes back to the test. Check its signs."
        )
    if jump := unlisted(jumps_of(chance, times, SLACK), np.append(np.asarray(rule.jumps, float), plan.end)):
        raise InputError(
            f"{rule}: on_test jumps from {show(jump.before, 6)} to {show(jump.after, 6)} at time "
            f"{show(jump.place, 7)} (hazard {show(jump.place / scale, 4)}), which it does not declare. "
            "List that time in jumps. A jump at a hazard cannot be declared, since no lab can see one."
        )
    if has_sampler(rule):
        _check_sampler(plan, steps, scale, chance)


@compiled
def _chances(
    rule: Rule, times: Numbers, hazards: Numbers, units: Scalar, end: Scalar
) -> Float[Array, "times"]:
    def by(method: str) -> Float[Array, "times"]:
        with explaining_errors(rule, method):
            found = jax.vmap(
                lambda time, hazard: jnp.asarray(getattr(rule, method)(time, hazard, units), float)
            )(times, hazards)
        if found.shape != times.shape:
            raise InputError(
                f"{type(rule).__name__}: {method} must return one number, but returned shape "
                f"{found.shape[1:]}."
            )
        return found

    return jnp.where(times > end, by("on_test_past_end") if rule.runs_past_end else 0.0, by("on_test"))


def _check_sampler(
    plan: Schedule, steps: StepHazards, scale: float, chance: Callable[[Numbers], Numbers]
) -> None:
    units, times = int(plan.units), _PROBES * scale
    tests = max(_FEWEST_TESTS, min(_LIVES // units, 10 * _FEWEST_TESTS))
    alive, on_test = np.asarray(_counts(plan, steps, times, np.asarray(scale), units, tests)).swapaxes(0, 1)
    due = chance(np.resize(times, len(_HAZARDS)))[: len(times)]
    misses = on_test - due * alive
    # A test's units leave together, so the spread is taken between tests. A few odd ones may go unseen.
    allowed = _DEVIATIONS * (misses.std(axis=0) * tests**0.5 + 3 * alive.mean(axis=0) + 1)
    worst = np.argmax(abs(misses.sum(axis=0)) / allowed)
    if not abs(misses[:, worst].sum()) <= allowed[worst]:
        share = on_test[:, worst].sum() / alive[:, worst].sum()
        raise InputError(
            f"{plan.censoring}: removal_times disagrees with on_test at time {show(times[worst], 4)} (hazard "
            f"{show(_PROBES[worst], 4)}, {units} units): it leaves {share:.1%} of the working units on test, "
            f"where on_test gives {due[worst]:.1%}."
        )


@compiled_heavy
def _counts(
    plan: Schedule, steps: StepHazards, times: Numbers, scale: Numbers, units: int, tests: int
) -> Float[Array, "tests 2 times"]:
    """In each simulated test, how many units work at some times, and how many of those are on test."""

    def one(index: Whole) -> Float[Array, "2 times"]:
        life_key, key = jax.random.split(jax.random.fold_in(jax.random.key(0), index))
        lives = scale * jax.random.exponential(life_key, (units,))
        last_seen = jnp.stack([lives, jnp.minimum(lives, removals_as_run(plan, steps, lives, key))])
        return jnp.sum(last_seen[:, None, :] > times[None, :, None], axis=2, dtype=float)

    return jax.lax.map(one, jnp.arange(tests), batch_size=_FEWEST_TESTS // 2)
