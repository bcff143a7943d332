"""The test that a fit came from, as a plan, and its expected information."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...basics.errors import InputError, Requirement, all_hold, enforce
from ...design.problem import Problem
from ...fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest, Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Numbers, is_concrete
from ...numerics.compilation import compiled
from ...observations.data import Data, FlagColumn
from ...plans.groups import AnyPlan, Groups
from ...plans.plan import Plan
from ...schemes.expected.windows import ON_THE_LINE
from ..fits.estimate import Estimate

_MOST_REPLAYED = 200  # plans, since each adds to the program


def plans_as_run(fit: Estimate) -> tuple[Groups, Flag]:
    """The fit's plans with their true numbers of units, and whether they account for its data."""
    data, plans = fit.data, []
    if len(fit.plan.plans) > _MOST_REPLAYED:
        raise InputError(
            f"The test has {len(fit.plan.plans):,} plans, and at most {_MOST_REPLAYED} can be replayed. "
            "Use the observed information or the profile."
        )
    requirements: list[Requirement] = []
    for index, plan in enumerate(fit.plan.plans):
        own = data.count > 0 if data.group is None else (data.count > 0) & (data.group == index)
        requirements.extend(_accounts_for(plan, data, own))
        counted = (data.count * own).sum()
        plans.append(plan.unchecked(units=counted[...]) if is_concrete(counted) else plan)
        requirements.append(
            Requirement(plans[-1].units == counted, lambda: "Plan: give the number of units.")
        )
    enforce(requirements)
    return Groups(plans), all_hold(requirements)


def _accounts_for(plan: Plan, data: Data, own: FlagColumn) -> Iterator[Requirement]:
    remedy = (
        "so it cannot be replayed. Describe that in the plan, or use the observed information or the profile"
    )
    if not plan.censoring.withdraws:
        early = own & ~data.failed & (data.time < plan.end * (1 - ON_THE_LINE))
        yield data.each_row(~early, "time", f"the plan censors no unit before its end, {remedy}")
    if data.entry is not None:
        rule = (
            "a plan has no late entry, so it cannot be replayed. Use the observed information or the profile"
        )
        yield data.each_row(~own | (data.entry == 0), "entry", rule)
    if data.after is not None and plan.inspections is None:
        yield data.each_row(
            ~own | (data.after != data.after), "after", f"the plan has no inspections, {remedy}"
        )


def unnamed_share(fit: Estimate) -> Numbers | None:
    """For a fit with several causes, the share of failures whose cause is unknown; None if there is none."""
    data = fit.data
    if len(fit.model.cause_names) < 2:
        return None
    share = (data.count * data.failed * data.cause.missing).sum() / data.failures
    return None if is_concrete(share) and not share else share[...]


def expected_information(fit: Estimate, vectors: Float[Array, "tests size"] | None = None) -> Information:
    """The expected information of the fit's test: at its estimates, or at each of many other parameters."""
    groups, valid = plans_as_run(fit)
    if (share := unnamed_share(fit)) is not None:
        complaint = (
            "The expected information counts on every cause being known, but some failures have none. "
            "Use the observed information, the profile or the bootstrap."
        )
        enforce([Requirement(share == 0, lambda: complaint)])
        valid &= share == 0
    return _expected(fit.model, Problem.of(fit.model, groups).with_room_to_count().plan, valid, vectors)


@compiled
def _expected(
    model: Lifetime, groups: AnyPlan, valid: Flag, vectors: Float[Array, "tests size"] | None
) -> Information:
    def at(model: Lifetime) -> Information:
        expected = ExpectedTest(model, groups, REFINEMENT * SEARCH_NODES)
        sound = valid & all_hold(expected.feasibility())
        return jax.tree.map(lambda matrix: jnp.where(sound, matrix, jnp.nan), expected.information)

    return (
        at(model) if vectors is None else jax.lax.map(lambda vector: at(model.with_vector(vector)), vectors)
    )
