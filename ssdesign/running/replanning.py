"""The best way to go on with a test that is under way."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from ..basics.errors import InputError, all_hold, enforce, expect
from ..basics.status import Status, first_that_applies, is_converged
from ..criteria.base import Criterion
from ..design.driver import solve, with_own_bests
from ..design.optimization import usual_variables
from ..design.problem import Problem
from ..design.searching import Solution
from ..fisher.information import REFINEMENT, SEARCH_NODES
from ..lifetimes.beliefs import Belief, Planning, Prior
from ..numerics.arrays import Number, Scalar, is_concrete
from ..observations.data import Data
from ..observations.layouts import padded
from ..observations.readouts import found_at_inspections
from ..plans.plan import Plan
from ..search.base import Variables
from ..search.change_times import ChangeTimes
from ..search.constraints import Constraint, WholeTimes
from .averaging import Averaging, Draws, Samples, capped, is_sample, on_all_draws, rounded, shares_at_cap
from .later_changes import LaterChanges, leaves_the_past
from .past import outliving, pasts_of
from .rest import as_time, changes_made, rest_of
from .result import Replan

if TYPE_CHECKING:
    import optax


def replan(
    model: Planning,
    plan: Plan,
    criterion: Criterion,
    data: Data | None,
    *,
    now: Number,
    vary: Variables | Sequence[Variables] | None = None,
    constraints: Constraint | Sequence[Constraint] = (),
    optimizer: "optax.GradientTransformation | None" = None,
    max_iterations: int | None = None,
    nodes: int = SEARCH_NODES,
) -> Replan:
    """The best plan for the rest of a running test, counting what it has already taught.

    Changes made before `now` stay; the others come at or after `now`. At `now=0` this is `optimize`. It works
    under `jit` and `vmap`, where invalid input shows in the status.

    If a few extreme draws of a `Prior` would decide its average, their criterion is capped, and the result's
    `notes` say so. Under `jit`, `vmap` and `grad` it is not.

    Args:
        model: What is believed now: a model, a `Prior` or a `Maximin`. The data do not update it; for that,
            pass `ss.Prior.from_posterior(ss.posterior(...))`.
        plan: The plan that the test has followed so far.
        criterion: What is to be small for the whole test, past and future.
        data: Every unit: the failures, any that were taken off, and those still running as survivors at
            `now`. At `now=0` it may be None.
        now: The time since the test began.
        vary: By default the change times. `Between` may vary the end, or a part of the profile still to come.
        constraints: What the lab demands of the whole test. Steps that are over are exempt.
        optimizer: As for `optimize`.
        max_iterations: As for `optimize`.
        nodes: As for `optimize`.

    Returns:
        A `Design` for the whole test, with `advice` on what to do now and the `gain` over the old plan.

    Raises:
        InputError: If data are later than `now`, units are unaccounted for, the test is over, or the scheme
            or the criterion has no meaning for a running test.
    """
    expect(criterion, Criterion, "criterion")
    now, vary = as_time(now, "now"), usual_variables(plan) if vary is None else vary
    whole = Problem.of(model, plan, criterion, vary, constraints, optimizer, max_iterations, nodes)
    enforce(whole.requirements())
    if _has_not_begun(whole, data, now):
        (solution, old_value), averaging = _compared(whole), Averaging()
    else:
        solution, old_value, averaging = _from_now_on(whole, data, now)
    figures = (solution.code, whole.plan.changed(solution.varied), solution.value, solution.failures)
    return Replan(
        *figures, model, criterion, whole.vary, whole.constraints, now, whole.plan, old_value, averaging
    )


def _has_not_begun(problem: Problem, data: Data | None, now: Number) -> bool:
    if not is_concrete(now) or now != 0:
        return False
    if data is None:
        return True
    known = isinstance(data, Data) and is_concrete((data, problem.plan.units))
    return known and not np.any(data.time) and data.units == problem.plan.units


def _compared(problem: Problem) -> tuple[Solution, Scalar]:
    """The best plan, and the criterion of the plan as it stands."""
    problem = with_own_bests(problem)
    solution = solve(problem)
    if not problem.vary:
        return solution, solution.value
    return solution, solve(dataclasses.replace(problem, vary=(), constraints=())).value


def _averaged(samples: Samples, belief: Belief) -> tuple[Solution, Scalar, Averaging]:
    """`_compared`, with the care that an average over random draws needs."""
    solution, old_value = _compared(samples[0])
    if not (is_concrete((samples, solution)) and is_sample(belief)) or solution.code == Status.INVALID_INPUT:
        return solution, old_value, Averaging()
    if under_cap := capped(samples, solution):
        samples, (solution, old_value) = under_cap, _compared(under_cap[0])
    noise = None
    if isinstance(belief, Draws) and is_converged(solution.code):
        solution, on_all, noise = on_all_draws(samples, rounded(samples[0], solution))
        old_value = jnp.where(jnp.isnan(old_value), old_value, on_all)  # it may be infeasible
    return solution, old_value, Averaging(shares_at_cap(samples, solution) if under_cap else None, noise)


def _from_now_on(whole: Problem, data: Data | None, now: Number) -> tuple[Solution, Scalar, Averaging]:
    assert whole.criterion is not None
    if whole.criterion.uses_chances:
        raise InputError(
            f"{whole.criterion} rests on the chances of a test that has not begun, so replan cannot use it."
        )
    belief, plan = whole.belief, whole.with_room_to_count().plan
    rest, data, needs = rest_of(plan, data, now, belief.examples())  # type: ignore[arg-type]
    needs += [need for each in whole.vary for need in leaves_the_past(each, plan.plans[0], now)]
    unknown = "so what the test has taught is not known. Make the plan's inspections say what was done"
    needs += found_at_inspections(rest, data, belief.examples()[0].discrete, unknown)
    parts = belief.samples if isinstance(belief, Draws) else [belief]
    beliefs, possible = zip(*(outliving(each, plan.plans[0], now) for each in parts), strict=True)
    needs.append(possible[0])
    enforce(needs)
    found = [pasts_of(each, plan.plans[0], padded(data), now, REFINEMENT * whole.nodes) for each in beliefs]
    samples = [
        dataclasses.replace(
            whole, planning=each if isinstance(each, Prior) else whole.planning, plan=rest, pasts=pasts
        )
        for each, (pasts, _) in zip(beliefs, found, strict=True)
    ]
    problem, accurate = samples[0], found[0][1]

    def after(made: int) -> tuple[Solution, Scalar, Averaging]:
        """The outcome if so many changes have been made."""
        vary = tuple(each for each in problem.vary if not isinstance(each, ChangeTimes))
        if len(vary) < len(problem.vary) and made < len(rest.change_times):
            vary += (LaterChanges(now, made),)
        own = dataclasses.replace(problem, vary=vary)
        enforce(need for each in vary for need in each.plan_requirements(rest, own.tick))
        if not vary:
            own = dataclasses.replace(
                own, constraints=tuple(each for each in own.constraints if not isinstance(each, WholeTimes))
            )
        solution, old_value, averaging = _averaged(
            [dataclasses.replace(own, planning=each.planning, pasts=each.pasts) for each in samples], belief
        )
        varied = {path: jnp.asarray(rest.read(path)) for path in problem.fields} | solution.varied
        return solution._replace(varied=varied, missed=jnp.zeros(0, bool)), old_value, averaging

    made = changes_made(rest, now) if "change_times" in problem.fields else np.asarray(0)
    if is_concrete(made):
        solution, old_value, averaging = after(int(made))
    else:
        cases = [functools.partial(after, each) for each in range(len(rest.starts))]
        solution, old_value, averaging = jax.lax.switch(made, cases)
    valid = all_hold(needs)
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT), (~accurate, Status.INACCURATE), (True, solution.code)
    )
    varied, value, failures, old_value = jax.tree.map(
        lambda leaf: jnp.where(valid, leaf, jnp.nan),
        (solution.varied, solution.value, solution.failures, old_value),
    )
    return Solution(varied, value, failures, solution.missed, code), old_value, averaging
