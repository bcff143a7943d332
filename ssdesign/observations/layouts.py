"""Which profile each row of data ran on: one of a few that are shared, or a history of its own."""

import dataclasses
import itertools
from abc import abstractmethod
from collections.abc import Callable, Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PyTree

from ..basics.component import requirements_of
from ..basics.errors import all_hold
from ..lifetimes.base import Lifetime
from ..lifetimes.curve import HazardCurve
from ..lifetimes.needs import least_levels
from ..numerics.arrays import TINY, Flag, Numbers, is_concrete, namespace, without_gradient
from ..numerics.jax_internals.unrolling import unrolled
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..profiles.base import ByRow, Instant, Levels, StepIndex, instant_at, step_at
from ..profiles.steps import Steps
from .data import Data

CHUNK = 2048  # rows at a time, which bounds the memory
_STEPS_A_CHUNK = 2**14  # of all its rows' histories together
_FEWEST_ROWS = 32
_MOST_SHARED = 8  # plans, since each adds to the program
_FEWEST_LEVELS = 12  # that stand for all the stresses of many histories


class Layout(eqx.Module):
    """The profiles of a test, as the likelihood of its rows needs them."""

    all_named: bool = eqx.field(static=True, kw_only=True)  # whether every failure is known to have a cause

    @abstractmethod
    def moments(self, data: Data, time: ByRow) -> Instant:
        """A time for each row, as a moment on its profile."""

    @abstractmethod
    def pieces(self, data: Data) -> Float[Array, "rows pieces"]:
        """When each smooth piece of each row's profile begins. Infinity fills the shorter ones up."""

    @abstractmethod
    def on_curves(
        self, function: Callable[[HazardCurve, PyTree], ByRow], model: Lifetime, rows: PyTree
    ) -> ByRow:
        """A function of a curve and of some arrays over the rows, with each row on its own curve."""

    @abstractmethod
    def by_level(
        self, data: Data, time: ByRow
    ) -> tuple[Levels, Float[Array, "rows levels"], Int[Array, "rows"]]:
        """Stresses that stand for the test; how long each row spent at each until a time; and its last."""

    @abstractmethod
    def in_chunks(self, function: Callable[["Layout", PyTree], PyTree], rows: PyTree) -> PyTree:
        """The sum of a function of a layout and its rows, over chunks of those."""

    def hazards(self, model: Lifetime, at: Instant) -> ByRow:
        """The cumulative hazard at a moment of each row."""
        return -self.on_curves(lambda curve, at: curve.log_survival(at), model, at)

    def is_valid(self, data: Data) -> Flag:
        """Whether the plans and the data are in range, if they may have been traced."""
        return jnp.asarray(True)

    def is_resolved(self, model: Lifetime, at: Instant) -> Flag:
        """Whether any integration of the exposure passes its own check."""
        return jnp.asarray(True)


def laid_out(data: Data, groups: Groups, model: Lifetime) -> tuple[Layout, Data]:
    """Checked data with their layout, both padded so that similar tests share compiled code."""
    plans, data = groups.plans, padded(data if model.cause_names else data.unchecked(cause=None))
    known = data.cause is not None and is_concrete((data.failed, data.cause))
    named = known and not np.any(data.failed & data.cause.missing)
    if len(plans) > _MOST_SHARED and is_concrete(data) and all(map(_is_logged, plans)):
        return _Histories.of(data, plans, max(_FEWEST_LEVELS, 2 * least_levels(model)), named), data
    return Shared(groups.unchecked(labels=()), all_named=named), data


def _is_logged(plan: Plan) -> bool:
    return plan._is_piecewise_constant and is_concrete(
        (plan.stresses, plan.change_times, plan.end, plan.units)
    )


class Shared(Layout):
    """A few plans, whose curves are joined into one."""

    groups: Groups

    def moments(self, data: Data, time: ByRow) -> Instant:
        starts = [plan.profile.starts for plan in self.groups.plans]
        step = steps_of_rows(starts, data.group, time)
        return Instant(step, time - jnp.concatenate(starts)[step])

    def pieces(self, data: Data) -> Float[Array, "rows pieces"]:
        own = [jnp.asarray(plan.profile.pieces) for plan in self.groups.plans]
        even = [jnp.pad(each, (0, max(map(len, own)) - len(each)), constant_values=jnp.inf) for each in own]
        return jnp.stack(even)[np.zeros(len(data), int) if data.group is None else data.group.astype(int)]

    def on_curves(
        self, function: Callable[[HazardCurve, PyTree], ByRow], model: Lifetime, rows: PyTree
    ) -> ByRow:
        return function(self.groups._curve(model), rows)

    def by_level(
        self, data: Data, time: ByRow
    ) -> tuple[Levels, Float[Array, "rows levels"], Int[Array, "rows"]]:
        group = 0 if data.group is None else data.group

        def staircase(index: int, plan: Plan) -> tuple[Float[Array, "levels"], Levels]:
            # A fast ramp must not be followed for as long as a slow one ran, to stresses that no unit saw.
            last = jnp.max(jnp.where((group == index) & (data.count > 0), data.time, 0.0))
            return plan.profile._staircase_reached(jnp.where(last > 0, last, jnp.max(data.time)))

        starts, stresses = zip(*itertools.starmap(staircase, enumerate(self.groups.plans)), strict=True)
        spent = [
            _spent(own[None, :], jnp.where(group == index, time, 0.0)) for index, own in enumerate(starts)
        ]
        return (
            jnp.concatenate(stresses),
            jnp.concatenate(spent, axis=1),
            steps_of_rows(starts, data.group, data.time),
        )

    def in_chunks(self, function: Callable[[Layout, PyTree], PyTree], rows: PyTree) -> PyTree:
        if len(jax.tree.leaves(rows)[0]) <= CHUNK:
            return function(self, rows)
        return _summed(lambda rows: unrolled(lambda f, *parts: f(*parts), function, self, rows), rows)

    def is_valid(self, data: Data) -> Flag:
        return all_hold(requirements_of(self.groups, data))

    def is_resolved(self, model: Lifetime, at: Instant) -> Flag:
        if self.groups._is_piecewise_constant:
            return jnp.asarray(True)
        probes = np.linspace(0, len(at.elapsed) - 1, min(len(at.elapsed), CHUNK)).astype(int)
        return without_gradient(self.groups._curve(model)).is_resolved(
            jax.tree.map(lambda column: column[probes], at)
        )


class _Histories(Layout):
    """Constant steps for each row, all of one length, so that the program does not grow with the units."""

    steps: Steps  # with a first axis over the rows
    nearest: Int[Array, "rows steps"]  # of the levels
    levels: Levels

    @classmethod
    def of(cls, data: Data, plans: Sequence[Plan], most_levels: int, all_named: bool) -> "_Histories":
        longest = max(len(plan.stresses) for plan in plans)
        stride = max(1, (1 << (longest - 1).bit_length()) // 8)
        index, late = np.arange(-(-longest // stride) * stride), 2 * np.max(data.time)
        stresses = np.stack([plan.stresses[np.minimum(index, len(plan.stresses) - 1)] for plan in plans])
        # The steps that fill a history up begin after every row's time.
        changes = np.tile(late * index[1:], (len(plans), 1))
        for row, plan in zip(changes, plans, strict=True):
            row += plan.starts[-1]
            row[: len(plan.change_times)] = plan.change_times
        group = np.asarray(data.group, int)
        levels, nearest = _spread_out(stresses.reshape(-1, *stresses.shape[2:]), most_levels)
        steps = Steps(stresses[0, :1]).unchecked(stresses=stresses[group], change_times=changes[group])
        return cls(steps, nearest.reshape(stresses.shape[:2])[group], levels, all_named=all_named)

    def moments(self, data: Data, time: ByRow) -> Instant:
        return jax.vmap(lambda steps, time: instant_at(steps.starts, time))(self.steps, time)

    def pieces(self, data: Data) -> Float[Array, "rows pieces"]:
        return jax.vmap(lambda steps: steps.starts)(self.steps)

    def on_curves(
        self, function: Callable[[HazardCurve, PyTree], ByRow], model: Lifetime, rows: PyTree
    ) -> ByRow:
        return jax.vmap(lambda steps, row: function(model._under(steps), row))(self.steps, rows)

    def by_level(
        self, data: Data, time: ByRow
    ) -> tuple[Levels, Float[Array, "rows levels"], Int[Array, "rows"]]:
        spent = _spent(self.pieces(data), time)
        by_level = jax.vmap(lambda own, nearest: jax.ops.segment_sum(own, nearest, len(self.levels)))(
            spent, self.nearest
        )
        last = jnp.take_along_axis(self.nearest, self.moments(data, data.time).step[:, None], axis=1)[:, 0]
        return self.levels, by_level, last

    def in_chunks(self, function: Callable[[Layout, PyTree], PyTree], rows: PyTree) -> PyTree:
        def of_chunk(chunk: PyTree) -> PyTree:
            return unrolled(
                lambda f, *parts: f(*parts), function, dataclasses.replace(self, steps=chunk[0]), chunk[1]
            )

        count, steps = self.nearest.shape
        size = min(count, CHUNK, max(1, _STEPS_A_CHUNK >> (steps - 1).bit_length()))
        return _summed(of_chunk, (self.steps, rows), size)


def _summed(function: Callable[[PyTree], PyTree], rows: PyTree, size: int = CHUNK) -> PyTree:
    chunks = jax.tree.map(lambda column: column.reshape(len(column) // size, size, *column.shape[1:]), rows)
    return jax.tree.map(lambda parts: parts.sum(axis=0), jax.lax.map(function, chunks))


def _spent(starts: Float[Array, "rows steps"], time: ByRow) -> Float[Array, "rows steps"]:
    return jnp.clip(time[:, None] - starts, 0, jnp.diff(starts, append=jnp.inf))


def _spread_out(stresses: Levels, most: int) -> tuple[Levels, Int[np.ndarray, "stresses"]]:
    """A few of many stresses, each as far as can be from the earlier ones, and the nearest to each stress."""
    points = stresses.reshape(len(stresses), -1)
    points = points / np.maximum(np.ptp(points, axis=0), TINY)
    chosen: list[np.intp] = []
    nearest, gaps = np.zeros(len(points), int), np.full(len(points), np.inf)
    while len(chosen) < most and gaps.max() > 0:
        chosen.append(np.argmax(gaps))
        to_newest = abs(points - points[chosen[-1]]).sum(axis=1)
        nearest, gaps = np.where(to_newest < gaps, len(chosen) - 1, nearest), np.minimum(gaps, to_newest)
    return stresses[chosen], nearest


def steps_of_rows(starts: Sequence[Numbers], group: Numbers | None, time: Numbers) -> StepIndex:
    """Each time's step, counted over all groups."""
    xp, step, first = namespace(starts, group, time), 0, 0
    for index, own in enumerate(starts):
        step = (
            first + step_at(own, time)
            if group is None
            else xp.where(group == index, first + step_at(own, time), step)
        )
        first += len(own)
    return step


def padded(data: Data, to_share_code: bool = True) -> Data:
    """The data with empty rows added, to fill whole chunks and let similar lengths share compiled code."""
    if not to_share_code and len(data) <= CHUNK:
        return data
    length = max(_FEWEST_ROWS, 1 << (len(data) - 1).bit_length())
    if length > CHUNK:
        stride = max(CHUNK, length // 8)
        length = -(-len(data) // stride) * stride
    rows = np.minimum(np.arange(length), len(data) - 1)
    longer = jax.tree.map(lambda column: column[rows], data.unchecked(notes=(), group_labels=()))
    return longer.unchecked(
        count=namespace(data.count).where(np.arange(length) < len(data), longer.count, 0.0)
    )
