"""Whole tests, drawn at random."""

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ..basics.component import requirements_of
from ..basics.errors import InputError, Requirement, all_hold, enforce
from ..basics.labels import Labels
from ..basics.seeds import Seed, as_key
from ..lifetimes.base import Lifetime, expect_lifetime
from ..numerics.arrays import Flag, Whole, is_concrete
from ..numerics.compilation import compiled
from ..observations.data import Data
from ..profiles.base import UNRESOLVED, instant_at
from ..schemes.expected.step_hazards import StepHazards
from ..schemes.expected.windows import as_seen
from ..schemes.rule import removals_as_run
from ..schemes.withdrawals import reached_last_step
from .counting import counts_units
from .groups import PlanLike, as_groups
from .plan import Plan

MOST_SIMULATED_UNITS = 10_000_000
_MOST_DRAWS = 100_000


def simulate(model: Lifetime, plan: PlanLike, key: Seed) -> Data:
    """One test, drawn at random.

    The shapes depend only on the number of units, so replicates batch with `jax.vmap`.

    Args:
        model: The truth: a `Model`, a `Competing` or another `Lifetime`.
        plan: A `Plan`, `Groups`, or a list or dict of plans. If it is `given` an event, tests are drawn until
            that happens.
        key: A JAX key or an integer seed.

    Returns:
        `Data` with a row for each unit.

    Raises:
        InputError: If the plan does not suit the model, cannot be integrated accurately, would never end, has
            over ten million units, or is given an event that 100,000 tests did not show. Under `jit` and
            `vmap` the times are NaN instead.
    """
    expect_lifetime(model)
    groups, key = as_groups(plan), as_key(key)
    plans = groups.plans
    if len(plans) == 1:
        return _simulate_group(model, plans[0], key)
    inspected = any(plan.inspections is not None for plan in plans)
    parts = []
    for index, plan in enumerate(plans):
        data = _simulate_group(model, plan, jax.random.fold_in(key, index))
        after = jnp.full(len(data), jnp.nan) if inspected and data.after is None else data.after
        parts.append(data.unchecked(group=jnp.full(len(data), float(index)), after=after))
    return jax.tree.map(lambda *columns: jnp.concatenate(columns), *parts).unchecked(
        group_labels=groups.labels
    )


def _simulate_group(model: Lifetime, plan: Plan, key: PRNGKeyArray) -> Data:
    enforce(plan.model_requirements(model))
    rows = plan._most_units
    if rows > MOST_SIMULATED_UNITS:
        raise InputError(
            f"Plan: units={rows:,} is past the limit of {MOST_SIMULATED_UNITS:,} for a simulation."
        )
    data, feasible, verdicts = _simulate(model, plan, key, rows)
    if is_concrete(feasible) and not feasible:
        enforce(plan.censoring.feasibility(plan, plan.steps(model)))
    resolved, ended, happened = verdicts
    enforce(
        [
            Requirement(resolved, lambda: f"Plan: {UNRESOLVED}"),
            Requirement(ended, lambda: f"Under {model} some units never fail. Give the plan an end."),
            Requirement(
                happened,
                lambda: f"Plan: given={plan.given} did not happen in {_MOST_DRAWS:,} simulated tests.",
            ),
        ]
    )
    return data


def _simulate_checked(
    model: Lifetime, plan: Plan, key: PRNGKeyArray, rows: int
) -> tuple[Data, Flag, list[Flag]]:
    steps = plan.steps(model)
    valid = all_hold(requirements_of(model, plan)) & all_hold(plan.model_requirements(model))
    # Drawing needs no chance of the event, which is costly where it must be counted out.
    plain = plan.unchecked(given=None) if counts_units(plan) else plan
    feasible = all_hold(plan.censoring.feasibility(plain, steps))

    def draw(attempt: Whole) -> tuple[Data, Flag]:
        return draw_once(plan, steps, model.cause_names, jax.random.fold_in(key, attempt), rows)

    attempt = jnp.asarray(0)
    if plan.given is not None:
        attempt = jax.lax.while_loop(
            lambda attempt: valid & feasible & (attempt < _MOST_DRAWS) & ~draw(attempt)[1],
            lambda n: n + 1,
            attempt,
        )
    data, happened = draw(attempt)
    latest = jnp.max(jnp.where(data.count > 0, data.time, 0.0))
    verdicts = [steps.curve.is_resolved(instant_at(steps.curve.starts, latest)), latest != jnp.inf, happened]
    sound = valid & feasible & jnp.stack(verdicts).all()
    return data.unchecked(time=jnp.where(sound, data.time, jnp.nan)), feasible, verdicts


_simulate = compiled(
    _simulate_checked, heavy=lambda model, plan, key, rows: rows > 10_000 or plan.given is not None
)


def draw_once(
    plan: Plan, steps: StepHazards, names: tuple[str, ...], key: PRNGKeyArray, rows: int
) -> tuple[Data, Flag]:
    """A test, and whether the plan's event happened in it."""
    life_key, scheme_key = jax.random.split(key)
    failure = steps.curve.draw(life_key, rows)
    after, lives = as_seen(steps, failure)

    present = jnp.arange(rows) < plan.units
    seen = jnp.where(present, lives, -1.0)
    removals = removals_as_run(plan, steps, seen, scheme_key)
    failed = present & (lives <= removals)
    windows = None if plan.inspections is None else jnp.where(failed, after, jnp.nan)
    causes = None
    if names:
        chosen = jax.random.categorical(
            jax.random.fold_in(key, 2), steps.curve.log_densities(failure), axis=0
        )
        causes = Labels(names, jnp.where(failed, chosen, jnp.nan))
    data = Data(jnp.minimum(lives, removals), failed, present.astype(float), after=windows, cause=causes)
    if plan.given is None:
        return data, jnp.asarray(True)
    in_step = failure.step[:, None] == jnp.arange(len(plan.starts))[None, :]
    failures = jnp.sum(failed[:, None] & in_step, axis=0)
    return data, plan.given.occurred(failures, reached_last_step(plan, seen, removals))
