"""What the reader of a design should know beyond its figures."""

import numpy as np

from ..basics.status import Status, is_converged
from ..basics.text import show
from ..lifetimes.beliefs import Planning, as_belief
from ..lifetimes.needs import least_levels
from ..numerics.compilation import compiled
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..plans.timetable import empty_steps, is_sliver, is_unreached
from ..profiles.base import ByStep
from ..search.time_scales import log_medians
from .diagnosis import flaws_in_laws, open_parameters

# What a flawed law or an open parameter can bring about.
_SYMPTOMS = (Status.SINGULAR, Status.NOT_FINITE, Status.NOT_CONVERGED, Status.INACCURATE)
_FEW_OF_ONE = 0.05  # failures, where a plan of one unit stands for a test of any size

_log_medians = compiled(log_medians)


def notes_on(planning: Planning, plan: AnyPlan, failures: ByStep, status: Status) -> list[str]:
    """Why a search failed, or what deserves doubt in its optimum."""
    if status in _SYMPTOMS:
        flaws = flaws_in_laws(planning)
        return flaws if flaws and status != Status.SINGULAR else flaws + open_parameters(planning, plan)
    if not is_converged(status):
        return []
    model, notes = as_belief(planning).examples()[0], []
    total, unknowns = float(np.asarray(failures).sum()), len(model.parameter_names)
    if total < (_FEW_OF_ONE if plan.units == 1 else unknowns):
        notes.append(
            f"The plan expects only {show(total, 2)} failures in all, for {unknowns} parameter(s), so the "
            "test may give no estimate. Test more units, for longer, or at higher stresses."
        )
    levels = _levels_used(plan, steps_to_skip(planning, plan, failures, status))
    if levels < least_levels(model) and (sentences := open_parameters(planning, plan)):
        notes.append(" ".join([*sentences, "The target does not need that, but a fit will need known=."]))
    return notes


def steps_to_skip(planning: Planning, plan: AnyPlan, failures: ByStep, status: Status) -> list[np.ndarray]:
    """For each group, the steps that a search has left without time, or without units."""
    empty = [empty_steps(each, status) for each in plan.plans]
    if status != Status.EMPTY_STEP or not isinstance(plan, Plan) or not plan._has_steps:
        return empty
    if np.isinf(plan.end) and not empty[0].any():
        # Every change may be a sliver, and then only the product's life is a yardstick.
        lives = np.exp(_log_medians(as_belief(planning).examples()[0], plan.stresses))
        empty = [is_sliver(plan.durations, lives.min())]
    return [empty[0] | is_unreached(np.asarray(failures))]


def _levels_used(plan: AnyPlan, skipped: list[np.ndarray]) -> float:
    if not plan._is_piecewise_constant:
        return np.inf
    used = [np.asarray(each.stresses)[~skip] for each, skip in zip(plan.plans, skipped, strict=True)]
    return len(np.unique(np.concatenate(used), axis=0))
