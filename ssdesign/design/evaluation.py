"""The information, the criterion and the efficiency of a given plan."""

import functools
import logging
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..basics.errors import InputError, enforce, expect
from ..basics.status import Status
from ..criteria.base import Criterion
from ..fisher.information import SEARCH_NODES, ExpectedTest
from ..fisher.regularity import is_regular
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Planning, as_belief
from ..numerics.arrays import Matrix, Scalar, is_concrete
from ..plans.groups import PlanLike
from .diagnosis import examples_of, expect_finite_laws, expect_finite_target, expect_regular, open_parameters
from .driver import solve
from .expectation import expect_accurate, expect_feasible, expected_figures
from .optimization import optimize
from .problem import Problem


def information(model: Lifetime, plan: PlanLike, *, nodes: int = SEARCH_NODES) -> Matrix:
    """The expected Fisher information of a whole test.

    Args:
        model: One model: a `Model`, a `Competing` or another `Lifetime`.
        plan: A `Plan`, `Groups`, or a list or dict of plans.
        nodes: As for `ss.optimize`.

    Returns:
        A square matrix, in the order of `model.parameter_names`.

    Raises:
        InputError: If the plan does not suit the model, cannot be carried out, or cannot be integrated
            accurately. Under `jit` and `vmap` the result is NaN instead.
    """
    matrix = expected_figures(_matrix, model, plan, nodes)
    if is_concrete(matrix) and not np.isfinite(matrix).all():
        plan = Problem.of(model, plan).plan
        expect_regular(model, plan, nodes)
        expect_finite_laws(model, plan)
    return matrix


def _matrix(expected: ExpectedTest) -> Matrix:
    return expected.information.matrix * jnp.where(is_regular(expected), 1.0, jnp.nan)


def evaluate(model: Planning, plan: PlanLike, criterion: Criterion, *, nodes: int = SEARCH_NODES) -> Scalar:
    """The criterion of a given plan. It is differentiable in the numbers of the model and the plan.

    Args:
        model: A model, a `Prior` or a `Maximin`.
        plan: A `Plan`, `Groups`, or a list or dict of plans.
        criterion: What to compute, such as a `Variance`.
        nodes: As for `ss.optimize`.

    Returns:
        One number, as `Design.value` would be. It is infinite if the information is singular where the
        criterion needs it.

    Raises:
        InputError: If the plan does not suit the model, has too few stress levels, cannot be carried out, or
            cannot be integrated accurately. Under `jit` and `vmap` the result is NaN instead.
    """
    value = criterion_at(model, plan, criterion, nodes)
    if (
        is_concrete(value)
        and value == np.inf
        and (cause := open_parameters(model, Problem.of(model, plan).plan))
    ):
        _log_once(" ".join(["The criterion is infinite.", *cause]))
    return value


@functools.cache
def _log_once(message: str) -> None:
    """Not a warning, which may be set to raise: infinity is the right answer."""
    logging.getLogger("ssdesign").warning(message)


def criterion_at(model: Planning, plan: PlanLike, criterion: Criterion, nodes: int = SEARCH_NODES) -> Scalar:
    """`evaluate`, with no word on an infinite value."""
    expect(criterion, Criterion, "criterion")
    if as_belief(model).worst_case:
        return 1 / efficiency(model, plan, criterion, nodes=nodes)
    problem = Problem.of(model, plan, criterion, nodes=nodes)
    enforce(problem.requirements())
    judged = solve(problem)
    if not is_concrete(judged.code):
        return jnp.where(judged.code == Status.INACCURATE, jnp.nan, judged.value)
    if (status := Status(int(judged.code))) == Status.NOT_FINITE:
        expect_finite_laws(model, problem.plan)
        expect_finite_target(model, criterion)
    if status == Status.INACCURATE or (is_concrete(judged.value) and np.isnan(judged.value)):
        explain = expect_feasible if status == Status.INFEASIBLE else expect_accurate
        for example in examples_of(model):
            explain(example, problem.plan, nodes)
        expect_regular(model, problem.plan, nodes)
        raise InputError(
            f"The criterion cannot be computed: its status is {status.name}. Check the target and the law, "
            "and of several models try the most extreme by themselves."
        )
    return judged.value


def efficiency(model: Planning, plan: PlanLike, criterion: Criterion, **options: Any) -> Scalar:
    """The share of a plan's units with which the best plan would do as well.

    Args:
        model: A model, a `Prior` or a `Maximin`.
        plan: The plan to judge: a `Plan`, `Groups`, or a list or dict of plans.
        criterion: What is to be small.
        **options: As for `ss.optimize`, which finds the best plan: `vary`, `constraints` and so on.

    Returns:
        One number, which is 1 for the best plan. For a `Maximin` it is the worst over the models.

    Raises:
        InputError: If there is no best plan to compare with. Under `jit` and `vmap` the result is NaN
            instead.
    """
    if as_belief(model).worst_case:
        worst = jnp.min(as_belief(model).each(lambda each: efficiency(each, plan, criterion, **options)))
        if is_concrete(worst) and jnp.isnan(worst):
            raise InputError(
                "Some model of the Maximin has no best plan to compare with. Try each with ss.optimize."
            )
        return worst
    best = optimize(model, plan, criterion, **options)
    if best._is_single and not best.converged:
        raise InputError(f"There is no best plan to compare with: {best._ending(best.notes)}.")
    ratio = best.value / evaluate(model, plan, criterion, nodes=options.get("nodes", SEARCH_NODES))
    return jnp.where(best.converged, ratio ** (1 / criterion.degree(as_belief(model).examples()[0])), jnp.nan)
