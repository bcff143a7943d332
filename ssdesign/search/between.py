"""Any one number of a plan, between bounds."""

import dataclasses
import re
from collections.abc import Iterator, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from ..basics.component import REAL, Component, Range, in_range, number, setting
from ..basics.errors import InputError, Requirement, suggestion
from ..basics.text import show
from ..lifetimes.base import Lifetime, stress_requirements
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Number, Vector
from ..numerics.newton import Box
from ..plans.base import keys_of
from ..plans.groups import AnyPlan
from .base import Space, Variables
from .time_scales import log_medians

_SPAN = 4.0  # the whole range is a few Newton steps wide
_SCAN_POINTS = 16, 64  # fewer than for a change time, whose range has no bounds


class Between(Variables[AnyPlan]):
    """Vary any one number of a plan between bounds.

    List several to vary them together, or with `ChangeTimes`.

    Args:
        path: The number's name, as in Python: "profile.rate", "end", "stresses[0]", "censoring.shares[0]", or
            for groups "plans[1].profile.rate". It cannot be a count, such as the units.
        lower: Its least value.
        upper: Its greatest value, above `lower`.
    """

    path: str = setting()
    lower: Number = number(REAL)
    upper: Number = number(REAL)
    keeps_plans_valid = False

    def finish(self) -> None:
        if not (isinstance(self.path, str) and re.fullmatch(r"[A-Za-z]\w*(\.\w+|\[\d+\])*", self.path)):
            raise InputError(
                f"Between: path must read like 'profile.rate' or 'stresses[0]', but got {self.path!r}."
            )

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(self.lower < self.upper, lambda: f"{self}: lower must lie below upper.")

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        """The path."""
        return (self.path,)

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        within = self._range_in(plan)
        for name in ("lower", "upper"):
            yield in_range(getattr(self, name), within, f"Between({self.path!r}): {name}")

    def model_requirements(self, model: Lifetime, plan: AnyPlan) -> Iterator[Requirement]:
        keys = keys_of(self.path)
        owner = plan.read(f"plans[{keys[1] if keys[0] == 'plans' else 0}]")
        on_ticks = owner._time_grain(model) is not None and not {"end", "change_times"}.isdisjoint(keys)
        if on_ticks or (model.discrete and "inspections" in keys):
            raise InputError(
                f"Between varies {self.path!r} freely, but with cycles or periodic inspections that time "
                "moves in whole steps. Compare a few values with ss.sweep instead."
            )
        for bound in (self.lower, self.upper):
            yield from stress_requirements(
                model, plan.changed({self.path: bound}).levels(), f"Between({self.path!r}): the stresses"
            )

    def space(self, planning: Belief, plan: AnyPlan) -> Space:
        # Between positive bounds the log scale resolves both ends.
        positive = self.lower > 0
        lower, upper = (
            jnp.where(positive, jnp.log(jnp.where(positive, x, 1.0)), x) for x in (self.lower, self.upper)
        )

        def apply(plan: AnyPlan, x: Vector) -> AnyPlan:
            place = lower + (upper - lower) * x[0] / _SPAN
            value = jnp.where(positive, jnp.exp(jnp.where(positive, place, 0.0)), place)
            # On a bound the value is that bound, to the last digit.
            exact = jnp.where(x[0] <= 0, self.lower, jnp.where(x[0] >= _SPAN, self.upper, value))
            return plan.changed({self.path: value + jax.lax.stop_gradient(exact - value)})

        box = Box(jnp.zeros(1), jnp.full(1, _SPAN))
        return Space(box, apply, lambda _, unit: _SPAN * unit, _SCAN_POINTS, kinked=True)

    def roomiest(self, planning: Belief, plan: AnyPlan) -> AnyPlan:
        model = planning.examples()[0]
        lives = [
            log_medians(model, plan.changed({self.path: x}).levels()).sum() for x in (self.lower, self.upper)
        ]
        return plan.changed({self.path: jnp.where(lives[0] > lives[1], self.lower, self.upper)})

    def _range_in(self, plan: AnyPlan) -> Range:
        """Follow the path to one real number, and give the values that its field may take."""
        holder: PyTree = plan
        within = REAL
        for key in keys_of(self.fields[0]):
            if isinstance(holder, Component):
                entries: Mapping = holder.shown_fields() | Component.shown_fields(holder)
                field = next((each for each in dataclasses.fields(holder) if each.name == key), None)
                within = ((field and holder.declaration(field)) or {}).get("range", REAL)
            else:
                entries = (
                    dict(enumerate(holder)) if isinstance(holder, tuple | list) or np.ndim(holder) else {}
                )
            if key not in entries:
                advice = suggestion(key, map(str, entries))
                raise InputError(
                    f"Between: the plan has no number {self.path!r}, as it lacks '{key}' there. {advice}"
                )
            holder = entries[key]
        if isinstance(holder, Component | tuple | list | str) or np.ndim(holder):
            raise InputError(f"Between: {self.path!r} must name one number, but names {show(holder)}.")
        if within.whole or isinstance(holder, int):
            raise InputError(
                f"Between: {self.path!r} is a whole number. For the units, use Budget or Shares."
            )
        return within
