"""The result of a search for the best plan."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..models.model import Model
from ..plans.groups import Groups, as_groups
from ..plans.stepwise import Stepwise, TypeI
from ..plans.timetable import digits_for, empty_steps, profile_of
from ..status import Result, Status
from ..text import Summary, plain, show
from .beliefs import Maximin, Planning
from .constraints import Constraint
from .criteria import Criterion
from .forecasting import forecast
from .variables import Variables


class Design(Result):
    """The best plan that was found, the criterion's `value` there, and a `status`."""

    plan: Any
    value: jax.Array
    expected_failures: jax.Array
    model: Planning
    criterion: Criterion
    vary: tuple[Variables, ...]
    constraints: tuple[Constraint, ...]

    @property
    def standard_error(self) -> jax.Array:
        """The square root of `value`: for a `Variance`, the standard error of its target."""
        return jnp.sqrt(self.value)

    @property
    def varied(self) -> tuple[str, ...]:
        """The fields of the plan that the search chose."""
        return tuple(field for variables in self.vary for field in variables.fields)

    def as_dict(self) -> dict[str, Any]:
        """The figures of a single design as plain numbers, with None for any that is not finite."""
        figures = {"expected_failures": plain(self.expected_failures), "value": plain(self.value)}
        return profile_of(self.plan) | figures | super().as_dict()

    def summary(self) -> Summary:
        """The plan as a table that a lab can follow, with the precision to expect."""
        status = {"Status": str(self.status)}
        if self.status == Status.INVALID_INPUT:
            return Summary("NOT AN OPTIMAL PLAN", facts=status)
        plans = jax.device_get(as_groups(self.plan).plans)
        failures = iter(np.asarray(self.expected_failures))
        rows = [
            [
                *([str(group + 1), show(plan.units, 6)] if isinstance(self.plan, Groups) else []),
                *row[:4],
                f"{next(failures):.2f}",
                row[4],
            ]
            for group, plan in enumerate(plans)
            for row in _step_rows(plan, self.status)
        ]
        header = ["Group", "Units"] * isinstance(self.plan, Groups) + [
            "Step",
            "Stress",
            "Start",
            "End",
            "Expected failures",
            "",
        ]
        verdict = "Optimal plan" if self.converged else "NOT AN OPTIMAL PLAN"
        title = f"{verdict} for {show(self.plan.units, 8)} units"
        return Summary(title, header, rows, self._value_lines() | self._scheme_lines() | status)

    def _value_lines(self) -> dict[str, str]:
        value = float(self.value)
        if isinstance(self.model, Model):
            return self.criterion.report(self.model, value)
        if isinstance(self.model, Maximin):
            return {"Planning values": repr(self.model), "Worst efficiency": f"{1 / value:.1%}"}
        return {
            "Planning values": f"{self.model!r}; the figures are averages",
            **self.criterion.report(None, value),
        }

    def _scheme_lines(self) -> dict[str, str]:
        plan = as_groups(self.plan).plans[0]
        parts = {"Censoring": plan.censoring, "Inspections": plan.inspections, "Given": plan.given}
        lines = {label: repr(part) for label, part in parts.items() if not isinstance(part, TypeI | None)}
        if self.constraints:
            lines["Constraints"] = ", ".join(map(repr, self.constraints))
        one_test = isinstance(self.model, Model) and not isinstance(self.plan, Groups)
        if one_test and self.converged and not isinstance(plan.censoring, TypeI):
            expected = forecast(self.model, plan)  # type: ignore[arg-type]
            if isinstance(plan.censoring, Stepwise):
                shares = show(expected.survivor_shares, 3)
                lines["Withdrawals"] = f"{show(expected.removed[:-1], 3)} expected, {shares} of the survivors"
            else:
                lines["Expected length"] = show(expected.duration, 5)
        return lines


def _step_rows(plan: Any, status: Status) -> list[list[str]]:
    empty = empty_steps(plan, status)
    digits, times = digits_for(plan, empty), ["0"]
    for stop, skipped in zip(plan.stops, empty, strict=True):
        times.append(times[-1] if skipped else show(stop, digits))
    return [
        [str(step + 1), show(stress, 6), times[step], times[step + 1], "skip" * bool(empty[step])]
        for step, stress in enumerate(plan.stresses)
    ]
