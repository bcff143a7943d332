"""The number of units that a wanted precision needs."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..basics.component import POSITIVE, convert, in_range
from ..basics.errors import InputError, enforce
from ..basics.text import show
from ..criteria.base import Criterion
from ..criteria.optimality import as_variance
from ..criteria.targets import TargetLike
from ..lifetimes.beliefs import Planning, as_belief
from ..numerics.arrays import is_concrete
from ..plans.groups import Groups, PlanLike, as_groups
from .diagnosis import open_parameters
from .evaluation import criterion_at

MOST_UNITS = 10**9
_GROWTH = 1.25
_USUAL_UNITS = 100  # a size at which to explain why none will do


def sample_size(
    model: Planning,
    plan: PlanLike | Callable[[int], PlanLike],
    target: TargetLike | Criterion,
    *,
    standard_error: float,
) -> int:
    """The fewest units with which a target's large-sample standard error is as small as wanted.

    The error is computed at each size that is tried, never scaled.

    Args:
        model: A model or a `Prior`.
        plan: A plan, which keeps everything but its units, or groups, which keep their shares. If more should
            change with the size, such as a hybrid's failures or the optimal change times, pass a function
            from the number of units to a plan.
        target: A `Target`, a parameter's name, a function of the model, or the `Variance` of one.
        standard_error: The error that is wanted. For the log of a life, 0.1 is about 10% of that life.

    Returns:
        The number of units, in all groups together.

    Raises:
        InputError: If no number up to a billion is enough, for a `Maximin`, and under `jit` and `vmap`.
    """
    wanted = convert(standard_error, "standard_error", (0,))
    enforce([in_range(wanted, POSITIVE, "standard_error")])
    if as_belief(model).worst_case or not is_concrete((model, plan, wanted)):
        raise InputError("sample_size takes a Model or a Prior, outside jit and vmap.")
    criterion = as_variance(target)
    plan_with = plan if callable(plan) else functools.partial(_resized, plan)
    refusals: dict[int, InputError] = {}

    @functools.cache
    def error(units: int) -> float:
        try:
            found = math.sqrt(criterion_at(model, plan_with(units), criterion))
        except InputError as refusal:
            refusals[units] = refusal
            return math.inf
        return math.inf if math.isnan(found) else found

    tried = [0]
    while tried[-1] < MOST_UNITS:
        tried.append(max(tried[-1] + 1, int(tried[-1] * _GROWTH)))
        if error(tried[-1]) <= wanted:
            return _first(lambda units: error(units) <= wanted, *tried[-2:])
    # With a fixed number of failures, more units help only up to a point, which may lie between two tries.
    place = min(range(1, len(tried) - 1), key=lambda index: error(tried[index]))
    best = _first(
        lambda units: error(units) < math.inf and error(units + 1) >= error(units),
        tried[place - 1],
        tried[place + 1],
    )
    if error(best) <= wanted:
        return _first(lambda units: error(units) <= wanted, tried[place - 1], best)
    if error(tried[place]) == math.inf:
        usual = min(tried[1:], key=lambda units: abs(math.log(units / _USUAL_UNITS)))
        if usual not in refusals and (cause := open_parameters(model, as_groups(plan_with(usual)))):
            raise InputError(" ".join(["No number of units can estimate the target.", *cause]))
        if refusals:
            raise refusals[min(refusals, key=lambda units: abs(math.log(units / _USUAL_UNITS)))]
    raise InputError(
        f"No number of units gives standard_error={show(wanted)}: "
        f"the least is {error(best):.4g}, with {best:,} units. "
        + str(refusals.get(best + 1, "Change the plan, or let its censoring grow with the units."))
    )


def _first(meets: Callable[[int], bool], failing: int, meeting: int) -> int:
    while meeting - failing > 1:
        middle = (failing + meeting) // 2
        failing, meeting = (failing, middle) if meets(middle) else (middle, meeting)
    return meeting


def _resized(plan: PlanLike, units: int) -> Groups:
    groups = as_groups(plan)
    edges = np.round(np.cumsum(groups.read("units")) * units / groups.units)
    return groups.unchecked(units=np.diff(edges, prepend=0))
