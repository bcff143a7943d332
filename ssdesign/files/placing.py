"""Rows of a file, placed in the steps of a plan."""

from typing import NamedTuple

import numpy as np

from ..basics.errors import InputError
from ..basics.text import MISPRINT, show
from ..plans.groups import Groups
from ..profiles.base import ROUNDING
from .tables.table import Column, Table


class Parsed(NamedTuple):
    """A column and the numbers read from it."""

    column: Column
    values: np.ndarray


class Placed(NamedTuple):
    """For each row, its step's start, stop and stress."""

    start: np.ndarray
    stop: np.ndarray
    stress: np.ndarray


def group_of_rows(table: Table, groups: Groups, group: Parsed | None, stress: Parsed | None) -> np.ndarray:
    """The index of each row's plan."""
    plans = len(groups.plans)
    if group is not None:
        table.require(group.values < plans, group.column, f"there are only {plans} plan(s)")
        return group.values.astype(int)
    if plans == 1:
        return np.zeros(len(table.lines), int)
    if stress is None or len(groups.levels()) != plans:
        raise InputError(f"with {plans} plans, each row needs a group. Name its column with group=.")
    matches = _matches(stress, groups)
    table.require(matches.sum(axis=1) == 1, stress.column, "exactly one plan must have that stress")
    return matches.argmax(axis=1)


def place(
    table: Table, groups: Groups, group: np.ndarray, step: Parsed | None, stress: Parsed | None
) -> Placed:
    """Each row's step, from its step number or else from its stress."""
    for plan in groups.plans:
        plan.expect_steps("A column of steps, or time_in_step=True,")
    sizes = np.array([len(plan.stresses) for plan in groups.plans])
    if step is not None:
        first = 0 if step.values.min() == 0 else 1
        if first == 0:
            table.notes.append("Steps were taken to be numbered from 0.")
        own = step.values - first
        table.require(
            (own >= 0) & (own < sizes[group]) & (own == own.round()), step.column, "no step has that number"
        )
        index = (np.cumsum(sizes) - sizes)[group] + own.astype(int)
    elif stress is not None:
        matches = _matches(stress, groups) & (group[:, None] == np.repeat(range(len(sizes)), sizes)[None, :])
        table.require(
            matches.any(axis=1),
            stress.column,
            f"the plan's stresses are {show(groups.stresses)}. "
            f"If the column numbers the steps, give step={stress.column.header!r}",
        )
        rule = "several steps have that stress. Add a column of step numbers, and name it with step="
        table.require(matches.sum(axis=1) == 1, stress.column, rule)
        index = matches.argmax(axis=1)
    else:
        raise InputError("time_in_step=True needs each row's step. Name its column with stress= or step=.")
    starts = np.concatenate([plan.starts for plan in groups.plans])
    stops = np.concatenate(
        [[*plan.change_times, end] for plan, end in zip(groups.plans, _ends(groups), strict=True)]
    )
    return Placed(starts[index], stops[index], np.asarray(groups.stresses)[index])


def since_start(table: Table, time: Parsed, placed: Placed) -> Parsed:
    """Times within steps as times since the start of the test."""
    total, slack = placed.start + time.values, _slack(table, time)
    table.require(~(time.values < 0), time.column, "a time cannot be negative")
    table.require(
        ~np.isfinite(total) | (total <= placed.stop * (1 + slack)),
        time.column,
        "its step is shorter than that. If times count from the start of the test, remove time_in_step=True",
    )
    at_stop = np.isfinite(total) & (total >= placed.stop * (1 - slack))
    return Parsed(time.column, np.where(at_stop, placed.stop, total))


def check_within_steps(table: Table, time: Parsed, placed: Placed) -> None:
    """Raise for a time outside the step that its row names."""
    slack = _slack(table, time)
    inside = (time.values >= placed.start * (1 - slack)) & (time.values <= placed.stop * (1 + slack))
    rule = (
        "that is outside the row's step. If times count from the start of each step, give time_in_step=True"
    )
    table.require(inside, time.column, rule)


def check_order_of_steps(table: Table, time: Parsed, step: Parsed) -> None:
    """Without a plan, raise for a time that comes before one in an earlier step."""
    order = np.lexsort((time.values, step.values))
    rising = np.empty(len(order), bool)
    rising[order] = time.values[order] >= np.maximum.accumulate(time.values[order])
    rule = (
        "an earlier step has a later time. "
        "If times count from the start of each step, give plan= and time_in_step=True"
    )
    table.require(rising, time.column, rule)


def check_ends(table: Table, time: Parsed, groups: Groups, group: np.ndarray) -> None:
    """Raise for a time past the end of its plan."""
    ends = np.array(_ends(groups))[group]
    in_time = time.values <= ends * (1 + _slack(table, time))
    rule = f"the test ends at {show(ends[np.argmin(in_time)])}. Check the end, and the unit of time"
    table.require(in_time, time.column, rule)


def _slack(table: Table, time: Parsed) -> float:
    return max(ROUNDING, table.rounding(time.column))


def _ends(groups: Groups) -> list[float]:
    return [np.inf if plan.censoring.runs_past_end else float(plan.end) for plan in groups.plans]


def _matches(stress: Parsed, groups: Groups) -> np.ndarray:
    """Whether each row has the stress of each step."""
    rows = stress.values.reshape(len(stress.values), -1)
    levels = np.asarray(groups.stresses).reshape(len(groups.stresses), -1)
    return np.stack(
        [(abs(rows - level[None]) <= MISPRINT * abs(level[None])).all(axis=1) for level in levels], 1
    )
