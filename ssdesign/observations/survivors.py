"""The survivors that a record of failures leaves out."""

from typing import Any

import numpy as np
from jaxtyping import Float

from ..basics.errors import InputError, enforce
from ..basics.labels import group_name
from ..basics.remedies import Remedy
from ..basics.text import show
from ..numerics.arrays import is_concrete
from ..plans.groups import PlanLike, as_groups
from ..plans.plan import Plan
from ..profiles.base import ROUNDING
from ..schemes.exits import Exits
from .data import Data, each_row
from .data_checks import in_groups


def with_survivors(data: Data, plan: PlanLike, *, now: float = np.inf) -> Data:
    """The data with censored rows for the missing units of each plan.

    They are at the plan's end, or at the failures at which the scheme takes units off.

    Args:
        data: The failures, and any survivors that are listed.
        plan: The plan that was run, with the number of units that started.
        now: For a test that still runs, how long it has. Units that have not left are censored then.

    Returns:
        The data with the new rows, and a note on each.

    Raises:
        InputError: If the plan does not tell when the missing units left, or the data are later than `now`.
    """
    groups = as_groups(plan)
    if not is_concrete((data, groups)) or data.time.ndim != 1:
        raise InputError("with_survivors adds rows, so it takes one data set, outside jit and vmap.")
    if data.entry is not None and np.any(data.entry > 0):
        raise InputError(
            "with_survivors cannot know when missing units entered. Add their censored rows to the data."
        )
    so_far = (data.count == 0) | (data.time <= now * (1 + ROUNDING))
    enforce([each_row(data, so_far, "time", f"that is later than {Remedy('now', now)}")])
    placed = in_groups(data, groups)
    data = placed.unchecked(group=None) if data.group is None else placed
    group = np.zeros(len(data)) if placed.group is None else np.asarray(placed.group)
    if group.max() >= len(groups.plans):
        raise InputError(f"with_survivors: the data have a group {show(group.max())}, but no plan for it.")
    names = ("time", "failed", "count", "after", "entry", "group", "stress", "cause")
    columns: dict[str, Any] = {
        name: np.asarray(getattr(data, name)) for name in names if getattr(data, name) is not None
    }
    counts, notes = columns["count"], list(data.notes)
    for index, own in enumerate(groups.plans):
        present = counts * (group == index)
        where = f" in group {group_name(placed.group_labels, index)}" * bool(placed.group_labels)
        missing = float(own.units - present.sum())
        if missing < 0:
            raise InputError(
                f"with_survivors: the data have {show(present.sum())} units{where}, more than the plan's "
                f"{show(own.units)}. Give the plan the number of units that started the test."
            )
        if not missing:
            continue
        for stop, count in _departures(
            own, np.asarray(data.time), present * np.asarray(data.failed), missing, now
        ):
            stress = np.asarray(own.profile.stresses_at(np.array([stop])))[0]
            if data.stress is not None and data.stress.shape[1:] != np.shape(stress):
                raise InputError(
                    "with_survivors: the rows and the plan have different numbers of stress variables."
                )
            row = dict(zip(names, (stop, False, count, np.nan, 0.0, index, stress, None), strict=True))
            columns = {name: np.concatenate([column, [row[name]]]) for name, column in columns.items()}
            notes.append(f"{show(count)} survivor(s) were added, censored at {show(stop)}{where}.")
    return Data(**columns, group_labels=data.group_labels, notes=tuple(notes))


def _departures(
    plan: Plan,
    time: Float[np.ndarray, "rows"],
    failures: Float[np.ndarray, "rows"],
    survivors: float,
    now: float,
) -> list[tuple[float, float]]:
    failure_number = Exits(time, failures, 0 * failures, time).failure_number
    departures = [
        (min(stop, now), count) for stop, count in plan.censoring._departures(plan, failure_number, survivors)
    ]
    if any(stop == np.inf for stop, _ in departures):
        raise InputError(
            "with_survivors: the plan and the failures do not tell when the test stopped. "
            "Give the plan an end, or add the censored rows to the data."
        )
    return departures
