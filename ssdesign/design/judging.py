"""One verdict on a plan from all the models that are believed in."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..errors import all_hold
from ..models.model import Model
from ..numerics.constrained import Scores
from .beliefs import Belief, Maximin, over_models
from .outlook import Outlook
from .problem import Problem


class Verdict(NamedTuple):
    """How good a plan is. The scores are on the log scale of the criterion."""

    scores: Scores
    failures: jax.Array
    feasible: jax.Array
    singular: jax.Array


class Judge:
    """Scores plans for a problem. What depends on the models alone is worked out once.

    For `Maximin`, `log_bests` holds each model's best log criterion.
    """

    def __init__(self, problem: Problem, log_bests: jax.Array | None) -> None:
        self.problem, self.log_bests = problem, log_bests

        def prepare(model: Model) -> Any:
            # Where the stresses vary, so do the directions that they make well-conditioned.
            basis = None if "stresses" in problem.fields else model.basis(problem.plan.stresses)
            return basis, problem.criterion.prepare(model)

        planning = problem.planning
        self._prepared = planning.each_batch(prepare) if isinstance(planning, Belief) else prepare(planning)

    def __call__(self, plan: Any, nodes: int, thorough: bool = False) -> Verdict:
        """The verdict on a plan. Only a `thorough` one is sure to have `failures` and `singular`."""
        planning, criterion, constraints = (
            self.problem.planning,
            self.problem.criterion,
            self.problem.constraints,
        )

        def under(model: Model, prepared: Any) -> Any:
            outlook = Outlook(model, plan, nodes, prepared[0])
            feasible = all_hold(outlook.feasibility())
            log_value = jnp.where(feasible, criterion.log_value(outlook, prepared[1]), jnp.inf)
            singular = outlook.information.singular if thorough and not criterion.uses_chances else False
            failures = outlook.failures if thorough or constraints else 0.0
            return log_value, jnp.asarray(criterion.degree(model), float), failures, feasible, singular

        log_values, degrees, failures, feasible, singular = over_models(planning, under, self._prepared)
        if isinstance(planning, Maximin):
            terms = (log_values - self.log_bests) / degrees
        elif not isinstance(planning, Belief):
            terms = log_values
        elif criterion.averaged_on_log_scale:
            terms = jnp.sum(planning.weights * log_values, keepdims=True)
        else:
            terms = jax.nn.logsumexp(log_values, b=planning.weights, keepdims=True)
        failures = planning.weights @ failures if isinstance(planning, Belief) else failures[0]
        if "units" in self.problem.fields:
            # Other numbers of units may no longer suit the scheme.
            feasible &= all_hold(
                need
                for each in getattr(plan, "plans", [plan])
                for need in each.censoring.plan_requirements(each)
            )
            terms = jnp.where(feasible.all(), terms, jnp.inf)
        excesses = jnp.concatenate([jnp.zeros(0), *(each.excess(plan, failures) for each in constraints)])
        return Verdict(Scores(terms, excesses), failures, feasible.all(), singular.all())
