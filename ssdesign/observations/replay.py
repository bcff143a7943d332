"""A life test as it was run, to be simulated again."""

from collections.abc import Iterator
from typing import Self

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ..basics.errors import InputError, Requirement, all_hold, enforce
from ..basics.labels import Labels, group_name
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Flag, Numbers, Whole, is_concrete, namespace
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..plans.simulation import simulate
from ..profiles.base import ROUNDING, step_at
from ..schemes.exits import AS_WRITTEN, Exits
from ..schemes.withdrawals import reached_last_step
from .base import Loss, Replay
from .data import Data, each_row
from .layouts import Shared, padded
from .readouts import found_at_inspections, inspections_around, is_as_written
from .sample import Sample

_MOST_REPLAYED = 200  # plans, since each adds to the program
_HIDING = 2_000_000  # added to a test's index for a second key, which no other test has
_REMEDY = (
    "so the test cannot be replayed. Make the plan say what was done, or use Wald limits from the observed "
    "information, or the profile"
)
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
        groups, valid = _as_run(data, groups, model.discrete)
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


def _as_run(data: Data, groups: Groups, discrete: bool) -> tuple[Groups, Flag]:
    """The plans with their true numbers of units, and whether they account for the data."""
    if len(groups.plans) > _MOST_REPLAYED:
        raise InputError(
            f"The test has {len(groups.plans):,} plans, and at most {_MOST_REPLAYED} can be replayed. "
            "Use the observed information or the profile."
        )
    plans = []
    requirements: list[Requirement] = []
    for index, plan in enumerate(groups.plans):
        own = data if data.group is None else data.unchecked(count=data.count * (data.group == index))
        plans.append(plan.unchecked(units=own.units[...]) if is_concrete(own.units) else plan)
        requirements.append(
            Requirement(plans[-1].units == own.units, lambda: "Plan: give the number of units.")
        )
        where = f" in group {group_name(data.group_labels, index)}" * (len(groups.plans) > 1)
        requirements.extend(_accounts_for(plans[-1], own, discrete, where))
    enforce(requirements)
    return Groups(plans), all_hold(requirements)


def _accounts_for(plan: Plan, data: Data, discrete: bool, where: str) -> Iterator[Requirement]:
    """What holds of all data that a plan can produce. The rows of other groups count no units."""
    if data.entry is not None:
        rule = (
            "a plan has no late entry, so it cannot be replayed. Use the observed information or the profile"
        )
        yield each_row(data, (data.count == 0) | (data.entry == 0), "entry", rule)
    failures, removals = data.count * data.failed, data.count * ~data.failed
    if plan.inspections is None:
        earliest = (data.time - 1) * (1 + ROUNDING) if discrete else data.time * (1 - AS_WRITTEN)
        exits = Exits(data.time, failures, removals, earliest)
        if data.after is not None:
            rule = f"the plan has no inspections, {_REMEDY}"
            yield each_row(data, (data.count == 0) | (data.after != data.after), "after", rule)
    else:
        before, at = inspections_around(plan, data.time)
        watched = is_as_written(data.time, at)
        time = namespace(watched).where(watched & data.failed, at, data.time)
        exits = Exits(time, failures, removals, before * (1 + ROUNDING), watched)
    yield from found_at_inspections(plan, data, discrete, _REMEDY)
    for need in (*plan.censoring._explains(plan, exits), *_event_happened(plan, exits)):
        yield _of_data(need, data, where)


def _event_happened(plan: Plan, exits: Exits) -> Iterator[Requirement]:
    if plan.given is not None:
        failures = jax.ops.segment_sum(exits.failures, step_at(plan.starts, exits.time), len(plan.starts))
        lives = jnp.where(exits.removals > 0, jnp.inf, jnp.where(exits.failures > 0, exits.time, -1.0))
        reached = reached_last_step(plan, lives, exits.time)
        yield Requirement(
            plan.given.occurred(failures, reached),
            lambda: f"the plan is given={plan.given}, which did not happen",
        )


def _of_data(need: Requirement, data: Data, where: str) -> Requirement:
    """A requirement whose complaint is a clause, as one that names the row or the group, and the remedy."""

    def complaint() -> str | InputError:
        rule = f"{need.complaint()}, {_REMEDY}"
        return (
            each_row(data, need.holds, "time", rule).complaint()
            if need.holds.ndim
            else f"Data{where}: {rule}."
        )

    return Requirement(need.holds, complaint)
