"""The best plan for a model and a criterion."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from ..basics.errors import InputError, enforce, expect, expect_whole
from ..basics.status import Status, first_that_applies, is_converged
from ..criteria.base import Criterion
from ..fisher.information import SEARCH_NODES, Past
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import ByModel, Planning
from ..numerics.arrays import Scalar, Whole, is_concrete
from ..numerics.newton import Optimizer
from ..plans.groups import Groups, PlanLike
from ..search.allocation import Shares
from ..search.base import Variables
from ..search.change_times import ChangeTimes
from ..search.constraints import Constraint
from .discrete import solve_with_removals, solve_with_whole_units
from .problem import Problem, expect_nodes
from .result import Design
from .solver import Solution

if TYPE_CHECKING:
    import optax

NEWTON_ITERATIONS, _OTHER_ITERATIONS = 200, 5000


def optimize(
    model: Planning,
    plan: PlanLike,
    criterion: Criterion,
    *,
    vary: Variables | Sequence[Variables] | None = None,
    constraints: Constraint | Sequence[Constraint] = (),
    optimizer: "optax.GradientTransformation | None" = None,
    max_iterations: int | None = None,
    nodes: int = SEARCH_NODES,
) -> Design:
    """The plan that minimises a criterion, by a global search.

    It works under `jit` and `vmap`, where invalid input shows in the status. `grad` and `jacfwd` give the
    derivatives of the optimum.

    Args:
        model: The planning values: a model, or a `Prior` or `Maximin` if they are in doubt.
        plan: A `Plan`, `Groups`, or a list or dict of plans. What it holds for the numbers that vary plays no
            part.
        criterion: What is to be small, such as `ss.Variance(ss.LogQuantile(0.1, stress=40))`.
        vary: What may change: one of the variables in `ss.search`, or a list. By default it is `ChangeTimes`
            for a plan, and `Shares` for groups.
        constraints: What the lab demands: one `Constraint`, or a list.
        optimizer: Any optax optimiser, for the descents that follow the scan. The default is Newton's method.
        max_iterations: The limit on each descent: by default 200, or 5,000 with an `optimizer`.
        nodes: Integration nodes for each step in the search, from 4 to 512. The result is computed, and
            checked, with three times as many.

    Returns:
        A `Design`. Always look at its `converged` or `status`: a search that fails raises nothing.

    Raises:
        InputError: If the parts do not suit each other, the plan has too few stress levels for the link, or
            the constraints cannot all be met.
    """
    expect(criterion, Criterion, "criterion")
    problem = Problem.of(model, plan, criterion, usual_variables(plan) if vary is None else vary, constraints)
    if not problem.vary:
        raise InputError("vary is empty, so there is nothing to optimise. Use ss.evaluate instead.")
    enforce(problem.requirements())
    solution, _ = best_plan(problem, search_options(optimizer, max_iterations, nodes))
    # What was not varied stays as it came, concrete even inside a trace.
    best = problem.plan.changed(solution.varied)
    figures = (solution.code, best, solution.value, solution.failures)
    return Design(*figures, model, criterion, problem.vary, problem.constraints)


def search_options(optimizer: Optimizer | None, max_iterations: int | None, nodes: int) -> tuple:
    """The options of a search, checked, as the solver takes them."""
    if max_iterations is None:
        max_iterations = NEWTON_ITERATIONS if optimizer is None else _OTHER_ITERATIONS
    expect_nodes(nodes)
    expect_whole(max_iterations, "max_iterations", 1, 10**9)
    if optimizer is not None:
        import optax

        if not isinstance(optimizer, optax.GradientTransformation):
            raise InputError(f"optimizer must come from optax, such as optax.lbfgs(), but got {optimizer!r}.")
    return optimizer, np.asarray(max_iterations), int(nodes)


def best_plan(problem: Problem, options: tuple) -> tuple[Solution, ByModel | None]:
    """The solution of a checked problem, and for `Maximin` each model's own best log criterion."""
    log_bests, each_code = best_for_each_model(problem, *options)
    solution = solve_with_whole_units(problem, log_bests, options)
    code = (
        solution.code
        if each_code is None
        else first_that_applies((each_code != Status.OK, each_code), (True, solution.code))
    )
    if is_concrete(code) and problem.constraints and code == Status.INFEASIBLE and solution.missed.any():
        missed = [each for each, miss in zip(problem.constraints, solution.missed, strict=True) if miss]
        raise InputError(
            f"No plan meets all of {list(problem.constraints)}: the nearest one misses {missed}. "
            "Relax a constraint, or give the test more time or more units."
        )
    return solution._replace(code=code), log_bests


def usual_variables(plan: PlanLike) -> Variables:
    """What varies unless the user says otherwise."""
    return Shares() if isinstance(plan, Groups | list | tuple | Mapping) else ChangeTimes()


def best_for_each_model(problem: Problem, *options: Any) -> tuple[ByModel | None, Whole | None]:
    """For `Maximin`: each model's own best log criterion, and the worst status of those searches."""
    if not problem.belief.worst_case:
        return None, None
    sized = problem.with_room_to_count()

    def best(model: Lifetime, past: Past | None) -> tuple[Scalar, Whole]:
        own = dataclasses.replace(sized, planning=model, pasts=past and [past])
        solution = solve_with_removals(own, None, *options)
        return jnp.log(solution.value), solution.code

    log_bests, codes = problem.belief.each(best, problem.past_of_each)
    return log_bests, jnp.max(jnp.where(is_converged(codes), int(Status.OK), codes))
