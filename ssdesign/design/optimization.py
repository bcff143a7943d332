"""The best plan for a model and a criterion."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ..errors import InputError, all_hold, enforce, expect
from ..models.model import Model
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from ..status import Status, first_that_applies
from .criteria import Criterion
from .outlook import REFINEMENT, SEARCH_NODES, Outlook
from .problem import expect_enough_levels, expect_nodes, expect_whole, problem_requirements
from .result import Design
from .search import search
from .variables import ChangeTimes, Variables

_NEWTON_ITERATIONS, _OTHER_ITERATIONS = 200, 5000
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
    enforce(problem_requirements(model, plan, criterion))
    expect_enough_levels(model, plan.stresses)
    expect(vary, Variables, "vary", "ss.ChangeTimes()")
    expect_nodes(nodes)
    expect_whole(max_iterations, "max_iterations", 1, 10**9)
    if not (optimizer is None or isinstance(optimizer, optax.GradientTransformation)):
        raise InputError(f"optimizer must come from optax, such as optax.lbfgs(), but got {optimizer!r}.")

    best, value, failures, code = _optimize(
        model, plan, criterion, vary, optimizer, np.asarray(max_iterations), int(nodes)
    )
    # What was not varied stays as it came, concrete even inside a trace.
    return Design(code, plan.unchecked(change_times=best.change_times), value, failures, model, criterion)


@compiled
def _optimize(
    model: Model,
    plan: Plan,
    criterion: Criterion,
    vary: Variables,
    optimizer: Any,
    max_iterations: Any,
    nodes: int,
) -> Any:
    valid = all_hold(problem_requirements(model, plan, criterion))
    space = vary.space(model, plan)
    basis = jax.lax.stop_gradient(model.basis(plan.stresses))
    score = criterion.scorer(model)

    def objective(x: jax.Array, nodes: int = nodes) -> jax.Array:
        outlook = Outlook(model, space.plan_at(x), nodes, basis)
        return jnp.where(all_hold(outlook.feasibility()), score(outlook), jnp.inf)

    found = search(objective, lambda x: objective(x, nodes * 3 // 5), space, optimizer, max_iterations)
    outlook = Outlook(model, space.plan_at(found.x), REFINEMENT * nodes, basis)
    log_value = score(outlook)
    code = first_that_applies(
        (~valid, Status.INVALID_INPUT),
        (~all_hold(outlook.feasibility()), Status.INFEASIBLE),
        (found.code == Status.NO_OPTIMUM, Status.NO_OPTIMUM),
        (outlook.information.singular, Status.SINGULAR),
        (~jnp.isfinite(log_value), Status.NOT_FINITE),
        (found.code == Status.NOT_CONVERGED, Status.NOT_CONVERGED),
        (~(abs(log_value - found.value) < _TRUSTED_ERROR), Status.INACCURATE),
        (True, found.code),
    )
    figures = (outlook.plan, jnp.exp(log_value), outlook.failures)
    return *jax.tree.map(lambda leaf: jnp.where(valid, leaf, jnp.nan), figures), code
