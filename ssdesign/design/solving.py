"""The compiled core of `optimize`: one problem in, the best plan and its status out."""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from ..numerics.arrays import without_gradient
from ..numerics.compilation import compiled
from ..numerics.constrained import Scores, Scoring, minimum_tangent
from ..plans.groups import field_of
from ..plans.stepwise import Stepwise
from ..status import Status, first_that_applies
from .beliefs import Belief
from .judging import Judge
from .lattice import search_lattice
from .outlook import REFINEMENT
from .problem import Problem
from .search import Found, search
from .variables import Lattice, joint_space

_CHEAP_PLANS, _DEAR_PLANS = 2**20, 2**14  # how many whole-number plans are tried one by one
_TRUSTED_ERROR = 1e-3  # an integration error this large moves the optimum's value by about its square


class Solution(NamedTuple):
    """The varied fields of the best plan, and what is known of it."""

    varied: dict[str, jax.Array]
    value: jax.Array
    failures: jax.Array
    missed: jax.Array  # for each constraint, whether it could not be met
    code: jax.Array


def _is_large(problem: Problem) -> bool:
    """Whether one plan already needs big arrays."""
    return problem.counted_units > 64 or (
        isinstance(problem.planning, Belief) and len(problem.planning.weights) > 32
    )


def _is_heavy(problem: Problem, *_: Any) -> bool:
    plan = problem.plan
    many_plans = problem.tick is not None and (plan.end / problem.tick) ** len(plan.change_times) > 10_000
    return bool(many_plans) or _is_large(problem)


@functools.partial(compiled, heavy=_is_heavy)
def solve(problem: Problem, log_bests: Any, optimizer: Any, max_iterations: Any, nodes: int) -> Solution:
    """The best plan. With nothing to vary, the plan is only judged."""
    judge, plan, found = Judge(problem, log_bests), problem.plan, None
    if problem.vary:
        space = _space(problem)
        found = _search(problem, judge, space, optimizer, max_iterations, nodes)
        x = found.x if isinstance(space, Lattice) else _at_optimum((problem, log_bests), found.x, nodes)
        plan = space.apply(plan, x)
    verdict = judge(plan, REFINEMENT * nodes, thorough=True)
    log_value = jnp.max(verdict.scores.terms)
    found = found or Found(jnp.zeros(0), log_value, first_that_applies())
    missed = [
        ~Scores(log_value, each.excess(plan, verdict.failures)).feasible for each in problem.constraints
    ]
    valid = problem.is_valid()
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT),
        (~verdict.feasible | ~verdict.scores.feasible, Status.INFEASIBLE),
        (found.code == Status.NO_OPTIMUM, Status.NO_OPTIMUM),
        (verdict.singular, Status.SINGULAR),
        (~jnp.isfinite(log_value), Status.NOT_FINITE),
        (found.code == Status.NOT_CONVERGED, Status.NOT_CONVERGED),
        (~(abs(log_value - found.value) < _TRUSTED_ERROR), Status.INACCURATE),
        (True, found.code),
    )
    log_value = jnp.where(verdict.feasible, log_value, jnp.nan)
    figures = ({name: field_of(plan, name) for name in problem.fields}, jnp.exp(log_value), verdict.failures)
    varied, value, failures = jax.tree.map(lambda leaf: jnp.where(valid, leaf, jnp.nan), figures)
    return Solution(varied, value, failures, jnp.array(missed, bool), code)


def _space(problem: Problem) -> Any:
    if problem.tick is None:
        return joint_space(problem.vary, problem.planning, problem.plan)
    return problem.vary[0].lattice(problem.planning, problem.plan, problem.tick)


def _search(
    problem: Problem, judge: Judge, space: Any, optimizer: Any, max_iterations: Any, nodes: int
) -> Found:
    def scoring(x: jax.Array, nodes: int = nodes) -> Scores:
        return judge(space.apply(problem.plan, x), nodes).scores

    def scan(units: jax.Array) -> tuple[jax.Array, Scores]:
        def at(unit: jax.Array) -> tuple[jax.Array, Scores]:
            x = space.spread(problem.plan, unit)
            return x, scoring(x, nodes * 3 // 5)

        return jax.lax.map(at, units) if _is_large(problem) else jax.vmap(at)(units)

    def run() -> Found:
        if not isinstance(space, Lattice):
            return search(scoring, scan, space, optimizer, max_iterations)
        plan, planning = problem.plan, problem.planning
        one_row_a_step = (
            not isinstance(planning, Belief) and planning.distribution.memoryless and plan.inspections is None
        )
        cheap = one_row_a_step and isinstance(plan.censoring, Stepwise) and not plan.max_units
        return search_lattice(
            scoring, space, _CHEAP_PLANS if cheap else _DEAR_PLANS, in_turn=_is_large(problem)
        )

    # Derivatives pass through the optimum, never through the search: cut them from all that it refers to.
    traced, structure = jax.make_jaxpr(run, return_shape=True)()
    found = jax.core.eval_jaxpr(traced.jaxpr, without_gradient(traced.consts))
    return jax.tree.unflatten(jax.tree.structure(structure), found)


@eqx.filter_custom_jvp
def _at_optimum(data: Any, x: jax.Array, nodes: int) -> jax.Array:
    """The optimum `x` of a problem, as a function of that problem."""
    return x


@_at_optimum.def_jvp
def _at_optimum_jvp(primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    data, x, nodes = primals
    moving = jax.tree.map(lambda tangent: tangent is not None, tangents[0], is_leaf=lambda leaf: leaf is None)
    leaves, structure = jax.tree.flatten(data, is_leaf=lambda leaf: leaf is None)
    moves = jax.tree.leaves(moving)

    def scoring_at(moved: list[jax.Array]) -> Scoring:
        supply = iter(moved)
        problem, log_bests = jax.tree.unflatten(
            structure, [next(supply) if move else leaf for leaf, move in zip(leaves, moves, strict=True)]
        )
        judge, space = Judge(problem, log_bests), _space(problem)
        return lambda x: judge(space.apply(problem.plan, x), 2 * nodes).scores

    x = _at_optimum(data, x, nodes)
    moved = [jnp.asarray(leaf) for leaf, move in zip(leaves, moves, strict=True) if move]
    return x, minimum_tangent(scoring_at, moved, jax.tree.leaves(tangents[0]), x, _space(data[0]).box)
