"""The stresses that a test goes through, however many or continuous they are."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from ..inference.bayes.result import Posterior
from ..inference.fits.result import Fit
from ..lifetimes.base import Lifetime, stress_requirements
from ..numerics.arrays import Number, Numbers
from ..numerics.compilation import compiled
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..plans.timetable import outline
from ..profiles.base import Levels, Profile

Tested = Fit | Posterior  # each has a model, and the plan and the data of its test

MOST_LISTED = 12
"""How many stresses, steps or groups can each have a label of their own."""

MOST_BARS = 6
"""How many stresses stand for more than can be listed."""

_NEARLY_ALL = 3.0  # a cumulative hazard
_HARMLESS = np.log(1e4)  # life at a stress that does no damage to speak of, over that at the harshest
_MOST_COMPARED = 2048


def predicts_at(model: Lifetime, stresses: Levels) -> bool:
    """Whether the model gives a life at all of these stresses."""
    return all(np.all(need.holds) for need in stress_requirements(model, stresses, "stress"))


def horizon(model: Lifetime, plan: Plan) -> float:
    """The end of the test, or else a time that leaves room for its last step."""
    if np.isfinite(plan.end):
        return float(plan.end)
    if plan._has_steps:
        return float(1.4 * plan.starts[-1] or lives_at(model, plan.stresses[-1:])[0])
    return float(max(1.15 * plan.starts[-1], times_under(model, plan.profile, np.array([_NEARLY_ALL]))[0]))


@compiled
def times_under(model: Lifetime, profile: Profile, hazards: Numbers) -> Numbers:
    """When the cumulative hazard reaches some values."""
    return model._under(profile).time_at(hazards)


def lives_at(model: Lifetime, stresses: Levels, share: float = 0.5) -> np.ndarray:
    """The time by which a share of units fails at each stress."""
    return np.exp(np.clip(_log_lives(model, stresses, np.float64(share)), -200, 200))


@compiled
def _log_lives(model: Lifetime, stresses: Levels, share: Number) -> Numbers:
    return jax.vmap(lambda x: model._log_scale_at(x) + jnp.log(model.law_at(x).quantile(share)))(stresses)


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
        plan.stresses if plan._has_steps else outline(plan.profile, until)[1]
        for plan, until in zip(plans, untils, strict=True)
        if until > 0 or plan._has_steps
    ]
    return np.unique(np.concatenate(reached), axis=0)


def representative_stresses(
    model: Lifetime, plan: AnyPlan, untils: Sequence[float] | np.ndarray, most: int = MOST_LISTED
) -> Levels:
    """The levels of a few steps, or else at most so many round stresses from the mildest to the harshest."""
    stresses, in_steps = stresses_reached(plan.plans, untils), plan._has_steps
    if in_steps and len(stresses) <= MOST_LISTED:
        return stresses
    stresses = stresses[np.linspace(0, len(stresses) - 1, min(len(stresses), _MOST_COMPARED)).astype(int)]
    stresses = stresses if in_steps else _rounded(stresses)
    lives = np.asarray(_log_lives(model, stresses, np.float64(0.5)))
    if not in_steps:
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
