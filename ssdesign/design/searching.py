"""The compiled core of `optimize`: one problem in, the best plan and its status out."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PyTree

from ..basics.status import Status, first_that_applies
from ..fisher.routes import Route
from ..fisher.table import Accuracy
from ..lifetimes.beliefs import is_one_constant_hazard
from ..numerics.arrays import Elementwise, Flag, Scalar, Vector, Whole
from ..numerics.compilation import compiled
from ..numerics.constrained import Scores
from ..numerics.jax_internals.unrolling import unrolled_in_batches
from ..plans.counting import has_closed_counts
from ..plans.groups import AnyPlan
from ..plans.timetable import is_unreached
from ..profiles.base import ByStep
from ..search.base import Lattice, Space
from ..search.lattice import search_lattice
from ..search.multistart import Found, search_space
from .objective import Objective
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


def _is_worth_unrolling(problem: Problem, route: type[Route]) -> bool:
    """Unrolled, the program grows with the steps, the models and the square of what varies."""
    steps = sum(len(plan.starts) for plan in problem.plan.plans)
    varied = sum(np.size(problem.plan.read(path)) for path in problem.fields)
    return route.cheap and steps * varied**2 * len(problem.belief.weights) <= _MOST_UNROLLED


def _is_heavy(problem: Problem, *_: object) -> bool:
    plan, tick = problem.plan.plans[0], problem.tick
    return _is_large(problem) or (
        tick is not None and bool((plan.end / tick) ** (len(plan.starts) - 1) > _DEAR_PLANS)
    )


@functools.partial(compiled, heavy=_is_heavy)
def search(problem: Problem, route: type[Route]) -> tuple[Solution, Vector]:
    """The best plan, and its place in the search's space. With nothing to vary, it is only assessed."""
    if not problem.vary:
        return _concluded(Objective(problem), problem.plan, None), jnp.zeros(0)
    arrays, rest = eqx.partition(problem, eqx.is_array)

    def run(arrays: PyTree) -> tuple[Solution, Vector]:
        problem = eqx.combine(arrays, rest)
        objective, space = Objective(problem, route), problem.space()
        found = _among_whole_times(objective, space) if isinstance(space, Lattice) else _in(objective, space)
        return _concluded(
            objective, space.apply(problem.plan, found.x), found, space.runs_away(found.x)
        ), found.x

    return unrolled_in_batches(run, arrays) if _is_worth_unrolling(problem, route) else run(arrays)


def _in(objective: Objective, space: Space) -> Found:
    problem = objective.problem

    def ranked(unit: Vector) -> Scores:
        return objective.scores(space.scanned(problem.plan, unit), Accuracy.RANKING)

    return search_space(
        lambda x: objective.scores(space.apply(problem.plan, x), Accuracy.DESCENT),
        functools.partial(jax.lax.map, ranked) if _is_large(problem) else jax.vmap(ranked),
        functools.partial(space.spread, problem.plan),
        space,
        objective.route.cheap,
        problem.optimizer,
        problem.max_iterations,
    )


def _among_whole_times(objective: Objective, lattice: Lattice) -> Found:
    problem, plan = objective.problem, objective.problem.plan.plans[0]
    cheap = is_one_constant_hazard(problem.belief) and has_closed_counts(plan) and not _is_large(problem)
    return search_lattice(
        lambda x: objective.scores(lattice.apply(problem.plan, x), Accuracy.DESCENT),
        lattice,
        _CHEAP_PLANS if cheap else _DEAR_PLANS,
        in_turn=_is_large(problem),
    )


def _concluded(
    objective: Objective, plan: AnyPlan, found: Found | None, ran_away: Flag | bool = False
) -> Solution:
    """What the automatic Hessian says of the plan that a search found."""
    problem, report = objective.problem, objective.report(plan)
    scores, feasible, excesses = report.assessment
    log_value, valid = jnp.max(scores.terms), problem.is_valid()
    found = found or Found(jnp.zeros(0), log_value, first_that_applies())
    unreached = "change_times" in problem.fields and is_unreached(report.failures)[-1]
    singular = report.singular & ~(ran_away & (found.code == Status.NO_OPTIMUM))
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT),
        (~report.covered, Status.INACCURATE),
        (~feasible | ~scores.feasible, Status.INFEASIBLE),
        (singular & ~report.accurate, Status.INACCURATE),
        (singular, Status.SINGULAR),
        (found.code == Status.NO_OPTIMUM, Status.NO_OPTIMUM),
        (~jnp.isfinite(log_value), Status.NOT_FINITE),
        (~report.accurate, Status.INACCURATE),
        (found.code == Status.NOT_CONVERGED, Status.NOT_CONVERGED),
        (~(abs(log_value - found.value) < _TRUSTED_ERROR), Status.INACCURATE),
        ((found.code == Status.OK) & unreached, Status.EMPTY_STEP),
        (True, found.code),
    )
    missed = jnp.array([~Scores(log_value, excess).feasible for excess in excesses], bool)
    lost = (log_value == jnp.inf) & ~report.singular & ~report.accurate  # infinite only because of a NaN
    value = jnp.exp(jnp.where(feasible & ~lost, log_value, jnp.nan))
    figures = ({name: plan.read(name) for name in problem.fields}, value, report.failures)
    varied, value, failures = jax.tree.map(lambda leaf: jnp.where(valid, leaf, jnp.nan), figures)
    return Solution(varied, value, failures, missed, code)
