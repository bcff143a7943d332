"""Rows of a file, placed in the groups and steps of a plan. Columns of numbers here hold their values."""

from typing import NamedTuple, Self

import numpy as np

from ..basics.labels import label_of, numbered_groups
from ..basics.text import MISPRINT, show
from ..plans.groups import Groups
from ..profiles.base import ROUNDING
from .columns.cause_names import name_in
from .columns.headers import bare
from .messages import complaint, listed
from .questions import Answer
from .tables.table import Column

IN_STEP = "if times count from the start of each step"


def groups_in(column: Column, plans: Groups | None, has_stress: bool) -> tuple[Column, tuple[str, ...]]:
    """The index of each row's plan, and the labels that the indices stand for, if the cells are labels."""
    column.require(column.each(lambda cell: cell != "", bool), "each row needs a group")
    forms = set(map(label_of, column.distinct))
    whole = all(isinstance(form, float) and form >= 0 and form.is_integer() for form in forms)
    keyed = plans is not None and bool(plans.labels)
    if whole and not keyed and (0 in forms or bare(column.header) == "group index"):
        return column.holding(column.each(label_of)), ()
    labels, index = numbered_groups(column.each(lambda cell: name_in(cell) or str(cell), object).tolist())
    if plans is not None:
        index, labels = plans.matched(index, labels, warning=not has_stress)
    if not keyed:
        shown = listed(f"{label} = {place}" for place, label in enumerate(labels))
        column.table.notes.append(
            f"Groups were numbered for a list of plans: {shown}. Plans in a dict are matched by label."
        )
    return column.holding(index), labels


def group_of_rows(groups: Groups, rows: int, group: Column | None, stress: Column | None) -> np.ndarray:
    """The index of each row's plan."""
    plans = len(groups.plans)
    if group:
        group.require(group.values < plans, f"there are only {plans} plan(s)")
        return group.values.astype(int)
    if plans == 1:
        return np.zeros(rows, int)
    if stress is None or len(groups.levels()) != plans:
        raise complaint("with {} plans, each row needs a group. Name its column with {group}.", plans)
    matches = _matches(stress, groups)
    stress.require(matches.sum(axis=1) == 1, "exactly one plan must have that stress")
    return matches.argmax(axis=1)


class RowSteps(NamedTuple):
    """For each row, its step's start, stop and stress."""

    start: np.ndarray
    stop: np.ndarray
    stress: np.ndarray

    @classmethod
    def of(cls, groups: Groups, group: np.ndarray, step: Column | None, stress: Column | None) -> Self:
        """Each row's step, from its step number or else from its stress."""
        for plan in groups.plans:
            plan.expect_steps("A column of steps, or time_in_step=True,")
        sizes = np.array([len(plan.stresses) for plan in groups.plans])
        if step:
            first = 0 if step.values.min() == 0 else 1
            if first == 0:
                step.table.notes.append("Steps were taken to be numbered from 0.")
            own = step.values - first
            step.require((own >= 0) & (own < sizes[group]) & (own == own.round()), "no step has that number")
            index = (np.cumsum(sizes) - sizes)[group] + own.astype(int)
        elif stress:
            matches = _matches(stress, groups) & (group[:, None] == np.repeat(range(len(sizes)), sizes)[None])
            answers = [Answer(f"if {stress} numbers the steps", step=stress.header)]
            rule: object = f"the plan's stresses are {show(groups.stresses)}"
            stress.require(matches.any(axis=1), rule, answers=answers)
            rule = complaint(
                "several steps have that stress. Add a column of step numbers, and name it with {step}"
            )
            stress.require(matches.sum(axis=1) == 1, rule)
            index = matches.argmax(axis=1)
        else:
            raise complaint(
                "time_in_step=True needs each row's step. Name its column with {stress} or {step}."
            )
        starts = np.concatenate([plan.starts for plan in groups.plans])
        stops = np.concatenate(
            [[*plan.change_times, end] for plan, end in zip(groups.plans, _ends(groups), strict=True)]
        )
        return cls(starts[index], stops[index], np.asarray(groups.stresses)[index])

    def since_start(self, time: Column) -> Column:
        """Times within steps as times since the start of the test."""
        total = self.start + time.values
        time.require(~(time.values < 0), "a time cannot be negative")
        time.require(
            ~np.isfinite(total) | (total <= self.stop * (1 + _slack(time))),
            "its step is shorter than that",
            answers=[Answer("if times count from the start of the test", time_in_step=None)],
        )
        at_stop = np.isfinite(total) & (total >= self.stop * (1 - _slack(time)))
        return time.holding(np.where(at_stop, self.stop, total))

    def check_within(self, time: Column) -> None:
        """Raise for a time outside the step that its row names."""
        slack = _slack(time)
        inside = (time.values >= self.start * (1 - slack)) & (time.values <= self.stop * (1 + slack))
        time.require(inside, "that is outside the row's step", answers=[Answer(IN_STEP, time_in_step=True)])


def check_order_of_steps(time: Column, step: Column) -> None:
    """Without a plan, raise for a time that comes before one in an earlier step."""
    order = np.lexsort((time.values, step.values))
    rising = np.empty(len(order), bool)
    rising[order] = time.values[order] >= np.maximum.accumulate(time.values[order])
    answers = [Answer(IN_STEP, plan=..., time_in_step=True)]
    time.require(rising, "an earlier step has a later time", answers=answers)


def check_ends(time: Column, groups: Groups, group: np.ndarray) -> None:
    """Raise for a time past the end of its plan."""
    ends = np.array(_ends(groups))[group]
    in_time = time.values <= ends * (1 + _slack(time))
    rule = f"the test ends at {show(ends[np.argmin(in_time)])}. Check the end, and the unit of time"
    time.require(in_time, rule)


def _slack(time: Column) -> float:
    return max(ROUNDING, time.rounding)


def _ends(groups: Groups) -> list[float]:
    return [float(plan._latest_time) for plan in groups.plans]


def _matches(stress: Column, groups: Groups) -> np.ndarray:
    """Whether each row has the stress of each step."""
    rows = stress.values.reshape(len(stress.values), -1)
    levels = np.asarray(groups.stresses).reshape(len(groups.stresses), -1)
    return np.stack(
        [(abs(rows - level[None]) <= MISPRINT * abs(level[None])).all(axis=1) for level in levels], 1
    )
