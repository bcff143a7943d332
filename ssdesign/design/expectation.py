"""Figures of one given plan under one model."""

import functools
import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.errors import all_hold, enforce
from ..fisher.information import REFINEMENT, ExpectedTest
from ..lifetimes.base import Lifetime, expect_lifetime
from ..numerics.arrays import Flag, is_concrete
from ..numerics.compilation import compiled
from ..plans.groups import AnyPlan, PlanLike
from .problem import Problem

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
    found, sound = _read(figures, problem.with_room_to_count(timed))
    if is_concrete(sound) and not sound:
        enforce_soundness(model, problem.plan, nodes)
    return found


@functools.partial(compiled, heavy=lambda figures, problem: problem.counted_units > _MANY_UNITS)
def _read(figures: Callable[[ExpectedTest], PyTree], problem: Problem) -> tuple[PyTree, Flag]:
    expected = ExpectedTest(problem.belief.batches[0], problem.plan, REFINEMENT * problem.nodes)
    sound = problem.is_valid() & all_hold([*expected.feasibility(), *expected.accuracy()])
    return jax.tree.map(lambda found: jnp.where(sound, found, jnp.nan), figures(expected)), sound


def enforce_soundness(model: Lifetime, plan: AnyPlan, nodes: int) -> None:
    """Raise if a plan cannot be carried out, or its information cannot be integrated."""
    expected = ExpectedTest(model, plan, REFINEMENT * nodes)
    enforce(itertools.chain(expected.feasibility(), expected.accuracy()))
