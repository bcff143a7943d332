"""From a checked problem to its solution: all that is done around the compiled search."""

import dataclasses

import jax
import jax.numpy as jnp

from ..basics.errors import InputError
from ..basics.status import Status, first_that_applies, is_converged
from ..fisher.information import Past
from ..fisher.routes import Route
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Scalar, Vector, Whole, is_concrete, select, without_gradient
from ..numerics.compilation import compiled_heavy
from ..search.removals import PATH, Candidates, all_candidates, best_removals
from .derivatives import differentiable_search
from .diagnosis import expect_regular, has_slips
from .problem import Problem
from .searching import Solution, search

_UNSETTLED = 1e6  # added to the log criterion of a candidate whose search did not converge
_DOUBTFUL = (Status.INACCURATE, Status.NOT_CONVERGED)


def solve(problem: Problem) -> Solution:
    """The best plan, as a function of the problem that JAX can differentiate."""
    problem = with_own_bests(problem)
    solution = _in_whole_units(problem, _optimum(problem))
    if problem.bests_code is not None:
        unsettled = problem.bests_code != Status.OK
        solution = solution._replace(code=jnp.where(unsettled, problem.bests_code, solution.code))
    if is_concrete(solution) and problem.constraints and solution.code == Status.INFEASIBLE:
        _expect_constraints_met(problem, solution)
    inaccurate = is_concrete((problem, solution)) and solution.code == Status.INACCURATE
    if inaccurate and not has_slips(problem.planning):  # a design names those in its notes
        expect_regular(problem.planning, problem.plan.changed(solution.varied), problem.nodes)
    return solution


def with_own_bests(problem: Problem) -> Problem:
    """A `Maximin`'s problem with each model's own best criterion, against which it measures a plan."""
    if not problem.belief.worst_case or problem.log_bests is not None:
        return problem
    sized = problem.with_room_to_count()

    def best(model: Lifetime, past: Past | None) -> tuple[Scalar, Whole]:
        solution = _optimum(dataclasses.replace(sized, planning=model, pasts=past and [past]))
        return jnp.log(solution.value), solution.code

    log_bests, codes = problem.belief.each(best, problem.past_of_each)
    worst = jnp.max(first_that_applies((~is_converged(codes), codes)))
    return dataclasses.replace(problem, log_bests=log_bests, bests_code=worst)


def _optimum(problem: Problem) -> Solution:
    """The best plan if units could be divided."""
    problem, chosen = problem.with_room_to_count(), {}
    if PATH in problem.fields:
        problem = problem.holding(PATH)
        candidates = all_candidates(problem.plan.read(PATH))
        chosen = {PATH: _best_removals(without_gradient(problem), candidates)}
        problem = dataclasses.replace(problem, plan=problem.plan.changed(chosen))
    route = problem.route()
    solution = differentiable_search(problem, route)
    # The general route may do better. In a batch it would slow every lane, so there the status stands.
    if route is not Route and is_concrete((problem, solution)) and int(solution.code) in _DOUBTFUL:
        solution = differentiable_search(problem, Route)
    return solution._replace(varied=solution.varied | chosen)


@compiled_heavy
def _best_removals(problem: Problem, listed: Candidates | None) -> Vector:
    def merit(removals: Vector) -> Scalar:
        candidate = dataclasses.replace(problem, plan=problem.plan.changed({PATH: removals}))
        solution = search(candidate, candidate.route())[0]
        value = jnp.log(solution.value) + _UNSETTLED * ~is_converged(solution.code)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    return best_removals(lambda candidates: jax.lax.map(merit, candidates), problem.plan.read(PATH), listed)


def _in_whole_units(problem: Problem, divided: Solution) -> Solution:
    """If the units varied, round them each way that makes sense, and optimise the rest again."""
    relaxed, best = problem.plan.changed(divided.varied), None
    for plan in (plan for variables in problem.vary for plan in variables.rounded(relaxed)):
        found = _optimum(dataclasses.replace(problem.holding("units"), plan=plan))
        found = found._replace(
            varied={name: plan.read(name) for name in problem.fields} | found.varied,
            code=jnp.where(is_converged(divided.code), found.code, divided.code),
        )
        if best is not None:
            usable = [is_converged(each.code) for each in (found, best)]
            found = select(
                jnp.where(usable[0] == usable[1], found.value < best.value, usable[0]), found, best
            )
        best = found
    return divided if best is None else best


def _expect_constraints_met(problem: Problem, solution: Solution) -> None:
    if missed := [each for each, miss in zip(problem.constraints, solution.missed, strict=True) if miss]:
        raise InputError(
            f"No plan meets all of {list(problem.constraints)}: the nearest one misses {missed}. "
            "Relax a constraint, or give the test more time or more units."
        )
