"""How a search finds the information of the many plans that it tries.

Whichever route it takes, what is reported is the Hessian of the log-likelihood, at the plan that it ends on.
"""

from collections.abc import Sequence
from typing import ClassVar, Self, cast

import equinox as eqx
import jax

from ..lifetimes.base import Lifetime
from ..lifetimes.model import Model
from ..numerics.arrays import Flag, Matrix, without_gradient
from ..plans.groups import AnyPlan
from .information import REFINEMENT, ExpectedTest, Past
from .moments import MomentTest, Regressors, has_moments
from .scores import ScoreTest
from .table import FEWEST_FAILURES, Accuracy, LawMoments, law_moments

_DESCENT_BY_SCORES = 1.3  # more nodes, since a ramp's steps are then integrated in one panel


class Route(eqx.Module):
    """The general route, by the Hessian itself. It holds what all the plans under one model share."""

    model: Lifetime
    basis: Matrix | None  # None where the stresses vary, and the well-conditioned directions with them
    past: Past | None
    nodes: int = eqx.field(static=True)

    cheap: ClassVar[bool] = False
    """Whether a search can afford a dense scan and exact second derivatives."""

    @classmethod
    def of(cls, model: Lifetime, plan: AnyPlan, past: Past | None, nodes: int, fixed_stresses: bool) -> Self:
        """The route for plans like this one."""
        basis = jax.lax.stop_gradient(model.basis(plan.levels(model))) if fixed_stresses else None
        return cls(model, basis, past, nodes)

    def expected(self, plan: AnyPlan, accuracy: Accuracy) -> ExpectedTest:
        """What to expect of a plan, as accurately as a stage of the search needs it."""
        return ExpectedTest(self.model, plan, round(accuracy.value * self.nodes), self.basis, self.past)

    def reported(self, plan: AnyPlan) -> ExpectedTest:
        """What to expect of a plan, by the Hessian and at full accuracy."""
        return ExpectedTest(self.model, plan, REFINEMENT * self.nodes, self.basis, self.past)

    def covers(self, expected: ExpectedTest) -> Flag | bool:
        """Whether the route can be trusted for such a test."""
        return True


class ByScores(Route):
    """From one derivative of the log hazard, at each expected failure."""

    def expected(self, plan: AnyPlan, accuracy: Accuracy) -> ExpectedTest:
        more = _DESCENT_BY_SCORES if accuracy is Accuracy.DESCENT else 1
        return ScoreTest(self.model, plan, round(more * accuracy.value * self.nodes), self.basis, self.past)


class ByMoments(Route):
    """The fast path: from a table of the law's moments for each group, which is made once."""

    tables: Sequence[LawMoments] = ()
    regressors: Sequence[Regressors] = ()

    cheap: ClassVar[bool] = True

    @classmethod
    def of(cls, model: Lifetime, plan: AnyPlan, past: Past | None, nodes: int, fixed_stresses: bool) -> Self:
        model, basis = cast(Model, model), Route.of(model, plan, past, nodes, fixed_stresses).basis
        tables = [law_moments(model, each, nodes) for each in plan.plans]
        regressors = [] if basis is None else [Regressors.of(model, each, basis) for each in plan.plans]
        return cls(model, basis, past, nodes, tables, regressors)

    def expected(self, plan: AnyPlan, accuracy: Accuracy) -> ExpectedTest:
        model, basis, regressors = cast(Model, self.model), self.basis, self.regressors
        if basis is None:
            basis = without_gradient(model).basis(without_gradient(plan.levels()))
            regressors = [Regressors.of(model, each, basis) for each in plan.plans]
        groups = zip(self.tables, regressors, strict=True)
        return MomentTest(model, plan, round(accuracy.value * self.nodes), basis, groups, accuracy)

    def covers(self, expected: ExpectedTest) -> Flag:
        return ~(expected.failures.sum() < FEWEST_FAILURES * expected.plan.units)


def quickest_route(models: Sequence[Lifetime], plan: AnyPlan, fixed_scheme: bool, begun: bool) -> type[Route]:
    """The quickest route that is open to a search under all of these models."""
    if not begun and all(has_moments(model, plan, fixed_scheme) for model in models):
        return ByMoments
    by_scores = not models[0].discrete and all(each._has_scores for each in plan.plans)
    return ByScores if by_scores else Route
