"""The best plan for a model and a criterion."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ..errors import InputError, all_hold, enforce, expect_whole
from ..models.model import Model
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from ..plans.stepwise import Stepwise
from ..plans.watching import tick
from ..status import Status, first_that_applies
from .change_times import ChangeTimes
from .criteria import Criterion
from .lattice import Lattice, search_lattice
from .outlook import REFINEMENT, SEARCH_NODES, Outlook
from .problem import expect_enough_levels, expect_nodes, problem_requirements, with_room_to_count
from .result import Design
from .search import search
from .variables import Variables

_NEWTON_ITERATIONS, _OTHER_ITERATIONS = 200, 5000
_CHEAP_PLANS, _DEAR_PLANS = 2**20, 2**14  # how many whole-number plans are tried one by one
_TRUSTED_ERROR = 1e-3  # an integration error this large moves the optimum's value by about its square


def optimize(
    model: Model,
    plan: Plan,
    criterion: Criterion,
    *,
    vary: Variables | None = None,
    optimizer: optax.GradientTransformation | None = None,
    max_iterations: int | None = None,
    nodes: int = SEARCH_NODES,
) -> Design:
    """The plan that minimises the criterion, by a global search over its change times.

    The change times in `plan` play no part. `optimizer` may be any optax optimiser; the default is
    Newton's method. `max_iterations` limits each descent. `nodes` is the number of integration
    nodes a step in the search; the result is computed, and checked, with three times as many.

    Works under `jit` and `vmap`. Always look at `converged` or `status`.
    """
    vary = ChangeTimes() if vary is None else vary
    if max_iterations is None:
        max_iterations = _NEWTON_ITERATIONS if optimizer is None else _OTHER_ITERATIONS
    enforce(problem_requirements(model, plan, criterion, vary))
    expect_enough_levels(model, plan.stresses)
    expect_nodes(nodes)
    expect_whole(max_iterations, "max_iterations", 1, 10**9)
    if not (optimizer is None or isinstance(optimizer, optax.GradientTransformation)):
        raise InputError(f"optimizer must come from optax, such as optax.lbfgs(), but got {optimizer!r}.")

    varied, value, failures, code = _optimize(
        model,
        with_room_to_count(plan, criterion),
        criterion,
        vary,
        optimizer,
        np.asarray(max_iterations),
        int(nodes),
    )
    # What was not varied stays as it came, concrete even inside a trace.
    return Design(code, plan.unchecked(**varied), value, failures, model, criterion, vary.fields)


def _is_heavy(model: Model, plan: Plan, *_: Any) -> bool:
    width = tick(plan, model.distribution)
    many_plans = width is not None and (plan.end / width) ** len(plan.change_times) > 10_000
    return bool(many_plans) or (plan.max_units or 0) > 64


@functools.partial(compiled, heavy=_is_heavy)
def _optimize(
    model: Model,
    plan: Plan,
    criterion: Criterion,
    vary: Variables,
    optimizer: Any,
    max_iterations: Any,
    nodes: int,
) -> Any:
    valid = all_hold(problem_requirements(model, plan, criterion, vary))
    width = tick(plan, model.distribution)
    space = vary.space(model, plan) if width is None else vary.lattice(model, plan, width)
    basis = jax.lax.stop_gradient(model.basis(plan.stresses))
    score = criterion.scorer(model)

    def objective(x: jax.Array, nodes: int = nodes) -> jax.Array:
        outlook = Outlook(model, space.plan_at(x), nodes, basis)
        return jnp.where(all_hold(outlook.feasibility()), score(outlook), jnp.inf)

    def rough_values(points: jax.Array) -> jax.Array:
        rough = functools.partial(objective, nodes=nodes * 3 // 5)
        # Counting units takes a matrix for each point, too much for all at once.
        return jax.lax.map(rough, points) if (plan.max_units or 0) > 64 else jax.vmap(rough)(points)

    if isinstance(space, Lattice):
        one_row_a_step = (
            model.distribution.memoryless
            and plan.inspections is None
            and isinstance(plan.censoring, Stepwise)
        )
        found = search_lattice(
            objective, space, _CHEAP_PLANS if one_row_a_step and not plan.max_units else _DEAR_PLANS
        )
    else:
        found = search(objective, rough_values, space, optimizer, max_iterations)
    outlook = Outlook(model, space.plan_at(found.x), REFINEMENT * nodes, basis)
    log_value = score(outlook)
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT),
        (~all_hold(outlook.feasibility()), Status.INFEASIBLE),
        (found.code == Status.NO_OPTIMUM, Status.NO_OPTIMUM),
        (not criterion.uses_chances and outlook.information.singular, Status.SINGULAR),
        (~jnp.isfinite(log_value), Status.NOT_FINITE),
        (found.code == Status.NOT_CONVERGED, Status.NOT_CONVERGED),
        (~(abs(log_value - found.value) < _TRUSTED_ERROR), Status.INACCURATE),
        (True, found.code),
    )
    figures = (
        {name: getattr(outlook.plan, name) for name in vary.fields},
        jnp.exp(log_value),
        outlook.failures,
    )
    return *jax.tree.map(lambda leaf: jnp.where(valid, leaf, jnp.nan), figures), code
