"""The result of a search for the best plan."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError
from ..basics.status import Result, Status
from ..basics.text import Description, Entry, show
from ..criteria.base import Criterion
from ..fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Planning, as_belief
from ..numerics.arrays import Scalar
from ..numerics.compilation import compiled
from ..plans.groups import AnyPlan
from ..plans.timetable import profile_of, step_table
from ..profiles.base import ByStep
from ..search.base import Variables
from ..search.constraints import Constraint
from ..search.removals import MOST_ENUMERATED, PATH, number_of_candidates
from .forecasting import forecast
from .notes import notes_on, steps_to_skip
from .problem import Problem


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
        if not self._is_single:
            raise InputError("notes needs one design, outside jit and vmap.")
        return notes_on(self.model, self.plan, self.expected_failures, self.status)

    @property
    def _one_model(self) -> Lifetime | None:
        """The planning values, unless they are in doubt."""
        return self.model if isinstance(self.model, Lifetime) else None

    @property
    def _skipped(self) -> list[np.ndarray]:
        """For each group, the steps to leave out."""
        return steps_to_skip(self.model, self.plan, self.expected_failures, self.status)

    def _ending(self, notes: list[str]) -> str:
        """The status in words. Where a failure has a known cause, the status's usual advice would mislead."""
        if self.converged or not notes:
            return str(self.status)
        return f"{str(self.status).partition(':')[0]}. {' '.join(notes)}".removesuffix(".")

    def _expect_unstarted(self, purpose: str) -> None:
        """Raise if this is the design of a test that is already under way."""

    def _description(self) -> Description:
        """The plan as a table that a lab can follow, with the precision to expect."""
        notes = self.notes
        note = {"Note": " ".join(notes)} if notes and self.converged else {}
        status = Entry("message", "Status", self._ending(notes))
        values = profile_of(self.plan) | {"expected_failures": self.expected_failures, "value": self.value}
        values |= {"notes": notes} if notes else {}
        if self.status == Status.INVALID_INPUT:
            return Description("NOT AN OPTIMAL PLAN", facts=[status], values=values)
        verdict = "Optimal plan" if self.converged else "NOT AN OPTIMAL PLAN"
        return Description(
            f"{verdict} for {show(self.plan.units, 8)} units",
            [lambda: step_table(self.plan, {"Expected failures": self.expected_failures}, self._skipped)],
            [self._precision_lines, self._scheme_lines, self._forecast_lines, note, status],
            values,
        )

    def _precision_lines(self) -> dict[str, str]:
        return as_belief(self.model).report(float(self.value), self.criterion.report)

    def _scheme_lines(self) -> dict[str, str]:
        plan = self.plan.plans[0]
        parts = {
            "Profile": None if plan._has_steps else plan.profile,
            "Ramp rate": None if plan.ramp_rate is None else plan.ramp_rate.tolist(),
            "Censoring": None if plan._is_type_one else plan.censoring,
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
        return lines

    def _forecast_lines(self) -> dict[str, str]:
        model, plan = self._one_model, self.plan.plans[0]
        if model is None or plan is not self.plan or not self.converged:
            return {}
        if plan._is_type_one and not model.cause_names:
            return {}
        expected = forecast(model, plan)
        lines = {f"Failures from {cause}": f"{show(n, 3)} expected" for cause, n in expected.by_cause.items()}
        if plan._withdraws_at_changes:
            shares = show(expected.survivor_shares, 3)
            lines["Withdrawals"] = f"{show(expected.removed[:-1], 3)} expected, {shares} of the survivors"
        elif not (plan._is_type_one or np.isnan(expected.duration)):
            lines["Expected length"] = show(expected.duration, 5)
        return lines


def failures_by_cause(planning: Planning, plan: AnyPlan) -> dict[str, np.ndarray]:
    """The failures to expect of each cause in each step, if all the models have the same causes."""
    causes, *others = {model.cause_names for model in as_belief(planning).examples()}
    if others or not causes:
        return {}
    counts = _mean_failures(Problem.of(planning, jax.device_get(plan)).with_room_to_count())
    return dict(zip(causes, np.asarray(counts).T, strict=True))


@compiled
def _mean_failures(problem: Problem) -> Float[Array, "steps causes"]:
    belief, nodes = problem.belief, REFINEMENT * SEARCH_NODES
    counts = belief.each(lambda model: ExpectedTest(model, problem.plan, nodes).failures_by_cause)
    return belief.average(counts.reshape(len(counts), -1)).reshape(counts.shape[1:])
