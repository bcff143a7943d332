"""Observed data, prepared once as the likelihood and the search for its maximum need them."""

import dataclasses
import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..lifetimes.base import Lifetime
from ..lifetimes.curve import UNRESOLVED
from ..likelihood import Failures, Nodes, Rows, Shares, Survivals, Windows, log_likelihood_of_rows
from ..numerics.arrays import Flag, Numbers, Scalar, Whole, without_gradient
from ..numerics.gauss import tanh_sinh
from ..plans.groups import Groups
from ..profiles.base import ByRow, Levels
from .data import Data
from .layouts import Layout, steps_of_rows

# To divide a window's chance among causes, in each smooth piece: many if the rows are few.
_FEWEST_NODES, _MOST_NODES, _NODES_IN_ALL = 48, 256, 2**15


class Sample(eqx.Module):
    """The rows of a test on their profiles, and what the test saw at each of some stress levels."""

    layout: Layout
    rows: Rows
    levels: Levels
    failures: Float[Array, "levels causes"]  # those of unknown cause are split evenly
    spent: Float[Array, "rows levels"]  # by a unit of each row, up to the middle of its window
    count: Float[Array, "rows"]
    failed: Shares  # how many of the row's units

    @classmethod
    def of(cls, data: Data, layout: Layout, model: Lifetime, tests: int = 1) -> "Sample":
        """Data that have been checked against their plans. So many `tests` are held at once."""
        failed, middle = jnp.where(data.failed, data.count, 0.0), data.time
        if data.after is not None:
            middle = jnp.where(jnp.isnan(data.after), data.time, (data.after + data.time) / 2)
        levels, spent, last = layout.by_level(data, middle)
        causes, count = cause_shares(data, model), max(1, len(model.cause_names))
        shares = jnp.zeros((len(data), count)) if causes is None else causes
        by_cause = failed[:, None] * (shares + (1 - jnp.sum(shares, axis=1, keepdims=True)) / count)
        nodes = int(np.clip(_NODES_IN_ALL // (tests * len(data)), _FEWEST_NODES, _MOST_NODES))
        rows = _rows(data, layout, failed, model.discrete, causes, nodes)
        return cls(
            layout,
            rows,
            levels,
            jax.ops.segment_sum(by_cause, last, len(levels)),
            spent,
            data.count,
            by_cause,
        )

    @property
    def separates(self) -> bool:
        """Whether the log-likelihood is a sum over the causes, as with exact failures of known cause."""
        last = self.rows[-1]
        exact = not any(isinstance(block, Windows) for block in self.rows)
        return exact and isinstance(last, Failures) and last.causes is not None and last.unexplained is None

    def seen_by(self, cause: Whole) -> "Sample":
        """One term of that sum, in which the failures of the other causes are censorings."""
        survivals, *entries, failures = self.rows
        own = self.failed[:, cause]
        rows = (
            survivals._replace(weight=survivals.weight + failures.weight - own),
            *entries,
            Failures(own, failures.at),
        )
        return dataclasses.replace(self, rows=rows)

    def is_resolved(self, model: Lifetime) -> Flag:
        """Whether any integration, of the exposure or within a window, passes its own check."""
        resolved, model = self.layout.is_resolved(model, self.rows[0].at), without_gradient(model)
        for block in without_gradient(self.rows):
            if isinstance(block, Windows) and block.within is not None:
                resolved &= jnp.all(
                    self.layout.on_curves(lambda curve, own: own.is_resolved(curve), model, block)
                )
        return resolved


def why_unresolved(data: Data, model: Lifetime) -> str:
    """The advice for when it does not."""
    if (data.after is None and not model.discrete) or data.cause is None or len(model.cause_names) < 2:
        return UNRESOLVED
    return (
        "The chance of failing between two inspections could not be divided accurately among the causes. "
        "Merge equal rows into one with a count, and write any cycles of the profile out as a Piecewise."
    )


def cause_shares(data: Data, model: Lifetime) -> Shares | None:
    """A one for each row's cause among the model's; None if the likelihood cannot tell any apart."""
    if data.cause is None or len(model.cause_names) < 2:
        return None
    own = data.cause.index[:, None] == jnp.arange(len(data.cause.names))[None, :]
    return own.astype(float) @ data.cause.among(model.cause_names)


def log_likelihood_on(layout: Layout, model: Lifetime, rows: Rows) -> Scalar:
    """The log-likelihood of rows that ran on these profiles."""
    return jnp.sum(layout.on_curves(log_likelihood_of_rows, model, rows))


def _rows(
    data: Data, layout: Layout, failures: ByRow, discrete: bool, causes: Shares | None, nodes: int
) -> Rows:
    """Every row in every block that its kind could need, with weight zero in all but one."""
    at, after = layout.moments(data, data.time), last_seen_working(data, discrete)
    rows: Rows = (Survivals(data.count - failures, at),)
    if data.entry is not None:
        # A late entrant is known to have outlived its entry, so that chance is divided out.
        rows += (Survivals(jnp.where(data.entry > 0, -data.count, 0.0), layout.moments(data, data.entry)),)
    if after is not None:
        exact = jnp.isnan(after)
        after = jnp.where(exact, 0.0, after)
        within = None if causes is None else _nodes_within(data, layout, after, nodes)
        rows += (Windows(jnp.where(exact, 0.0, failures), layout.moments(data, after), at, causes, within),)
        failures = jnp.where(exact, failures, 0.0)
    unexplained = None if causes is None or layout.all_named else 1 - jnp.sum(causes, axis=1)
    return rows if discrete else (*rows, Failures(failures, at, causes, unexplained))


def _nodes_within(data: Data, layout: Layout, after: ByRow, nodes: int) -> Nodes:
    last = data.time[:, None]
    times, widths = tanh_sinh(
        jnp.append(jnp.clip(layout.pieces(data), after[:, None], last), last, axis=1), nodes
    )
    return Nodes(jax.vmap(functools.partial(layout.moments, data), 1, 1)(times), widths)


def failures_by_step(groups: Groups, data: Data) -> Float[np.ndarray, "steps"]:
    """The number of failures in each step of each group."""
    starts = [plan.profile.starts for plan in groups.plans]
    return np.bincount(
        steps_of_rows(starts, data.group, data.time), data.count * data.failed, sum(map(len, starts))
    )


def last_seen_working(data: Data, discrete: bool) -> Numbers | None:
    """Where each failure's window opens; NaN for a row without one, and None if no row can have one."""
    after = data.after
    if discrete:
        cycle_before = jnp.where(data.failed, data.time - 1, jnp.nan)
        after = cycle_before if after is None else jnp.where(jnp.isnan(after), cycle_before, after)
    return after if after is None or data.entry is None else jnp.maximum(after, data.entry)
