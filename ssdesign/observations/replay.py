"""A life test as it was run, to be simulated again."""

from collections.abc import Iterator
from typing import Self

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ..basics.errors import InputError, Requirement, all_hold, enforce
from ..basics.labels import Labels
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Flag, Numbers, Whole, is_concrete
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..plans.simulation import simulate
from ..schemes.expected.windows import ON_THE_LINE
from .base import Loss, Replay
from .data import Data, FlagColumn, each_row
from .layouts import Shared, padded
from .sample import Sample

_MOST_REPLAYED = 200  # plans, since each adds to the program
_HIDING = 2_000_000  # added to a test's index for a second key, which no other test has
_UNNAMED = (
    "The expected information counts on every cause being known, but some failures have none. "
    "Use the observed information, the profile or the bootstrap."
)


class ReplayOfLives(Replay):
    """Simulated lives, of which an `unnamed` share of the failures, if any, lose their cause."""

    unnamed: Numbers | None

    @classmethod
    def of(cls, data: Data, groups: Groups, model: Lifetime, whole: bool) -> Self:
        """See `Observations.replay`."""
        groups, valid = _as_run(data, groups)
        if len(model._parts) == 1:
            return cls(groups, valid, None)
        share = (data.count * data.failed * data.cause.missing).sum() / data.failures
        if whole:
            enforce([Requirement(share == 0, lambda: _UNNAMED)])
            return cls(groups, valid & (share == 0), None)
        return cls(groups, valid, None if is_concrete(share) and not share else share[...])

    def draw(self, model: Lifetime, key: PRNGKeyArray, index: Whole, tests: int) -> Loss:
        data = simulate(model, self.groups, jax.random.fold_in(key, index))
        if self.unnamed is not None:
            hidden = jax.random.uniform(jax.random.fold_in(key, _HIDING + index), (len(data),)) < self.unnamed
            causes = Labels(data.cause.names, jnp.where(hidden, jnp.nan, data.cause.index))
            data = data.unchecked(cause=causes)
        layout = Shared(self.groups, all_named=self.unnamed is None)
        return Sample.of(layout, padded(data, to_share_code=False), model, tests)


def _as_run(data: Data, groups: Groups) -> tuple[Groups, Flag]:
    """The plans with their true numbers of units, and whether they account for the data."""
    if len(groups.plans) > _MOST_REPLAYED:
        raise InputError(
            f"The test has {len(groups.plans):,} plans, and at most {_MOST_REPLAYED} can be replayed. "
            "Use the observed information or the profile."
        )
    plans = []
    requirements: list[Requirement] = []
    for index, plan in enumerate(groups.plans):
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
    if plan._is_type_one:
        early = own & ~data.failed & (data.time < plan.end * (1 - ON_THE_LINE))
        yield each_row(data, ~early, "time", f"the plan censors no unit before its end, {remedy}")
    if data.entry is not None:
        rule = (
            "a plan has no late entry, so it cannot be replayed. Use the observed information or the profile"
        )
        yield each_row(data, ~own | (data.entry == 0), "entry", rule)
    if data.after is not None and plan.inspections is None:
        yield each_row(
            data, ~own | (data.after != data.after), "after", f"the plan has no inspections, {remedy}"
        )
