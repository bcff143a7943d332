"""Choices in whole units, each around a search for all that varies smoothly."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from ..basics.status import is_converged
from ..lifetimes.beliefs import ByModel
from ..numerics.arrays import Scalar, Vector, select, without_gradient
from ..numerics.compilation import compiled_heavy
from ..search.removals import PATH, Candidates, all_candidates, best_removals
from .derivatives import solve
from .problem import Problem
from .solver import Solution, solve_at

_UNSETTLED = 1e6  # added to the log criterion of a candidate whose search did not converge


def solve_with_removals(problem: Problem, log_bests: ByModel | None, *options: Any) -> Solution:
    """Solve, and if the removals vary, do so for the best of them."""
    if PATH not in problem.fields:
        return solve(problem, log_bests, *options)
    rest = dataclasses.replace(problem, vary=tuple(each for each in problem.vary if PATH not in each.fields))
    chosen = {
        PATH: _choose(*without_gradient((rest, log_bests)), all_candidates(problem.plan.read(PATH)), *options)
    }
    solution = solve(dataclasses.replace(rest, plan=rest.plan.changed(chosen)), log_bests, *options)
    return solution._replace(varied=solution.varied | chosen)


@compiled_heavy
def _choose(problem: Problem, log_bests: ByModel | None, listed: Candidates | None, *options: Any) -> Vector:
    def merit(removals: Vector) -> Scalar:
        candidate = dataclasses.replace(problem, plan=problem.plan.changed({PATH: removals}))
        solution = solve_at(candidate, log_bests, *options)[0]
        value = jnp.log(solution.value) + _UNSETTLED * ~is_converged(solution.code)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    return best_removals(lambda candidates: jax.lax.map(merit, candidates), problem.plan.read(PATH), listed)


def solve_with_whole_units(problem: Problem, log_bests: ByModel | None, options: tuple) -> Solution:
    """Solve; if that varied the units, round them each way that makes sense and solve for the rest."""
    solution = solve_with_removals(problem.with_room_to_count(), log_bests, *options)
    relaxed = problem.plan.changed(solution.varied)
    candidates = [plan for variables in problem.vary for plan in variables.rounded(relaxed)]
    rest = tuple(variables for variables in problem.vary if "units" not in variables.fields)

    best = None
    for plan in candidates:
        rounded = dataclasses.replace(problem, plan=plan, vary=rest).with_room_to_count()
        found = solve(rounded, log_bests, *options)
        found = found._replace(
            varied={name: plan.read(name) for name in problem.fields} | found.varied,
            code=jnp.where(is_converged(solution.code), found.code, solution.code),
        )
        if best is not None:
            usable = [is_converged(each.code) for each in (found, best)]
            found = select(
                jnp.where(usable[0] == usable[1], found.value < best.value, usable[0]), found, best
            )
        best = found
    return solution if best is None else best
