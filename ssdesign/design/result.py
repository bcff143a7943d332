"""The result of a search for the best plan."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..models.model import Model
from ..plans.plan import Plan
from ..plans.stepwise import Stepwise, TypeI
from ..status import Result, Status
from ..text import plain, show, table
from .criteria import Criterion
from .forecasting import forecast

_EMPTY = 1e-9  # of the time at which the step ends, or of the next step's length


class Design(Result):
    """The best plan that was found, the criterion's `value` there, and a `status`."""

    plan: Plan
    value: jax.Array
    expected_failures: jax.Array
    model: Model
    criterion: Criterion
    varied: tuple[str, ...] = eqx.field(static=True)

    @property
    def standard_error(self) -> jax.Array:
        """The square root of `value`: for a `Variance`, the standard error of its target."""
        return jnp.sqrt(self.value)

    def columns(self) -> dict[str, tuple[tuple[str, ...], jax.Array]]:
        """The arrays that a sweep keeps, each with the names of its dimensions."""
        dimensions = {
            "change_times": ("change",),
            "stresses": ("step", "variable")[: self.plan.stresses.ndim],
        }
        varied = {name: (dimensions.get(name, ()), getattr(self.plan, name)) for name in self.varied}
        return varied | {"value": ((), self.value), "expected_failures": (("step",), self.expected_failures)}

    def as_dict(self) -> dict[str, Any]:
        """The figures of a single design as plain numbers, with None for any that is not finite."""
        figures = {
            "stresses": self.plan.stresses,
            "change_times": self.plan.change_times,
            "end": self.plan.end,
            "expected_failures": self.expected_failures,
            "value": self.value,
        }
        return {
            **{name: plain(value) for name, value in figures.items()},
            "units": int(self.plan.units),
            "converged": self.converged,
            "status": self.status.name.lower(),
            "message": str(self.status),
        }

    def __repr__(self) -> str:
        if not self.is_single:
            return eqx.tree_pformat(self)
        lines = {"Status": str(self.status)}
        if self.status == Status.INVALID_INPUT:
            return f"Status: {self.status}"
        lines = self.criterion.report(self.model, float(self.value)) | self._scheme_lines() | lines
        width = max(map(len, lines)) + 1
        title = "Optimal plan" if self.converged else "NOT AN OPTIMAL PLAN"
        return "\n".join(
            [
                f"{title} for {show(self.plan.units)} units",
                "",
                table(["Step", "Stress", "Start", "End", "Expected failures", ""], self._rows()),
                "",
                *(f"{label + ':':<{width}} {text}" for label, text in lines.items()),
            ]
        )

    def _scheme_lines(self) -> dict[str, str]:
        plan = self.plan
        parts = {"Censoring": plan.censoring, "Inspections": plan.inspections, "Given": plan.given}
        lines = {label: repr(part) for label, part in parts.items() if not isinstance(part, TypeI | None)}
        if self.status != Status.INFEASIBLE and not isinstance(plan.censoring, TypeI):
            expected = forecast(self.model, plan)
            if isinstance(plan.censoring, Stepwise):
                lines["Withdrawals"] = (
                    f"{show(expected.removed[:-1], 3)} expected, "
                    f"{show(expected.survivor_shares, 3)} of the survivors"
                )
            else:
                lines["Expected length"] = show(expected.duration, 5)
        return lines

    def _rows(self) -> list[list[str]]:
        plan = jax.device_get(self.plan)
        failures = np.asarray(self.expected_failures)
        finite = np.where(np.isfinite(plan.stops), plan.stops, plan.starts)
        empty = (plan.durations <= _EMPTY * np.max(finite)) & (self.status != Status.OK)
        digits = _digits_to_tell_apart(finite[~empty], plan.durations[~empty])
        times = [
            show(time, digits) if time > _EMPTY * np.max(finite) or not empty[0] else "0"
            for time in plan.stops
        ]
        return [
            [
                str(step + 1),
                show(plan.stresses[step]),
                start,
                stop,
                f"{failures[step]:.2f}",
                "skip" * bool(empty[step]),
            ]
            for step, (start, stop) in enumerate(zip(["0", *times], times, strict=False))
        ]


def _digits_to_tell_apart(stops: np.ndarray, durations: np.ndarray) -> int:
    """Five digits, or more if a step is too short to show in five, or a time too long."""
    if not len(stops) or not np.all(durations > 0):
        return 5
    needed = np.log10(np.max(stops / durations, initial=1.0)) + 3
    return int(min(15, max(5, np.ceil(needed), np.log10(np.max(stops, initial=1.0)) + 1)))
