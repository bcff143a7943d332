"""What a reader should know of a fit that has a maximum, and of what is predicted from it."""

import functools
from collections.abc import Iterator
from typing import Any, Protocol

import jax
import numpy as np
from jaxtyping import Float

from ...basics.remedies import Remedy
from ...basics.text import MISPRINT, show
from ...criteria.targets import Target
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import models_in
from ...lifetimes.model import Model
from ...numerics.arrays import is_concrete
from ...numerics.compilation import compiled
from ...numerics.jax_internals.tracing import is_untransformed
from ...observations.data import Data, DataColumn, FlagColumn
from ...plans.groups import Groups
from ...plans.plan import Plan
from ...profiles.base import Levels, Profile
from .diagnosis import shortages
from .estimate import Estimate

# How far past the tested stresses is far: in widths of their range as the link sees it, or in life.
_FAR_MILDER, _FAR_HARSHER, _FAR_FACTOR = 6.0, 2.0, 1e6
_MOST_CHECKED = 200  # plans, for the steps that their units reached


class _Analysis(Protocol):
    """A fit or a posterior."""

    model: Lifetime
    plan: Groups
    data: Data

    @property
    def is_single(self) -> bool: ...
    @property
    def converged(self) -> Any: ...


def notes_on(fit: Estimate) -> list[str]:
    """Causes that are pooled or barely estimated, and life that rises with stress."""
    notes = []
    if not fit.model.cause_names and fit.data.cause is not None and len(fit.data.cause.names) > 1:
        notes.append(
            f"The data record causes ({', '.join(fit.data.cause.names)}), which this fit pools. If stress "
            f"speeds them up differently, it extrapolates wrongly: fit with {Remedy('by_cause', True)}."
        )
    if not _is_plain(fit):
        return notes
    data = jax.device_get(fit.data)
    tested = _tested(fit.plan, data)
    for cause, model in models_in(fit.model).items():
        if cause:
            failed = data.failed & (data.cause == cause)
            failing = functools.partial(_stresses_of, fit.plan, data)
            if found := " ".join(shortages(model, data, failed, failing, fit.model.parameter_names, cause)):
                remedy = "Share or fix a parameter, or merge causes."
                notes.append(f"The cause {cause!r} is barely estimated. {found} {remedy}")
        life = "Fitted life" + f" to the cause {cause!r}" * bool(cause)
        notes += [
            f"{life} rises with stress, from {show(low, 6)} to {show(high, 6)}, so the data show no "
            "acceleration there. Unless that is chance, check the order of the stresses and plans."
            for low, high in _rises(model, tested)
        ]
    return notes


def extrapolation_notes(fit: _Analysis, target: Target) -> tuple[str, ...]:
    """A note if a target's stress is so far from the tested ones that it may be in another unit."""
    stress = getattr(target, "stress", None)
    if not (_is_plain(fit) and is_concrete(target)) or (used := _stresses_in_use(stress)) is None:
        return ()
    tested = _tested(fit.plan, jax.device_get(fit.data))
    if used.shape[1:] != tested.shape[1:]:
        return ()
    for model in models_in(fit.model).values():
        seen, wanted = np.split(np.asarray(_log_scales(model, np.concatenate([tested, used]))), [len(tested)])
        milder, harsher = wanted.min() - seen.max(), seen.min() - wanted.min()
        width = np.ptp(seen) if np.ptp(seen) > MISPRINT else np.inf
        if max(milder / _FAR_MILDER, harsher / _FAR_HARSHER) > width or max(milder, harsher) > np.log(
            _FAR_FACTOR
        ):
            return (
                f"The stress {show(used[wanted.argmin()], 6)} lies far outside the tested stresses, "
                f"{show(tested.min(axis=0), 6)} to {show(tested.max(axis=0), 6)}. Check that it is in their "
                "unit. The limits do not allow for the link being wrong out there.",
            )
    return ()


def _is_plain(fit: _Analysis) -> bool:
    """Whether this is one fit with estimates, outside any trace."""
    return is_untransformed() and fit.is_single and fit.converged


def _stresses_in_use(stress: object) -> Levels | None:
    """None where the stress has no settled range, as on a ramp."""
    if not isinstance(stress, Profile):
        return np.asarray(stress)[None] if isinstance(stress, np.ndarray | jax.Array) else None
    if stress.cycle is not None:
        return np.asarray(stress.staircase(stress.cycle[-1])[1])
    return None if stress.set_points is None else np.asarray(stress.set_points)


def _times_by_plan(groups: Groups, data: Data, rows: FlagColumn) -> Iterator[tuple[Plan, DataColumn]]:
    rows = np.flatnonzero(rows & (data.count > 0))
    group = np.zeros(len(rows), int) if data.group is None else data.group[rows].astype(int)
    order = np.argsort(group, kind="stable")
    present, firsts = np.unique(group[order], return_index=True)
    for index, times in zip(present, np.split(data.time[rows[order]], firsts)[1:], strict=True):
        yield groups.plans[index], times


def _tested(groups: Groups, data: Data) -> Levels:
    """The distinct stresses that some unit reached, in order."""
    reached: list[Levels] = [plan.profile.set_points for plan in groups.plans]
    # So many plans are logged histories, which hold only what was reached.
    if len(reached) <= _MOST_CHECKED or any(stresses is None for stresses in reached):
        reached = []
        for plan, times in _times_by_plan(groups, data, data.count > 0):
            starts, stresses = map(np.asarray, plan.profile.staircase(times.max()))
            reached.append(stresses[starts < times.max()])
    levels = np.concatenate(reached)
    return np.unique(levels, axis=0 if levels.ndim > 1 else None)


def _stresses_of(groups: Groups, data: Data, rows: FlagColumn) -> Levels:
    """The stress at the time of each of some rows."""
    return np.concatenate(
        [plan.profile.stresses_at(times) for plan, times in _times_by_plan(groups, data, rows)]
    )


def _rises(model: Model, tested: Levels) -> Iterator[Levels]:
    """Two stresses between which the scale rises: for the one stress variable, or for each of several."""
    if tested.ndim == 1:
        paths = [tested]
    elif model.link.interpolates:
        lowest, highest = tested.min(axis=0), tested.max(axis=0)
        # A variable that is only 0 or 1 names a supplier or a lot, and is no stress.
        moved = np.eye(len(lowest), dtype=bool)[~np.isin(tested, (0, 1)).all(axis=0)]
        paths = [np.stack([lowest, np.where(own, highest, lowest)]) for own in moved]
    else:
        paths = []
    for path in paths:
        rising = np.diff(np.asarray(_log_scales(model, path))) > MISPRINT
        if rising.any():
            first = rising.argmax()
            yield path[[first, first + np.append(rising[first:], False).argmin()]]


@compiled
def _log_scales(model: Model, stresses: Levels) -> Float[jax.Array, "levels"]:
    return jax.vmap(model.log_scale_at)(stresses)
