"""Figures of one given plan under one model."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.errors import Requirement, all_hold, enforce
from ..fisher.information import REFINEMENT, ExpectedTest
from ..lifetimes.base import Lifetime, expect_lifetime
from ..numerics.arrays import Flag, is_concrete
from ..numerics.compilation import compiled
from ..plans.counting import with_room_to_count
from ..plans.groups import AnyPlan, PlanLike
from .problem import Problem

_Verdicts: TypeAlias = dict[str, Flag]  # by the complaint that is due if one is false

_MANY_UNITS = 256  # counting more, one by one, repays optimised code


def expected_figures(
    figures: Callable[[ExpectedTest], PyTree],
    model: Lifetime,
    plan: PlanLike,
    nodes: int,
    timed: bool = False,
) -> PyTree:
    """Check a model and a plan, and read some figures off the test that is expected."""
    expect_lifetime(model)
    problem = Problem.of(model, plan, nodes=nodes)
    enforce(problem.requirements())
    found, feasible, accuracy = _read(figures, problem.with_room_to_count(timed))
    if is_concrete(feasible) and not feasible:
        expect_feasible(model, problem.plan, nodes)
    _enforce_each(accuracy)
    return found


@functools.partial(compiled, heavy=lambda figures, problem: problem.counted_units > _MANY_UNITS)
def _read(figures: Callable[[ExpectedTest], PyTree], problem: Problem) -> tuple[PyTree, Flag, _Verdicts]:
    expected = ExpectedTest(problem.belief.batches[0], problem.plan, REFINEMENT * problem.nodes)
    feasible, accuracy = all_hold(expected.feasibility()), _accuracy(expected)
    sound = jnp.stack([problem.is_valid(), feasible, *accuracy.values()]).all()
    return jax.tree.map(lambda found: jnp.where(sound, found, jnp.nan), figures(expected)), feasible, accuracy


def expect_feasible(model: Lifetime, plan: AnyPlan, nodes: int) -> None:
    """Raise if a plan cannot be carried out."""
    enforce(ExpectedTest(model, plan, REFINEMENT * nodes).feasibility())


def expect_accurate(model: Lifetime, plan: AnyPlan, nodes: int) -> None:
    """Raise if a plan's expected data cannot be integrated."""
    _enforce_each(_accuracy_at(model, with_room_to_count(plan), nodes))


@compiled
def _accuracy_at(model: Lifetime, plan: AnyPlan, nodes: int) -> _Verdicts:
    return _accuracy(ExpectedTest(model, plan, REFINEMENT * nodes))


def _accuracy(expected: ExpectedTest) -> _Verdicts:
    verdicts: _Verdicts = {}
    for holds, complaint in expected.accuracy():
        verdicts[str(complaint())] = holds & verdicts.get(str(complaint()), True)
    return verdicts


def _enforce_each(verdicts: _Verdicts) -> None:
    enforce(Requirement(holds, functools.partial(str, complaint)) for complaint, holds in verdicts.items())
