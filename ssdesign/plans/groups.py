"""Tests in which groups of units run on different profiles."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..component import Component, convert
from ..data import Data
from ..errors import InputError, expect
from ..models.course import Course
from ..models.model import Model
from ..numerics.arrays import namespace
from .plan import Plan


def _as_tuple(plans: Iterable[Plan]) -> tuple[Plan, ...]:
    if not isinstance(plans, list | tuple) or not plans:
        raise InputError(
            f"plan must be a Plan, or a list of them with one for each group, but got {plans!r}."
        )
    return tuple(plans)


class Groups(Component):
    """Several plans that run side by side, each with its own units."""

    plans: Sequence[Plan] = eqx.field(converter=_as_tuple)

    @classmethod
    def constant(cls, stresses: Any, *, units: Any, end: Any = np.inf, **options: Any) -> Self:
        """A constant-stress test: a one-step plan at each stress. `units` and `end` may differ by group."""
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

        A group ends when its last unit was seen, if some unit outlived the group's failures.
        """
        if data.stress is None:
            raise InputError("Groups.constant_from needs data with a stress column.")
        stresses, group = np.unique(data.stress, axis=0, return_inverse=True)
        members = [group.ravel() == index for index in range(len(stresses))]
        lasts = [np.max(data.time[rows]) for rows in members]
        censored = [
            np.any(rows & ~data.failed & (data.time == last))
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
        if len({plan.stresses.shape[1:] for plan in self.plans}) > 1:
            raise InputError("Groups: every plan must have the same number of stress variables.")

    @property
    def stresses(self) -> Any:
        """The stresses of all steps, group after group."""
        return namespace(self).concatenate([plan.stresses for plan in self.plans])

    @property
    def units(self) -> Any:
        """The number of units in all groups."""
        return sum(plan.units for plan in self.plans)

    def course(self, model: Model) -> Course:
        """The courses of all groups, joined so that one index finds any step."""
        courses = [plan.course(model) for plan in self.plans]
        arrays = ((course.log_scales, course.rates, course.entries, course.offsets) for course in courses)
        return Course(model.distribution, *map(jnp.concatenate, zip(*arrays, strict=True)))


def as_groups(plan: Any) -> Groups:
    """One plan, a list of plans, or groups, as groups."""
    return plan if isinstance(plan, Groups) else Groups([plan] if isinstance(plan, Plan) else plan)


def field_of(plan: Plan | Groups, name: str) -> Any:
    """A field that a search may vary. For groups, `units` lists each group's."""
    if isinstance(plan, Groups) and name == "units":
        return namespace(plan).stack([each.units for each in plan.plans], axis=-1)
    return getattr(plan, name)


def with_fields(plan: Any, **fields: Any) -> Any:
    """A plan, or groups, with other values for what `field_of` gives, unchecked."""
    if isinstance(plan, Plan):
        return plan.unchecked(**fields)
    plans, first = [], 0
    for index, each in enumerate(plan.plans):
        places = {"units": index, "stresses": slice(first, first + len(each.stresses))}
        plans.append(each.unchecked(**{name: values[places[name]] for name, values in fields.items()}))
        first += len(each.stresses)
    return plan.unchecked(plans=tuple(plans))
