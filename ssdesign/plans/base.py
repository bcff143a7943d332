"""What one plan and several groups have in common, so that nothing need ask which it holds."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from jaxtyping import PyTree

from ..basics.component import Component
from ..numerics.arrays import Flag, Numbers, namespace


class Experiment(Component):
    """One `Plan`, or `Groups` of them. Its numbers are named by paths, such as "profile.rate"."""

    if TYPE_CHECKING:

        @property
        def plans(self) -> Sequence[Any]: ...

    @property
    def _has_steps(self) -> bool:
        """Whether each group has a list of `stresses` and `change_times`, even if it ramps between them."""
        return all(plan.profile.set_points is not None for plan in self.plans)

    @property
    def _is_piecewise_constant(self) -> bool:
        """Whether each group's stress is constant within its steps, which spares all integration of it."""
        return all(plan.profile.step_stresses is not None for plan in self.plans)

    @property
    def _steps_over(self) -> Flag | bool:
        """Which steps lie in the past. None does before the test has begun."""
        return False

    def read(self, path: str) -> Numbers:
        """The numbers at a path."""
        return functools.reduce(_entry, keys_of(path), self)

    def changed(self, values: Mapping[str, Numbers]) -> Self:
        """A copy with other numbers at some paths, unchecked."""
        changed = self
        for path, value in values.items():
            changed = _replaced(changed, keys_of(path), value)
        return changed


def keys_of(path: str) -> list[str | int]:
    """The names and indices in a path such as "plans[0].profile.rate"."""
    return [int(key) if key.isdigit() else key for key in re.findall(r"\w+", path)]


def _entry(holder: PyTree, key: str | int) -> PyTree:
    return holder[key] if isinstance(key, int) else getattr(holder, key)


def _replaced(holder: PyTree, keys: list[str | int], value: Numbers) -> PyTree:
    if not keys:
        return value
    key, inner = keys[0], _replaced(_entry(holder, keys[0]), keys[1:], value)
    if isinstance(key, str):
        return holder.unchecked(**{key: inner})
    if isinstance(holder, tuple | list):
        return (*holder[:key], inner, *holder[key + 1 :])
    place = (np.arange(len(holder)) == key).reshape((-1,) + (1,) * (holder.ndim - 1))
    return namespace(holder, inner).where(place, inner[None], holder)
