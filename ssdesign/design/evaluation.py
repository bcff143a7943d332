"""The information and the criterion of a given plan."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from ..errors import all_hold, enforce
from ..models.model import Model
from ..numerics.arrays import is_concrete
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from .criteria import Criterion
from .outlook import REFINEMENT, SEARCH_NODES, Outlook
from .problem import expect_enough_levels, expect_nodes, problem_requirements, with_room_to_count


def information(model: Model, plan: Plan, *, nodes: int = SEARCH_NODES) -> jax.Array:
    """The expected Fisher information of the whole test, in the order of `model.parameter_names`.

    `nodes` scales the accuracy of the integration, as in `optimize`. Under `jit` and `vmap`,
    invalid input gives NaN.
    """
    return read_outlook(_matrix, model, plan, None, nodes)


def evaluate(model: Model, plan: Plan, criterion: Criterion, *, nodes: int = SEARCH_NODES) -> jax.Array:
    """The criterion at this plan; differentiable in every number of the problem.

    It is infinite if the plan cannot estimate what the criterion needs. Under `jit` and `vmap`,
    invalid input gives NaN.
    """
    enforce(problem_requirements(model, plan, criterion))
    expect_enough_levels(model, plan.stresses)
    return read_outlook(_value, model, plan, criterion, nodes)


def _matrix(outlook: Outlook, _: None) -> jax.Array:
    return outlook.information.matrix


def _value(outlook: Outlook, criterion: Criterion) -> jax.Array:
    return jnp.exp(criterion.scorer(outlook.model)(outlook))


def read_outlook(
    reading: Callable[[Outlook, Any], Any], model: Model, plan: Plan, criterion: Criterion | None, nodes: int
) -> Any:
    """Check a problem and apply `reading` to its outlook."""
    enforce(problem_requirements(model, plan, criterion))
    expect_nodes(nodes)
    found, feasible = _read(
        reading, model, with_room_to_count(plan, criterion), criterion, REFINEMENT * int(nodes)
    )
    if is_concrete(feasible) and not feasible:
        enforce(Outlook(model, plan, nodes).feasibility())
    return found


@functools.partial(compiled, heavy=lambda reading, model, plan, *_: (plan.max_units or 0) > 256)
def _read(reading: Callable, model: Model, plan: Plan, criterion: Criterion | None, nodes: int) -> Any:
    outlook = Outlook(model, plan, nodes)
    valid = all_hold(problem_requirements(model, plan, criterion)) & all_hold(outlook.feasibility())
    return jax.tree.map(lambda found: jnp.where(valid, found, jnp.nan), reading(outlook, criterion)), valid
