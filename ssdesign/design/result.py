"""The result of a search for the best plan."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..basics.errors import InputError
from ..basics.labels import group_name
from ..basics.status import Result, Status
from ..basics.text import Summary, plain, show
from ..criteria.base import Criterion
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Planning, as_belief
from ..numerics.arrays import Scalar
from ..plans.groups import AnyPlan, as_groups
from ..plans.plan import Plan
from ..plans.timetable import digits_for, profile_of, stresses_in_words
from ..profiles.base import ByStep
from ..search.base import Variables
from ..search.constraints import Constraint
from ..search.removals import MOST_ENUMERATED, PATH, number_of_candidates
from .forecasting import forecast
from .notes import notes_on, steps_to_skip


class Design(Result):
    """The best plan that `ss.optimize` found. It prints as a table that a lab can follow.

    Attributes:
        plan: That plan, or those groups.
        value: The criterion there. For a `Maximin` it is one over the worst efficiency.
        standard_error: The square root of `value`: for a `Variance`, the standard error of its target.
        expected_failures: In each step, group after group.
        converged: Whether this is the optimum that was asked for.
        status: A `Status`, which says why if it is not.
        notes: Why the search failed, or what deserves doubt in its plan, as sentences.
        varied: The paths of the plan's numbers that the search chose.
        model: The planning values.
        criterion: What was minimised.
        vary: What was free to change.
        constraints: What had to hold.
    """

    plan: AnyPlan
    value: Scalar
    expected_failures: ByStep
    model: Planning
    criterion: Criterion
    vary: tuple[Variables, ...]
    constraints: tuple[Constraint, ...]

    @property
    def standard_error(self) -> Scalar:
        """The square root of `value`: for a `Variance`, the standard error of its target."""
        return jnp.sqrt(self.value)

    @property
    def varied(self) -> tuple[str, ...]:
        """The paths of the plan's numbers that the search chose."""
        return tuple(field for variables in self.vary for field in variables.fields)

    @property
    def notes(self) -> list[str]:
        """Why the search failed, or what deserves doubt in its plan. They are printed with the design.

        Raises:
            InputError: For a batch of designs, or under `jit`.
        """
        if not self.is_single:
            raise InputError("notes needs one design, outside jit and vmap.")
        return notes_on(self.model, self.plan, self.expected_failures, self.status)

    @property
    def _skipped(self) -> list[np.ndarray]:
        """For each group, the steps to leave out."""
        return steps_to_skip(self.model, self.plan, self.expected_failures, self.status)

    def _ending(self, notes: list[str]) -> str:
        """The status in words. Where a failure has a known cause, the status's usual advice would mislead."""
        if self.converged or not notes:
            return str(self.status)
        return f"{str(self.status).partition(':')[0]}. {' '.join(notes)}".removesuffix(".")

    def expect_unstarted(self, purpose: str) -> None:
        """Raise if this is the design of a test that is already under way."""

    def as_dict(self) -> dict[str, Any]:
        """The figures of a single design as plain numbers, with None for any that is not finite."""
        figures = {"expected_failures": plain(self.expected_failures), "value": plain(self.value)}
        notes = self.notes
        remarks = {"notes": notes, "message": self._ending(notes)} if notes else {}
        return profile_of(self.plan) | figures | super().as_dict() | remarks

    def summary(self) -> Summary:
        """The plan as a table that a lab can follow, with the precision to expect."""
        notes = self.notes
        status = {"Note": " ".join(notes)} if notes and self.converged else {}
        status["Status"] = self._ending(notes)
        if self.status == Status.INVALID_INPUT:
            return Summary("NOT AN OPTIMAL PLAN", facts=status)
        plans = jax.device_get(self.plan.plans)
        grouped = self.plan.plans[0] is not self.plan
        failures = iter(np.asarray(self.expected_failures))
        rows = [
            [
                *(
                    [group_name(as_groups(self.plan).labels, group, 1), show(plan.units, 6)]
                    if grouped
                    else []
                ),
                *row[:4],
                f"{next(failures):.2f}",
                row[4],
            ]
            for group, (plan, skipped) in enumerate(zip(plans, self._skipped, strict=True))
            for row in _step_rows(plan, skipped)
        ]
        # A jump is a step of no length, and so is a knot past the end.
        lasting = np.concatenate(
            [(plan.durations > 0) | (plan.profile.set_points is not None) for plan in plans]
        )
        rows = [row for row, lasts in zip(rows, lasting, strict=True) if lasts]
        header = ["Group", "Units"] * grouped + [
            "Step",
            "Stress",
            "Start",
            "End",
            "Expected failures",
            "",
        ]
        verdict = "Optimal plan" if self.converged else "NOT AN OPTIMAL PLAN"
        title = f"{verdict} for {show(self.plan.units, 8)} units"
        return Summary(
            title,
            header,
            rows,
            as_belief(self.model).report(float(self.value), self.criterion.report)
            | self._scheme_lines()
            | status,
        )

    def _scheme_lines(self) -> dict[str, str]:
        plan = self.plan.plans[0]
        parts = {
            "Profile": plan.profile if plan.profile.set_points is None else None,
            "Ramp rate": None if plan.ramp_rate is None else plan.ramp_rate.tolist(),
            "Censoring": plan.censoring if plan.censoring.withdraws else None,
            "Inspections": plan.inspections,
            "Given": plan.given,
        }
        lines = {label: repr(part) for label, part in parts.items() if part is not None}
        if PATH in self.varied:
            count = number_of_candidates(plan.read(PATH))
            lines["Removals"] = (
                f"the best of all {count:,} candidates"
                if count <= MOST_ENUMERATED
                else "from a local search, as there are too many candidates to try all"
            )
        if self.constraints:
            lines["Constraints"] = ", ".join(map(repr, self.constraints))
        return lines | self._forecast_lines()

    def _forecast_lines(self) -> dict[str, str]:
        plan, lines = self.plan.plans[0], {}
        if (
            isinstance(self.model, Lifetime)
            and plan is self.plan
            and self.converged
            and (plan.censoring.withdraws or self.model.cause_names)
        ):
            expected = forecast(self.model, plan)
            for cause, failures in expected.by_cause.items():
                lines[f"Failures from {cause}"] = f"{show(failures, 3)} expected"
            if plan.censoring.by_the_clock and plan.censoring.withdraws:
                shares = show(expected.survivor_shares, 3)
                lines["Withdrawals"] = f"{show(expected.removed[:-1], 3)} expected, {shares} of the survivors"
            elif plan.censoring.withdraws and not np.isnan(expected.duration):
                lines["Expected length"] = show(expected.duration, 5)
        return lines


def _step_rows(plan: Plan, empty: np.ndarray) -> list[list[str]]:
    digits, times = digits_for(plan, empty), ["0"]
    for stop, skipped in zip(plan.stops, empty, strict=True):
        times.append(times[-1] if skipped else show(stop, digits))
    return [
        [str(step + 1), stress, times[step], times[step + 1], "skip" * bool(empty[step])]
        for step, stress in enumerate(stresses_in_words(plan))
    ]
