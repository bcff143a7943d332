"""Derivatives of an optimal plan, which pass through its optimality conditions and not its search."""

import itertools
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, PyTree

from ..fisher.routes import Route
from ..numerics.arrays import Elementwise, Scalar, Vector, is_concrete
from ..numerics.compilation import compiled
from ..numerics.constrained import Scores
from ..numerics.implicit import slopes_at_minimum
from ..numerics.jax_internals.tracing import is_outermost
from ..profiles.base import ByStep
from .objective import Objective
from .problem import Problem
from .searching import Solution, search


def differentiable_search(problem: Problem, route: type[Route]) -> Solution:
    """`search`, as a function of the problem that JAX can differentiate."""
    if not problem.vary or is_concrete(problem):
        return search(problem, route)[0]
    # Outside `jit` the search and its slopes stay separate calls, which share their code with plain ones.
    return (_optimum if is_outermost([]) else _staged_optimum)(problem, route)[0]


@eqx.filter_custom_jvp
def _optimum(problem: Problem, route: type[Route]) -> tuple[Solution, Vector]:
    return search(problem, route)


@compiled
def _staged_optimum(*arguments: PyTree) -> tuple[Solution, Vector]:
    return _optimum(*arguments)


@_optimum.def_jvp
def _optimum_jvp(primals: tuple, tangents: tuple) -> tuple:
    (solution, x), (problem, route) = _optimum(*primals), primals
    moving = tuple(
        jax.tree.leaves(jax.tree.map(lambda _, tangent: tangent is not None, problem, tangents[0]))
    )
    slopes = _slopes(problem, route, moving, x)
    shift, figures = _along(slopes, jax.tree.leaves(tangents[0]), (x, _figures(solution)))
    return (solution, x), (Solution(*figures, None, None), shift)  # type: ignore[call-arg]


def _figures(solution: Solution) -> tuple[dict[str, Elementwise], Scalar, ByStep]:
    return solution.varied, solution.value, solution.failures


@compiled
def _slopes(
    whole: Problem, route: type[Route], moving: tuple[bool, ...], x: Vector
) -> Float[Array, "figures data"]:
    """The derivatives of the optimum's place and figures in the `moving` leaves of the problem."""
    leaves, structure = jax.tree.flatten(whole)
    data, unravel = ravel_pytree(
        [jnp.asarray(leaf) for leaf, moves in zip(leaves, moving, strict=True) if moves]
    )

    def problem_at(data: Vector) -> Callable[[Vector], tuple[Scores, Vector]]:
        moved = iter(unravel(data))
        problem = jax.tree.unflatten(
            structure, [next(moved) if moves else leaf for leaf, moves in zip(leaves, moving, strict=True)]
        )
        objective, space = Objective(problem, route), problem.space()

        def at(x: Vector) -> tuple[Scores, Vector]:
            plan = space.apply(problem.plan, x)
            scores, failures = objective.scores_and_failures(plan)
            varied = {name: jnp.asarray(plan.read(name)) for name in problem.fields}
            return scores, ravel_pytree((varied, jnp.exp(jnp.max(scores.terms)), failures))[0]

        return at

    space, of_plan = whole.space(), set(map(id, jax.tree.leaves(whole.plan)))
    in_plan = [np.full(np.size(leaf), id(leaf) in of_plan) for leaf in itertools.compress(leaves, moving)]
    moving_kinks = np.concatenate(in_plan) if space.kinked else None
    return jnp.concatenate(slopes_at_minimum(problem_at, data, x, space.box, moving_kinks))


@compiled
def _along(slopes: Float[Array, "figures data"], tangents: list[Elementwise], like: PyTree) -> PyTree:
    return ravel_pytree(like)[1](slopes @ ravel_pytree(tangents)[0])
