"""Derivatives of an optimal plan, which pass through its optimality conditions and not its search."""

import dataclasses
from collections.abc import Callable
from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, PyTree

from ..basics.status import Status
from ..fisher.table import Purpose
from ..lifetimes.beliefs import ByModel
from ..numerics.arrays import Elementwise, Number, Scalar, Vector, is_concrete
from ..numerics.compilation import compiled
from ..numerics.constrained import Scores
from ..numerics.implicit import slopes_at_minimum
from ..numerics.jax_internals.tracing import is_outermost
from ..numerics.newton import Optimizer
from ..profiles.base import ByStep
from ..search.base import Space
from .objective import Objective, takes_a_shortcut
from .problem import Problem
from .solver import Solution, solve_at, space_of

# The general path may do better here. In a batch it would slow every lane, so there the status stands.
_DOUBTFUL = (Status.INACCURATE, Status.NOT_CONVERGED)


def solve(
    problem: Problem,
    log_bests: ByModel | None,
    optimizer: Optimizer | None,
    max_iterations: Number,
    nodes: int,
) -> Solution:
    """The best plan, as a function of the problem that JAX can differentiate."""
    if not problem.vary or is_concrete((problem, log_bests)):
        solution = solve_at(problem, log_bests, optimizer, max_iterations, nodes)[0]
        if takes_a_shortcut(problem) and is_concrete(solution) and int(solution.code) in _DOUBTFUL:
            general = dataclasses.replace(problem, may_use_moments=False)
            return solve_at(general, log_bests, optimizer, max_iterations, nodes)[0]
        return solution
    # Outside `jit` the search and its slopes stay separate calls, which share their code with plain ones.
    optimum = _optimum if is_outermost([]) else _staged_optimum
    return optimum((problem, log_bests), optimizer, max_iterations, nodes)[0]


Inputs: TypeAlias = tuple[Problem, ByModel | None]


@eqx.filter_custom_jvp
def _optimum(
    inputs: Inputs, optimizer: Optimizer | None, max_iterations: Number, nodes: int
) -> tuple[Solution, Vector]:
    return solve_at(*inputs, optimizer, max_iterations, nodes)


@compiled
def _staged_optimum(*arguments: PyTree) -> tuple[Solution, Vector]:
    return _optimum(*arguments)


@_optimum.def_jvp
def _optimum_jvp(primals: tuple, tangents: tuple) -> tuple:
    (solution, x), inputs, nodes = _optimum(*primals), primals[0], primals[-1]
    moving = tuple(jax.tree.leaves(jax.tree.map(lambda _, tangent: tangent is not None, inputs, tangents[0])))
    slopes = _slopes(inputs, moving, x, nodes)
    shift, figures = _along(slopes, jax.tree.leaves(tangents[0]), (x, _figures(solution)))
    return (solution, x), (Solution(*figures, None, None), shift)  # type: ignore[call-arg]


def _figures(solution: Solution) -> tuple[dict[str, Elementwise], Scalar, ByStep]:
    return solution.varied, solution.value, solution.failures


@compiled
def _slopes(inputs: Inputs, moving: tuple[bool, ...], x: Vector, nodes: int) -> Float[Array, "figures data"]:
    """The derivatives of the optimum's place and figures in the `moving` leaves of the inputs."""
    leaves, structure = jax.tree.flatten(inputs)
    data, unravel = ravel_pytree(
        [jnp.asarray(leaf) for leaf, moves in zip(leaves, moving, strict=True) if moves]
    )

    def problem_at(data: Vector) -> Callable[[Vector], tuple[Scores, Vector]]:
        moved = iter(unravel(data))
        problem, log_bests = jax.tree.unflatten(
            structure, [next(moved) if moves else leaf for leaf, moves in zip(leaves, moving, strict=True)]
        )
        objective, space = Objective(problem, log_bests, nodes), space_of(problem)

        def at(x: Vector) -> tuple[Scores, Vector]:
            plan = space.apply(problem.plan, x)
            scores, failures, *_ = objective(plan, Purpose.DERIVATIVES)
            varied = {name: jnp.asarray(plan.read(name)) for name in problem.fields}
            return scores, ravel_pytree((varied, jnp.exp(jnp.max(scores.terms)), failures))[0]

        return at

    space = space_of(inputs[0])
    return jnp.concatenate(
        slopes_at_minimum(problem_at, data, x, space.box if isinstance(space, Space) else None)
    )


@compiled
def _along(slopes: Float[Array, "figures data"], tangents: list[Elementwise], like: PyTree) -> PyTree:
    return ravel_pytree(like)[1](slopes @ ravel_pytree(tangents)[0])
