"""Whether data can have come from a plan."""

import itertools
from collections.abc import Iterator

import jax
import numpy as np

from ..basics.component import Flags
from ..basics.errors import InputError, Requirement, enforce, expect, suggestion
from ..basics.labels import group_name, label_of
from ..basics.remedies import Remedy
from ..basics.text import MISPRINT, show
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Numbers, is_concrete, namespace
from ..plans.groups import Groups
from ..profiles.base import ROUNDING, step_at
from .coincidence import at_planned_times
from .data import Data, each_row
from .readouts import with_windows

_AS_MEASURED = 0.05  # by which a moving stress may be off, as it was read or rounded


def in_groups(data: Data, groups: Groups, warning: bool = True) -> Data:
    """The data as they meet their plans: rows in groups, times freed of rounding, and readouts as windows."""
    expect(data, Data, "data", "ss.read_data('lives.csv')")
    return with_windows(at_planned_times(_with_groups(data, groups), groups.plans), groups, warning)


def _with_groups(data: Data, groups: Groups) -> Data:
    if data.group is not None:
        return _by_label(data, groups) if data.group_labels or groups.labels else data
    if len(groups.plans) == 1:
        return data
    if data.stress is None or len(groups.levels()) != len(groups.plans):
        raise InputError(
            f"data: with {len(groups.plans)} plans, each row needs a group (the index or label of its plan), "
            "or a stress if every plan keeps one constant stress."
        )
    matches = _same_stress(data.stress[:, None], groups.stresses[None, :], 2)
    enforce([each_row(data, matches.sum(axis=1) == 1, "stress", "exactly one plan must have that stress")])
    return data.unchecked(group=matches.argmax(axis=1).astype(float), group_labels=groups.labels)


def _by_label(data: Data, groups: Groups) -> Data:
    if data.group_labels:
        # Stresses are checked against the plans, and so show up a wrong order.
        group, labels = groups.matched(data.group, data.group_labels, warning=data.stress is None)
        return data.unchecked(group=group, group_labels=labels)
    numbers = np.array([key if isinstance(key, float) else np.nan for key in map(label_of, groups.labels)])
    matches = data.group[:, None] == numbers[None, :]
    rule = (
        f"the plans have the labels {show(list(groups.labels))}. "
        "Give the rows those labels, or give the plans as a list"
    )
    enforce([each_row(data, matches.any(axis=1), "group", rule)])
    group = namespace(matches).where(matches.any(axis=1), matches.argmax(axis=1), len(numbers))
    return data.unchecked(group=group.astype(float), group_labels=groups.labels)


def data_requirements(model: Lifetime, groups: Groups, data: Data) -> Iterator[Requirement]:
    """What must hold for the data to have come from these plans."""
    xp = namespace(groups, data)
    group = xp.zeros(len(data)) if data.group is None else data.group
    yield each_row(data, group < len(groups.plans), "group", f"there are only {len(groups.plans)} plan(s)")
    for plan in groups.plans:
        yield from plan.model_requirements(model)
    ends = xp.asarray([plan._latest_time for plan in groups.plans])
    own = ends[xp.minimum(group, len(ends) - 1).astype(int)]
    in_time = (data.count == 0) | (data.time <= own * (1 + ROUNDING))
    end = show(own[np.argmin(in_time)]) if is_concrete(in_time) else ""
    yield each_row(data, in_time, "time", f"the test ends at {end}. Check the end, and the unit of time")
    if model.discrete:
        rule = f"{model.law_at(groups.plans[0].stresses[0])} counts whole cycles"
        yield each_row(data, data.time == data.time.round(), "time", rule)
        for name in ("after", "entry"):
            if (times := getattr(data, name)) is not None:
                yield each_row(data, (times != times) | (times == times.round()), name, rule)
    if data.cause is not None and model.cause_names:
        for name in data.cause.names:
            rule = f"the model has no such cause. {suggestion(name, model.cause_names)[:-1]}"
            if name not in model.cause_names:
                yield each_row(data, data.cause != name, "cause", rule)
    if data.stress is not None:
        yield _stresses_follow_the_plan(groups, data)


def _stresses_follow_the_plan(groups: Groups, data: Data) -> Requirement:
    if data.stress.shape[1:] != groups.levels().shape[1:]:
        raise InputError("data: the rows and the plan have different numbers of stress variables.")
    # At a change time, either neighbouring stress may have been written down.
    follows = data.count == 0
    for (index, plan), factor in itertools.product(enumerate(groups.plans), (1, 1 + ROUNDING)):
        share = MISPRINT if plan._is_piecewise_constant else _AS_MEASURED
        same = _same_stress(data.stress, plan.profile.stresses_at(data.time * factor), 1, share)
        if plan.ramp_rate is not None:
            same |= _same_stress(
                data.stress,
                namespace(plan, data).asarray(plan.stresses)[step_at(plan.starts, data.time * factor)],
                1,
            )
        follows = follows | (same if data.group is None else same & (data.group == index))
    rule = (
        "the plan has another stress at that row's time. If times count from the start of each step, "
        f"read them with {Remedy('time_in_step', True)}; for a constant-stress test, "
        f"use {Remedy('ss.Groups.constant_from(data)')}"
    )
    if data.group_labels and not groups.labels:
        rule += (
            f". A list of plans must be in the order {show(list(data.group_labels))}; a dict goes by label"
        )
    return each_row(data, follows, "stress", rule)


def _same_stress(first: Numbers, second: Numbers, ndim: int, share: float = MISPRINT) -> Flags:
    same = abs(first - second) <= share * abs(second)
    return same.all(axis=-1) if same.ndim > ndim else same


def all_units_are_there(groups: Groups, data: Data) -> Requirement:
    """Leaving out the survivors is a common slip, and biases every estimate. One unit means not stated."""
    planned = groups.read("units")
    xp = namespace(planned, data)
    group = xp.zeros(len(data), int) if data.group is None else data.group.astype(int)

    def by_group(values: Numbers) -> Numbers:
        return (
            np.bincount(group, values, len(planned))
            if xp is np
            else jax.ops.segment_sum(values, group, len(planned))
        )

    counted = by_group(data.count)
    holds = (counted == planned) | (planned == 1)
    if data.entry is not None:
        # Units that failed before they could enter were never seen.
        holds |= (counted < planned) & (by_group(data.count * (data.entry > 0)) > 0)

    def complaint() -> InputError:
        index = np.argmin(holds)
        where = "" if data.group is None else f" in group {group_name(data.group_labels, index)}"
        cause = f"data: the rows hold {show(counted[index])} units{where}, but the plan has "
        cause += f"units={show(planned[index])}."
        if counted[index] > planned[index]:
            return InputError(f"{cause} Correct the plan's units.")
        return InputError(
            f"{cause} If the others survived, use ",
            Remedy("ss.with_survivors(data, plan)"),
            ". Otherwise correct the plan's units.",
        )

    return Requirement(holds, complaint)
