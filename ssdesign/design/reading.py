"""Figures of one given plan under one model."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from ..errors import all_hold, enforce, expect
from ..models.model import Model
from ..numerics.arrays import is_concrete
from ..numerics.compilation import compiled
from .outlook import REFINEMENT, Outlook
from .problem import Problem, expect_nodes


def read_outlook(reading: Callable[[Outlook], Any], model: Model, plan: Any, nodes: int) -> Any:
    """Check a model and a plan, and apply `reading` to their outlook."""
    expect(model, Model, "model")
    problem = Problem.of(model, plan)
    enforce(problem.requirements())
    expect_nodes(nodes)
    found, feasible = _read(reading, problem.with_room_to_count(), REFINEMENT * int(nodes))
    if is_concrete(feasible) and not feasible:
        enforce(Outlook(model, problem.plan, nodes).feasibility())
    return found


@functools.partial(compiled, heavy=lambda reading, problem, nodes: problem.counted_units > 256)
def _read(reading: Callable, problem: Any, nodes: int) -> Any:
    outlook = Outlook(problem.planning, problem.plan, nodes)
    valid = problem.is_valid() & all_hold(outlook.feasibility())
    return jax.tree.map(lambda found: jnp.where(valid, found, jnp.nan), reading(outlook)), valid
