"""The best plan for a model and a criterion."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ..basics.errors import InputError, enforce, expect
from ..criteria.base import Criterion
from ..fisher.information import SEARCH_NODES
from ..lifetimes.beliefs import Planning
from ..plans.groups import Groups, PlanLike
from ..search.allocation import Shares
from ..search.base import Variables
from ..search.change_times import ChangeTimes
from ..search.constraints import Constraint
from .driver import solve
from .problem import Problem
from .result import Design

if TYPE_CHECKING:
    import optax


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
    vary = usual_variables(plan) if vary is None else vary
    problem = Problem.of(model, plan, criterion, vary, constraints, optimizer, max_iterations, nodes)
    if not problem.vary:
        raise InputError("vary is empty, so there is nothing to optimise. Use ss.evaluate instead.")
    enforce(problem.requirements())
    solution = solve(problem)
    # What was not varied stays as it came, concrete even inside a trace.
    figures = (solution.code, problem.plan.changed(solution.varied), solution.value, solution.failures)
    return Design(*figures, model, criterion, problem.vary, problem.constraints)


def usual_variables(plan: PlanLike) -> Variables:
    """What varies unless the user says otherwise."""
    return Shares() if isinstance(plan, Groups | list | tuple | Mapping) else ChangeTimes()
