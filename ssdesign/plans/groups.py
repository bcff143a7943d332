"""Tests in which groups of units run on different profiles."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ..basics.component import convert
from ..basics.errors import InputError, expect, suggestion, warn
from ..basics.labels import are_serial, distinct_labels, label_of
from ..basics.text import MISPRINT, show
from ..lifetimes.base import Lifetime
from ..lifetimes.curve import HazardCurve
from ..numerics.arrays import Number, Numbers, is_concrete, namespace
from ..observations.data import Data, DataColumn, coincide
from ..profiles.base import Levels
from .base import Experiment
from .plan import Plan


class Groups(Experiment):
    """Several plans that run side by side, each with its own units.

    Args:
        plans: A dict from each group's label to its plan, or a list in the order of the groups' indices.
        labels: With a list, what its groups are called. Data are matched to labels whatever their case.

    Raises:
        InputError: If the labels cannot be told apart, or the plans have different stress variables.
    """

    plans: Sequence[Plan]
    labels: tuple[str, ...] = eqx.field(static=True)

    def __init__(self, plans: Sequence[Plan] | Mapping[Any, Plan], *, labels: Sequence[str] = ()) -> None:
        if isinstance(plans, Mapping):
            labels, plans = list(plans.keys()), list(plans.values())
        if not isinstance(plans, list | tuple) or not plans:
            raise InputError(
                f"plan must be a Plan, or a list or dict of them with one for each group, but got {plans!r}."
            )
        self.plans, self.labels = tuple(plans), distinct_labels(labels, "Groups: labels")

    @classmethod
    def constant(cls, stresses: Levels, *, units: Numbers, end: Numbers = np.inf, **options: PyTree) -> Self:
        """A constant-stress test: a one-step plan at each stress.

        Args:
            stresses: The stress of each group.
            units: The units in a group: one number for all, or one for each.
            end: When a group stops: one time for all, or one for each. By default there is no limit.
            **options: As for `Plan`, such as `censoring`. They hold for every group.

        Returns:
            The groups, in the order of the stresses.
        """
        stresses = convert(stresses, "Groups.constant: stresses", (1, 2))
        columns = {"units": convert(units, "units", (1, 0)), "end": convert(end, "end", (1, 0))}
        for name, column in columns.items():
            if column.ndim and len(column) != len(stresses):
                raise InputError(f"Groups.constant: {name} must be one number, or one for each stress.")
        return cls(
            [
                Plan(
                    stress[None],
                    **{name: c[index] if c.ndim else c for name, c in columns.items()},
                    **options,
                )
                for index, stress in enumerate(stresses)
            ]
        )

    @classmethod
    def constant_from(cls, data: Data) -> Self:
        """The constant-stress test that the `stress` column of the data describes.

        Args:
            data: Rows with a stress each.

        Returns:
            A plan for each stress, from the lowest up. It ends when its last unit was seen, if some unit
            outlived the group's failures.

        Raises:
            InputError: If the data have no stresses.
        """
        if data.stress is None:
            raise InputError("Groups.constant_from needs data with a stress column.")
        stresses = np.unique(data.stress, axis=0)
        members = []
        for stress in stresses:
            same = abs(data.stress - stress[None]) <= MISPRINT * abs(stress[None])
            members.append(same.reshape(len(data), -1).all(axis=1))
        # Stresses that differ only by rounding find the same rows.
        firsts = np.sort(np.unique([rows.argmax() for rows in members], return_index=True)[1])
        stresses, members = stresses[firsts], [members[index] for index in firsts]
        lasts = [np.max(data.time[rows]) for rows in members]
        censored = [
            np.any(rows & ~data.failed & coincide(data.time, last))
            for rows, last in zip(members, lasts, strict=True)
        ]
        return cls.constant(
            stresses,
            units=[data.count[rows].sum() for rows in members],
            end=np.where(censored, lasts, np.inf),
        )

    def finish(self) -> None:
        for plan in self.plans:
            expect(plan, Plan, "Groups: each plan")
        if len({plan.levels().shape[1:] for plan in self.plans}) > 1:
            raise InputError("Groups: every plan must have the same number of stress variables.")
        if self.labels and len(self.labels) != len(self.plans):
            raise InputError(f"Groups: {len(self.plans)} plans need as many labels, but got {self.labels}.")

    def shown_fields(self) -> dict[str, object]:
        return {"plans": dict(zip(self.labels, self.plans, strict=True)) if self.labels else self.plans}

    def matched(
        self, group: DataColumn, labels: tuple[str, ...], warning: bool = True
    ) -> tuple[DataColumn, tuple[str, ...]]:
        """Rows whose `group` is an index among `labels`, as indices among the plans and their labels."""
        if not self.labels:
            if warning and not _order_is_plain(group, labels, len(self.plans)):
                warn(
                    "The plans are a list, so they are matched with the groups in the order "
                    f"{show(list(labels))}. If that is not theirs, key them by label: "
                    f"{{{labels[0]!r}: plan, ...}}, or labels = [...] in a study."
                )
            return group, labels
        places = {label_of(label): place for place, label in enumerate(self.labels)}
        for index, label in enumerate(labels):
            if label_of(label) not in places and (not is_concrete(group) or index in group):
                raise InputError(f"No plan has the group's label {label!r}. {suggestion(label, self.labels)}")
        found = np.array([places.get(label_of(label), 0) for label in labels], float)
        return namespace(group).asarray(found)[group.astype(int)], self.labels

    @property
    def stresses(self) -> Levels:
        """The stresses of all steps, group after group."""
        return namespace(self).concatenate([plan.stresses for plan in self.plans])

    @property
    def units(self) -> Number:
        """The number of units in all groups."""
        return sum(plan.units for plan in self.plans)

    def levels(self, model: Lifetime | None = None) -> Levels:
        """Stresses that stand for all the profiles."""
        return namespace(self, model).concatenate([plan.levels(model) for plan in self.plans])

    def _curve(self, model: Lifetime) -> HazardCurve:
        """The curves of all groups, joined so that one index finds any step."""
        first, *others = (plan._curve(model) for plan in self.plans)
        return first.beside(others) if others else first

    def read(self, path: str) -> Numbers:
        """The numbers at a path. "units" lists each group's."""
        if path == "units":
            return namespace(self).stack([plan.units for plan in self.plans], axis=-1)
        return super().read(path)

    def unchecked(self, **changes: PyTree) -> Self:
        plans, labels, first = list(changes.pop("plans", self.plans)), changes.pop("labels", self.labels), 0
        for index, plan in enumerate(plans if changes else ()):
            places = {"units": index, "stresses": slice(first, first + len(plan.starts))}
            plans[index] = plan.unchecked(**{name: values[places[name]] for name, values in changes.items()})
            first += len(plan.starts)
        return super().unchecked(plans=tuple(plans), labels=labels)


AnyPlan: TypeAlias = Plan | Groups
PlanLike: TypeAlias = AnyPlan | Sequence[Plan] | Mapping[Any, Plan]


def _order_is_plain(group: DataColumn, labels: tuple[str, ...], plans: int) -> bool:
    """Whether anyone would list the plans of these groups in the order of their labels."""
    if len(labels) != plans or are_serial(labels):
        return len(labels) >= plans  # too few plans are refused
    # Numbers such as temperatures are listed upwards, unless the data go another way.
    numbers = all(isinstance(label_of(label), float) for label in labels)
    if numbers and is_concrete(group):
        return bool(np.all(np.diff(np.unique(group, return_index=True)[1]) > 0))
    return numbers or plans == 1


def as_groups(plan: PlanLike) -> Groups:
    """One plan, a list or dict of plans, or groups, as groups."""
    return plan if isinstance(plan, Groups) else Groups([plan] if isinstance(plan, Plan) else plan)


def with_each_plan(plan: AnyPlan, change: Callable[[Plan], Plan]) -> AnyPlan:
    """A plan, or groups, with a change made to each plan."""
    return jax.tree.map(change, plan, is_leaf=lambda part: isinstance(part, Plan))
