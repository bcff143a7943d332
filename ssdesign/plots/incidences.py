"""The share of units that each cause has claimed by a time: the fit against the data."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..basics.errors import InputError, expect_whole
from ..basics.remedies import Remedy
from ..inference.fits.result import Fit
from ..lifetimes.base import Lifetime
from ..numerics.arrays import TINY, Numbers
from ..numerics.compilation import compiled_heavy
from ..observations.data import Data
from ..observations.layouts import Layout, laid_out
from .canvas import GREY, axes, cause_style, entry_for, figure, legend_below, titled
from .lives import expect_fit
from .nonparametric import aalen_johansen
from .phrases import group_names
from .stresses import groups_of_rows

_POINTS = 200  # of each kind in the grid of times
_EARLIEST = 1e-12  # of the test's length; hazards may be infinite at zero


def incidence(fit: Fit, *, group: int | None = None, ax: Axes | None = None, time_unit: str = "") -> Axes:
    """The share of units that each cause has claimed by a time: the fit against Aalen-Johansen's estimate.

    Both curves count only the time in which some unit was at risk. Failures of unknown cause are divided
    among the causes as the fit divides them. With failures in intervals, the estimate is the nonparametric
    maximum of the likelihood, and is drawn at the ends of the intervals.

    Args:
        fit: A converged fit by cause.
        group: The index of one group to draw alone. By default groups are pooled, with the fit's hazards
            averaged over the units at risk.
        ax: Where to draw; by default in a new figure.
        time_unit: The unit of time, for the labels.

    Returns:
        The axes.

    Raises:
        InputError: If the fit did not converge, or was not by cause.
    """
    expect_fit(fit)
    causes = fit.model.cause_names
    if not causes:
        raise InputError(
            "Cumulative incidence is drawn for each cause. Fit with ", Remedy("by_cause", True), "."
        )
    data = _rows(fit, group)
    grid = _grid(fit, data)
    fitted = _fitted(fit, data, grid)
    shares = np.column_stack([data.cause == cause for cause in causes]).astype(float)
    unknown = data.failed & ~shares.any(axis=1)
    shares[unknown] = _likely_causes(grid, fitted, data.after[unknown], data.time[unknown])
    times, observed = aalen_johansen(data, shares)

    title = "Failures by cause" + (
        "" if group is None else f" in group {group_names(fit.plan, fit.data.group_labels)[group]}"
    )
    if group is None and (groups := len(np.unique(data.group))) > 1:
        title += f", {groups:,} groups pooled"
    if data.entry.min() > 0:
        title += f", of units that outlive {figure(data.entry.min())} {time_unit}".rstrip()
    ax = axes(ax, title, titled("Time", time_unit), "Cumulative incidence")
    exact = np.all(data.after == data.time)
    look: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 4}
    if exact:
        look = {"drawstyle": "steps-post", "linewidth": 1}
        times = np.concatenate([grid[:1], times, grid[-1:]])
        observed = np.pad(np.pad(observed, ((1, 0), (0, 0))), ((0, 1), (0, 0)), "edge")
    for index, cause in enumerate(causes):
        style = cause_style(index)
        ax.plot(grid, fitted[:, index], linewidth=2, label=entry_for(f"{cause}, fitted"), **style)
        ax.plot(times, observed[:, index], label=f"_observed {cause}", **style | look)
    ax.plot([], [], label="Aalen-Johansen" if exact else "Nonparametric", color=GREY, **look)
    ax.set(xlim=(0, 1.03 * grid[-1]), ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    note = f"{figure(data.count[unknown].sum())} failure(s) of unknown cause are divided as the fit expects"
    legend_below(ax, 3, title=note if unknown.any() else None, title_fontsize="small")
    return ax


def _rows(fit: Fit, group: int | None) -> Data:
    """The rows to draw, with no column left out. `after` equals `time` in a row without an interval."""
    data, groups = jax.device_get(fit.data), groups_of_rows(fit)
    kept = data.count > 0
    if group is not None:
        expect_whole(group, "group", 0, len(fit.plan.plans) - 1)
        kept &= groups == group
        if not kept.any():
            raise InputError(f"The data have no unit with group={group}.")
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    after = data.time if data.after is None else np.where(np.isnan(data.after), data.time, data.after)
    data = data.unchecked(after=np.maximum(after, entry), entry=entry, group=groups)
    return jax.tree.map(lambda column: column[kept], data)


def _grid(fit: Fit, data: Data) -> np.ndarray:
    """Times between which the causes' hazards keep their ratios, and the units at risk hardly change."""
    first, last = data.entry.min(), data.time.max()
    knots = np.concatenate([fit.plan.plans[group].starts for group in np.unique(data.group)])
    marks = [np.unique(each) for each in (knots, data.entry, np.append(data.after, data.time))]
    grid = np.concatenate(
        [
            first + (last - first) * np.geomspace(_EARLIEST, 1, _POINTS, endpoint=False),
            np.linspace(first, last, _POINTS),
            *(each[:: -(-len(each) // _POINTS)] for each in marks),
        ]
    )
    return np.unique(np.clip(grid, first, last))


def _fitted(fit: Fit, data: Data, grid: np.ndarray) -> Float[np.ndarray, "times causes"]:
    """The incidences that follow from the mean hazards of the units at risk."""
    groups, place = np.unique(data.group, return_inverse=True)
    layout, one_each = laid_out(Data(np.full(len(groups), grid[-1]), group=groups), fit.plan, fit.model)
    parts = tuple(fit.model._parts.values())
    rises, before = np.zeros((len(grid), len(parts))), np.zeros(())
    for index, time in enumerate(grid):
        hazards = np.asarray(_hazards(parts, layout, one_each, np.asarray(time)))[:, : len(groups)]
        if index:
            at_risk = np.bincount(place, _at_risk(data, (grid[index - 1] + time) / 2))
            # A group whose units are all gone may have no finite hazard left.
            live = at_risk > 0
            rises[index] = (hazards[:, live] - before[:, live]) @ at_risk[live] / max(at_risk.sum(), TINY)
        before = hazards
    total = rises.sum(axis=1, keepdims=True)
    failing = np.exp(total - np.cumsum(total, axis=0)) * -np.expm1(-total)
    return np.cumsum(failing * rises / np.where(total > 0, total, 1.0), axis=0)


def _at_risk(data: Data, time: float) -> np.ndarray:
    """How many of each row's units. Those that failed in an interval leave evenly over it."""
    width = data.time - data.after
    left = np.where(width > 0, (data.time - time) / np.where(width > 0, width, 1.0), data.time > time)
    return data.count * (data.entry < time) * np.clip(left, 0, 1)


def _likely_causes(
    grid: np.ndarray, fitted: np.ndarray, after: np.ndarray, time: np.ndarray
) -> Float[np.ndarray, "rows causes"]:
    """Each cause's share of the fitted failures in some intervals, or just before exact times."""
    last = np.searchsorted(grid, time)
    first = np.minimum(np.searchsorted(grid, after), last - 1)
    rises = np.maximum(fitted[last] - fitted[first], TINY)
    return rises / rises.sum(axis=1, keepdims=True)


@compiled_heavy
def _hazards(
    parts: tuple[Lifetime, ...], layout: Layout, rows: Data, time: Numbers
) -> Float[Array, "causes rows"]:
    at = layout.moments(rows, jnp.full_like(rows.time, time))
    return jnp.stack([layout.hazards(part, at) for part in parts])
