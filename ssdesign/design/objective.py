"""What a search minimises: one assessment of a plan from all the models that are believed in."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.component import requirements_of
from ..basics.errors import Requirement, all_hold
from ..fisher.information import ExpectedTest, Past
from ..fisher.regularity import is_regular
from ..fisher.routes import Route
from ..fisher.table import Accuracy
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Flag, Vector
from ..numerics.constrained import Scores
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ByStep
from .problem import Problem


class Assessment(NamedTuple):
    """How good a plan is. The scores are on the log scale of the criterion."""

    scores: Scores
    feasible: Flag
    excesses: list[Vector]  # of each constraint


class Report(NamedTuple):
    """All that the Hessian says of a plan."""

    assessment: Assessment
    failures: ByStep
    singular: Flag
    accurate: Flag
    covered: Flag  # by the route that the search took, and by the theory of the information


class Objective:
    """Scores plans for a problem. What depends on the models alone is worked out once."""

    def __init__(self, problem: Problem, route: type[Route] = Route) -> None:
        assert problem.criterion is not None
        self.problem, self.criterion, self.route = problem, problem.criterion, route
        fixed_stresses = not problem.varies("stresses", "profile")

        def prepare(model: Lifetime, past: Past | None) -> tuple[Route, PyTree]:
            own = route.of(model, problem.plan, past, problem.nodes, fixed_stresses)
            return own, self.criterion.prepare(model)

        self._prepared = problem.belief.each_batch(prepare, problem.past_of_each)

    def scores(self, plan: AnyPlan, accuracy: Accuracy) -> Scores:
        """The scores of a plan that a search tries."""
        return self._assess(plan, lambda route: route.expected(plan, accuracy), lambda *_: ())[0].scores

    def scores_and_failures(self, plan: AnyPlan) -> tuple[Scores, ByStep]:
        """The scores and the expected failures, with sound derivatives in every number of the problem."""
        assessment, failures = self._assess(
            plan, lambda route: route.expected(plan, Accuracy.DERIVATIVES), lambda test, *_: test.failures
        )
        return assessment.scores, self.problem.belief.average(failures)

    def report(self, plan: AnyPlan) -> Report:
        """The figures and the checks of a plan that is to be shown."""

        def checks(test: ExpectedTest, route: Route, prepared: PyTree) -> PyTree:
            singular = self.criterion._lacks_information(test, prepared)
            accurate = all_hold(test.accuracy())
            if not self.criterion.uses_chances:
                accurate &= jnp.isfinite(test.information.along_basis).all()
            return test.failures, singular, accurate, route.covers(test), is_regular(test)

        assessment, found = self._assess(plan, lambda route: route.reported(plan), checks)
        failures, singular, accurate, covered, regular = found
        failures = self.problem.belief.average(failures)
        return Report(assessment, failures, singular.any(), accurate.all(), covered.any() & regular.all())

    def _assess(
        self, plan: AnyPlan, expected: Callable[[Route], ExpectedTest], more: Callable[..., PyTree]
    ) -> tuple[Assessment, PyTree]:
        """The assessment, and `more` figures of the test that each model expects."""
        problem, belief, criterion = self.problem, self.problem.belief, self.criterion

        def under(model: Lifetime, both: PyTree) -> tuple[PyTree, ...]:
            route, prepared = both
            test = expected(route)
            feasible = all_hold(test.feasibility())
            log_value = jnp.where(feasible, criterion.log_value(test, prepared), jnp.inf)
            figures = [each.expected_figures(test) for each in problem.constraints]
            return log_value, float(criterion.degree(model)), feasible, figures, more(test, route, prepared)

        log_values, degrees, feasible, figures, others = belief.each(under, self._prepared)
        terms = belief.terms(
            log_values, criterion.averaged_on_log_scale, lambda: (problem.log_bests - log_values) / degrees
        )
        feasible = feasible.all()
        if not all(variables.keeps_plans_valid for variables in problem.vary):
            feasible &= all_hold(need for each in plan.plans for need in _ties(each))
            terms = jnp.where(feasible, terms, jnp.inf)
        excesses = []
        for constraint, own in zip(problem.constraints, figures, strict=True):
            excess = constraint.excess(plan, belief.average(own))
            if constraint.of_each_step:
                # Nothing can be asked of a step that is over.
                excess = jnp.where(plan.plans[0]._steps_over, -1.0, excess)
            excesses.append(excess)
        return Assessment(
            Scores(terms, jnp.concatenate([jnp.zeros(0), *excesses])), feasible, excesses
        ), others


def _ties(plan: Plan) -> Iterator[Requirement]:
    """What ties a plan's fields together. Their own ranges are left out, as units vary as real numbers."""
    yield from requirements_of(plan.profile, plan.censoring)
    yield from plan.requirements()
