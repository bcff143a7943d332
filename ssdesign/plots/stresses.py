"""The stresses that a test goes through, however many or continuous they are."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float

from ..inference.bayes.result import Posterior
from ..inference.fits.result import Fit
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Numbers
from ..numerics.compilation import compiled
from ..plans.plan import Plan
from ..plans.timetable import outline
from ..profiles.base import Levels, Profile
from ..search.time_scales import log_medians

Tested = Fit | Posterior  # each has a model, and the plan and the data of its test

MOST_LISTED = 12
"""How many stresses, steps or groups can each have a label of their own."""

MOST_BARS = 6
"""How many stresses stand for more than can be listed."""

_NEARLY_ALL = 3.0  # a cumulative hazard
_HARMLESS = np.log(1e4)  # life at a stress that does no damage to speak of, over that at the harshest
_MOST_COMPARED = 2048


def is_listed(plans: Sequence[Plan]) -> bool:
    """Whether every plan has a list of stresses."""
    return all(plan.profile.set_points is not None for plan in plans)


def predicts_at(model: Lifetime, stresses: Levels) -> bool:
    """Whether the model gives a life at all of these stresses."""
    return all(np.all(need.holds) for need in model.accepts(stresses, "stress"))


def horizon(model: Lifetime, plan: Plan) -> float:
    """The end of the test, or else a time that leaves room for its last step."""
    if np.isfinite(plan.end):
        return float(plan.end)
    if is_listed([plan]):
        return float(1.4 * plan.starts[-1] or np.exp(log_medians(model, plan.stresses[-1:])[0]))
    return float(max(1.15 * plan.starts[-1], times_under(model, plan.profile, np.array([_NEARLY_ALL]))[0]))


@compiled
def times_under(model: Lifetime, profile: Profile, hazards: Numbers) -> Numbers:
    """When the cumulative hazard reaches some values."""
    return model.under(profile).time_at(hazards)


def last_seen(fit: Tested) -> Float[np.ndarray, "groups"]:
    """How long each group's test ran; 0 for a group without data."""
    data, lasts = jax.device_get(fit.data), np.zeros(len(fit.plan.plans))
    np.maximum.at(lasts, groups_of_rows(fit), np.where(data.count > 0, data.time, 0.0))
    return lasts


def groups_of_rows(fit: Tested) -> np.ndarray:
    """The index of each row's plan."""
    return np.zeros(len(fit.data), int) if fit.data.group is None else np.asarray(fit.data.group, int)


def stresses_reached(plans: Sequence[Plan], untils: Sequence[float] | np.ndarray) -> Levels:
    """The distinct levels of steps, and closely spaced stresses along other profiles until some times."""
    reached = [
        plan.stresses if is_listed([plan]) else outline(plan.profile, until)[1]
        for plan, until in zip(plans, untils, strict=True)
        if until > 0 or is_listed([plan])
    ]
    return np.unique(np.concatenate(reached), axis=0)


def telling_stresses(
    model: Lifetime, plans: Sequence[Plan], untils: Sequence[float] | np.ndarray, most: int = MOST_LISTED
) -> Levels:
    """The levels of a few steps, or else at most so many round stresses from the mildest to the harshest."""
    stresses = stresses_reached(plans, untils)
    if is_listed(plans) and len(stresses) <= MOST_LISTED:
        return stresses
    stresses = stresses[np.linspace(0, len(stresses) - 1, min(len(stresses), _MOST_COMPARED)).astype(int)]
    stresses = stresses if is_listed(plans) else _rounded(stresses)
    lives = np.asarray(log_medians(model, stresses))
    if not is_listed(plans):
        harmful = lives < np.nanmin(lives) + _HARMLESS  # a ramp may start where life is endless
        stresses, lives = stresses[harmful], lives[harmful]
    wanted = np.linspace(lives.min(), lives.max(), most)
    return np.unique(stresses[abs(lives[None, :] - wanted[:, None]).argmin(axis=1)], axis=0)


def _rounded(stresses: Levels) -> Levels:
    """Each variable that moves, to three digits of its range."""
    columns = stresses.reshape(len(stresses), -1).T
    rounded = [
        column.round(2 - int(np.floor(np.log10(np.ptp(column))))) if np.ptp(column) else column
        for column in columns
    ]
    return np.column_stack(rounded).reshape(stresses.shape) + 0.0  # no -0
