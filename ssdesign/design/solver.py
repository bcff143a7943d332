"""The compiled core of `optimize`: one problem in, the best plan and its status out."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PyTree

from ..basics.status import Status, first_that_applies
from ..fisher.table import FEWEST_FAILURES, Purpose
from ..lifetimes.beliefs import ByModel
from ..numerics.arrays import Elementwise, Flag, Number, Scalar, Vector, Whole
from ..numerics.compilation import compiled
from ..numerics.constrained import Scores
from ..numerics.descent import exact_derivatives, secant_derivatives
from ..numerics.jax_internals.unrolling import unrolled_in_batches
from ..numerics.newton import Optimizer
from ..plans.groups import AnyPlan
from ..plans.timetable import is_unreached
from ..profiles.base import ByStep
from ..search.base import Lattice, Space, joint_space
from ..search.lattice import search_lattice
from ..search.multistart import Found, search
from .objective import Objective, takes_fast_path
from .problem import Problem

_CHEAP_PLANS, _DEAR_PLANS = 2**20, 2**14  # how many whole-number plans are tried one by one
_MOST_UNROLLED = 36  # four steps with their change times
_TRUSTED_ERROR = 1e-3  # an integration error this large moves the optimum's value by about its square


class Solution(NamedTuple):
    """The varied fields of the best plan, and what is known of it."""

    varied: dict[str, Elementwise]
    value: Scalar
    failures: ByStep
    missed: Bool[Array, "constraints"]  # for each constraint, whether it could not be met
    code: Whole


def _is_large(problem: Problem) -> bool:
    """Whether one plan already needs big arrays."""
    cyclic = any(plan.profile.cycle is not None for plan in problem.plan.plans)
    by_cause = any(model.cause_names for model in problem.belief.batches)
    in_windows = by_cause and (
        problem.belief.batches[0].discrete or any(plan.inspections is not None for plan in problem.plan.plans)
    )
    return cyclic or in_windows or problem.counted_units > 64 or len(problem.belief.weights) > 32


def _is_worth_unrolling(problem: Problem) -> bool:
    """Unrolled, the program grows with the steps, the models and the square of what varies."""
    steps = sum(len(plan.starts) for plan in problem.plan.plans)
    varied = sum(np.size(problem.plan.read(path)) for path in problem.fields)
    return takes_fast_path(problem) and steps * varied**2 * len(problem.belief.weights) <= _MOST_UNROLLED


def _is_heavy(problem: Problem, *_: object) -> bool:
    plan, tick = problem.plan.plans[0], problem.tick
    return _is_large(problem) or (
        tick is not None and bool((plan.end / tick) ** (len(plan.starts) - 1) > _DEAR_PLANS)
    )


@functools.partial(compiled, heavy=_is_heavy)
def solve_at(
    problem: Problem,
    log_bests: ByModel | None,
    optimizer: Optimizer | None,
    max_iterations: Number,
    nodes: int,
) -> tuple[Solution, Vector]:
    """The best plan, and its place in the search's space. With nothing to vary, it is only assessed."""
    if not problem.vary:
        return _concluded(Objective(problem, log_bests, nodes), problem.plan, None), jnp.zeros(0)
    arrays, rest = eqx.partition((problem, log_bests, max_iterations), eqx.is_array)

    def run(arrays: PyTree) -> tuple[Solution, Vector]:
        problem, log_bests, max_iterations = eqx.combine(arrays, rest)
        objective, space = Objective(problem, log_bests, nodes), space_of(problem)
        found = _search(objective, space, optimizer, max_iterations)
        ran_away = isinstance(space, Lattice) or space.runs_away(found.x)
        return _concluded(objective, space.apply(problem.plan, found.x), found, ran_away), found.x

    return unrolled_in_batches(run, arrays) if _is_worth_unrolling(problem) else run(arrays)


def _concluded(
    objective: Objective, plan: AnyPlan, found: Found | None, ran_away: Flag | bool = False
) -> Solution:
    """What the automatic Hessian says of the plan that a search found."""
    problem, assessment = objective.problem, objective(plan)
    log_value = jnp.max(assessment.scores.terms)
    found = found or Found(jnp.zeros(0), log_value, first_that_applies())
    missed = [~Scores(log_value, excess).feasible for excess in assessment.excesses]
    valid = problem.is_valid()
    below_table = objective.fast and jnp.sum(assessment.failures) < FEWEST_FAILURES * problem.plan.units
    unreached = (
        problem.may_be_singular and "change_times" in problem.fields and is_unreached(assessment.failures)[-1]
    )
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT),
        (below_table, Status.INACCURATE),
        (~assessment.feasible | ~assessment.scores.feasible, Status.INFEASIBLE),
        (assessment.singular & ~(ran_away & (found.code == Status.NO_OPTIMUM)), Status.SINGULAR),
        (found.code == Status.NO_OPTIMUM, Status.NO_OPTIMUM),
        (~jnp.isfinite(log_value), Status.NOT_FINITE),
        (found.code == Status.NOT_CONVERGED, Status.NOT_CONVERGED),
        (~(abs(log_value - found.value) < _TRUSTED_ERROR) | ~assessment.accurate, Status.INACCURATE),
        ((found.code == Status.OK) & unreached, Status.EMPTY_STEP),
        (True, found.code),
    )
    log_value = jnp.where(assessment.feasible, log_value, jnp.nan)
    figures = ({name: plan.read(name) for name in problem.fields}, jnp.exp(log_value), assessment.failures)
    varied, value, failures = jax.tree.map(lambda leaf: jnp.where(valid, leaf, jnp.nan), figures)
    return Solution(varied, value, failures, jnp.array(missed, bool), code)


def space_of(problem: Problem) -> Space | Lattice:
    """Where the search moves."""
    if problem.tick is None:
        return joint_space(problem.vary, problem.belief, problem.plan)
    return problem.vary[0].lattice(problem.belief, problem.plan, problem.tick)


def _search(
    objective: Objective, space: Space | Lattice, optimizer: Optimizer | None, max_iterations: Number
) -> Found:
    problem = objective.problem

    def scoring(x: Vector) -> Scores:
        return objective(space.apply(problem.plan, x), Purpose.DESCENT).scores

    if isinstance(space, Space):
        space = (
            _with_edges(space) if problem.may_be_singular and problem.fields == ("change_times",) else space
        )

        def scanned(unit: Vector) -> Scores:
            return objective(space.scanned(problem.plan, unit), Purpose.SCAN).scores

        scan = functools.partial(jax.lax.map, scanned) if _is_large(problem) else jax.vmap(scanned)
        differentiated = exact_derivatives if objective.fast else secant_derivatives
        start = functools.partial(space.spread, problem.plan)
        return search(scoring, differentiated, scan, start, space, objective.fast, optimizer, max_iterations)
    plan = problem.plan.plans[0]
    one_row_a_step = problem.belief.is_memoryless and plan.inspections is None and not _is_large(problem)
    cheap = one_row_a_step and plan.censoring.by_the_clock and not plan.max_units
    return search_lattice(scoring, space, _CHEAP_PLANS if cheap else _DEAR_PLANS, in_turn=_is_large(problem))


def _with_edges(space: Space) -> Space:
    """A scan that reaches the lower bounds: no first step at all may be best, however bad a short one is."""
    return space._replace(
        spread=lambda plan, unit: jnp.where(unit > 0, space.spread(plan, unit), space.box.lower),
        shortcut=None,
    )
