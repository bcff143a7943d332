"""What a search minimises: one assessment of a plan from all the models that are believed in."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.component import requirements_of
from ..basics.errors import Requirement, all_hold
from ..fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest, Past
from ..fisher.moments import MomentTest, Regressors, has_moments
from ..fisher.scores import ScoreTest, has_scores
from ..fisher.table import LawMoments, Purpose, law_moments
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import ByModel
from ..lifetimes.model import Model
from ..numerics.arrays import Flag, Matrix, Vector, without_gradient
from ..numerics.constrained import Scores
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ByStep
from .problem import Problem

# The general path's integration nodes, as multiples of the number that was asked for.
_NODES = {Purpose.SCAN: 0.6, Purpose.DESCENT: 1, Purpose.DERIVATIVES: 2, Purpose.REPORT: REFINEMENT}
_DESCENT_BY_SCORES = 1.3  # more, since a ramp's steps are then integrated in one panel


class Assessment(NamedTuple):
    """How good a plan is. The scores are on the log scale of the criterion."""

    scores: Scores
    failures: ByStep
    feasible: Flag
    singular: Flag
    accurate: Flag
    excesses: list[Vector]  # of each constraint


class _Prepared(NamedTuple):
    for_criterion: PyTree
    basis: Matrix | None
    past: Past | None
    moments: list[LawMoments] | None = None
    regressors: list[Regressors] | None = None


def takes_fast_path(problem: Problem) -> bool:
    """Whether the search can find the information from the moments of the laws."""
    assert problem.criterion is not None
    # A table holds the chance of being on test, which must therefore stay as it is.
    same_chances = all(plan.censoring.by_the_clock for plan in problem.plan.plans) or not problem.varies(
        "units", "censoring"
    )
    return (
        bool(problem.vary)
        and problem.may_use_moments
        and problem.pasts is None
        and same_chances
        and not problem.criterion.uses_chances
        and all(has_moments(batch, problem.plan) for batch in problem.belief.batches)
    )


def takes_a_shortcut(problem: Problem) -> bool:
    """Whether the search finds the information other than as the Hessian: from moments, or from scores."""
    by_scores = any(has_scores(batch, problem.plan) for batch in problem.belief.batches)
    return takes_fast_path(problem) or (bool(problem.vary) and problem.may_use_moments and by_scores)


class Objective:
    """Scores plans for a problem. What depends on the models alone is worked out once.

    For `Maximin`, `log_bests` holds each model's best log criterion.
    """

    def __init__(self, problem: Problem, log_bests: ByModel | None, nodes: int = SEARCH_NODES) -> None:
        assert problem.criterion is not None
        self.problem, self.criterion, self.log_bests, self.nodes = (
            problem,
            problem.criterion,
            log_bests,
            nodes,
        )
        self.fast = takes_fast_path(problem)
        # Where the stresses vary, so do the directions that they make well-conditioned.
        fixed, plans = not problem.varies("stresses", "profile"), problem.plan.plans

        def prepare(model: Lifetime, past: Past | None) -> _Prepared:
            basis = jax.lax.stop_gradient(model.basis(problem.plan.levels(model))) if fixed else None
            prepared = _Prepared(self.criterion.prepare(model), basis, past)
            if not self.fast:
                return prepared
            assert isinstance(model, Model)
            return prepared._replace(
                moments=[law_moments(model, plan, nodes) for plan in plans],
                regressors=None if basis is None else [Regressors.of(model, plan, basis) for plan in plans],
            )

        self._prepared = problem.belief.each_batch(prepare, problem.past_of_each)

    def _expected(
        self, model: Lifetime, prepared: _Prepared, plan: AnyPlan, purpose: Purpose
    ) -> ExpectedTest:
        nodes, basis, regressors = round(_NODES[purpose] * self.nodes), prepared.basis, prepared.regressors
        if prepared.moments is None or purpose is Purpose.REPORT:
            by_scores = (
                purpose is not Purpose.REPORT and self.problem.may_use_moments and has_scores(model, plan)
            )
            nodes = round(_DESCENT_BY_SCORES * nodes) if by_scores and purpose is Purpose.DESCENT else nodes
            return (ScoreTest if by_scores else ExpectedTest)(model, plan, nodes, basis, prepared.past)
        assert isinstance(model, Model)
        if basis is None or regressors is None:
            basis = without_gradient(model).basis(without_gradient(plan.levels()))
            regressors = [Regressors.of(model, each, basis) for each in plan.plans]
        return MomentTest(model, plan, nodes, basis, zip(prepared.moments, regressors, strict=True), purpose)

    def __call__(self, plan: AnyPlan, purpose: Purpose = Purpose.REPORT) -> Assessment:
        """The assessment of a plan. Only one for a report is sure to have all its parts."""
        belief, criterion, constraints = self.problem.belief, self.criterion, self.problem.constraints
        thorough, counted = purpose is Purpose.REPORT, purpose in (Purpose.DERIVATIVES, Purpose.REPORT)
        exact = counted or self.problem.may_be_singular
        judge = criterion.log_value if exact else criterion._log_value_if_regular

        def under(model: Lifetime, prepared: PyTree) -> tuple[PyTree, ...]:
            expected = self._expected(model, prepared, plan, purpose)
            feasible = all_hold(expected.feasibility())
            log_value = jnp.where(feasible, judge(expected, prepared.for_criterion), jnp.inf)
            singular = criterion._lacks_information(expected, prepared.for_criterion) if thorough else False
            failures = expected.failures if counted else 0.0
            accurate = all_hold(expected.accuracy() if thorough else ())
            figures = [each.expected_figures(expected) for each in constraints]
            return log_value, float(criterion.degree(model)), failures, feasible, singular, accurate, figures

        log_values, degrees, failures, feasible, singular, accurate, figures = belief.each(
            under, self._prepared
        )
        terms = belief.terms(
            log_values, criterion.averaged_on_log_scale, lambda: (self.log_bests - log_values) / degrees
        )
        failures, feasible = belief.average(failures), feasible.all()
        if not all(variables.keeps_plans_valid for variables in self.problem.vary):
            # Units are real numbers while they vary, so only what ties the fields together is asked for.
            feasible &= all_hold(need for each in plan.plans for need in _ties(each))
            terms = jnp.where(feasible, terms, jnp.inf)
        excesses = [
            each.excess(plan, belief.average(own)) for each, own in zip(constraints, figures, strict=True)
        ]
        if self.problem.since is not None:
            # Nothing can be asked of a step that is over.
            excesses = [
                jnp.where(plan.plans[0].stops < self.problem.since, -1.0, excess)
                if each.of_each_step
                else excess
                for each, excess in zip(constraints, excesses, strict=True)
            ]
        scores = Scores(terms, jnp.concatenate([jnp.zeros(0), *excesses]))
        return Assessment(scores, failures, feasible, singular.any(), accurate.all(), excesses)


def _ties(plan: Plan) -> Iterator[Requirement]:
    yield from requirements_of(plan.profile, plan.censoring)
    yield from plan.requirements()
