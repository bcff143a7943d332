"""Efficiency against the change times or other varied numbers, as curves or contours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.tri import Triangulation

from ..basics.errors import InputError, expect_choice
from ..design.result import Design
from .canvas import GREY, ORANGE, SERIES, axes, figure, legend, legend_below, plain_log_ticks, titled
from .landscape import GOOD, Landscape, OverNumbers, OverTimes, expect_optimum, is_wide, varied_numbers

_CONTOUR_POINTS, _SIDE_POINTS = 56, 40  # along a triangle of times; along a rectangle
_FEWEST_FOR_CONTOURS = 6
_MOST_DOTS = 60
_SLIVER = 1e-9  # the share of a time that keeps two changes in order
_LEVELS = (0, 0.25, 0.5, 0.7, 0.8, 0.9, GOOD, 1.0001)
_SHADES = ("#f7fafd", "#e6eff8", "#d0e1f2", "#b3cfea", "#92b9df", "#6a9fd2", "#3f7fc1")
_BEST: dict[str, Any] = {"color": ORANGE, "markeredgecolor": "white", "ms": 9, "zorder": 4, "clip_on": False}
_TITLE = "Efficiency against the best plan"


def efficiency(
    design: Design, *, over: str | Sequence[str] | None = None, ax: Axes | None = None, time_unit: str = ""
) -> Axes:
    """What other change times would cost, with the optimum and the range within 95% of it.

    One change time, or a common step length, gives a curve, and two give contours. More give a curve each,
    with the others held at their best. Plans that break a constraint are dotted or hatched.

    Args:
        design: A converged result of `ss.optimize`.
        over: One or two paths that `Between` varied, to draw in place of the change times. If those did not
            vary, it is needed only to choose among more than two.
        ax: Where to draw; by default in a new figure.
        time_unit: The unit of time, for the labels.

    Returns:
        The axes.

    Raises:
        InputError: If the design did not converge, or varied neither change times nor numbers by `Between`.
    """
    expect_optimum(design)
    if over is None and "change_times" in design.varied:
        return draw_times(OverTimes(design), ax, time_unit)
    varied = list(varied_numbers(design))
    if not varied:
        raise InputError(
            f"Efficiency is drawn against {'change times, or ' * (over is None)}numbers that Between varies, "
            f"but the design varied {', '.join(design.varied)}."
        )
    paths = varied if over is None else list(map(str, np.ravel(over)))
    for path in paths:
        expect_choice(path, varied, "over")
    if not 1 <= len(set(paths)) == len(paths) <= 2:
        raise InputError(f"Efficiency is drawn against one number or two. Choose from {varied} with over=.")
    return draw_numbers(OverNumbers(design, paths), ax)


def draw_times(landscape: OverTimes, ax: Axes | None, time_unit: str) -> Axes:
    """`efficiency`, for a landscape of times that is at hand."""
    if len(landscape.best) == 2:
        times = landscape.between(0, landscape.room(1)[1], _CONTOUR_POINTS)
        if len(times) >= _FEWEST_FOR_CONTOURS:
            rows, columns = np.triu_indices(len(times), 0 if landscape.tick is None else 1)
            # Optima often lie on the diagonal, where the middle step is all but empty.
            first = times[rows] * np.where(rows == columns, 1 - _SLIVER, 1)
            mesh = Triangulation(first, times[columns], Triangulation(rows, columns).triangles)
            labels = (titled(f"{which} change", time_unit) for which in ("First", "Second"))
            ax = _contours(axes(ax, _TITLE, *labels), landscape, mesh)
            legend(ax, loc="lower right")
            return ax
    name = "Length of each step" if landscape.equal_steps else "Change time"
    ax = _curves(axes(ax, _TITLE, titled(name, time_unit), "Efficiency"), landscape)
    ax.set_xlim(left=0)
    return ax


def draw_numbers(landscape: OverNumbers, ax: Axes | None) -> Axes:
    """`efficiency`, for a landscape of one or two numbers that is at hand."""
    rooms = [landscape.room(index) for index in range(len(landscape.paths))]
    ax = axes(ax, _TITLE, *[*landscape.paths, "Efficiency"][:2])
    if len(rooms) == 1:
        _curves(ax, landscape)
    else:
        first, second = (landscape.between(*room, _SIDE_POINTS) for room in rooms)
        rows, columns = np.indices((len(first), len(second))).reshape(2, -1)
        mesh = Triangulation(first[rows], second[columns], Triangulation(rows, columns).triangles)
        legend_below(_contours(ax, landscape, mesh), 2)
    for name, axis, room in zip("xy", (ax.xaxis, ax.yaxis), rooms, strict=False):
        ax.set(**{f"{name}scale": "log" if is_wide(*room) else "linear", f"{name}lim": room})
        if is_wide(*room):
            plain_log_ticks(axis)
    return ax


def _curves(ax: Axes, landscape: Landscape) -> Axes:
    slices = [landscape.slice(index) for index in range(len(landscape.best))]
    alone = len(slices) == 1
    for index, each in enumerate(slices):
        colour = SERIES[index % len(SERIES)]
        dots = landscape.tick is not None and len(each.times) <= _MOST_DOTS
        ax.plot(
            each.times,
            np.where(each.allowed, each.efficiencies, np.nan),
            color=colour,
            linewidth=1 if dots else 2,
            marker="o" if dots else "",
            markersize=4,
            label="_efficiency" if alone else f"Change {index + 1}",
        )
        if np.any(~each.allowed & np.isfinite(each.efficiencies)):
            label = "Breaks a constraint" if alone or not index else "_broken"
            ax.plot(each.times, each.efficiencies, ":", color=GREY, zorder=1, label=label)
        span = f"{figure(each.earliest)} to {figure(each.latest)}{' or more' * each.open_ended}"
        label = f"Within {GOOD:.0%}: {span}" if alone else "_range" if index else f"Within {GOOD:.0%}"
        ax.axvspan(each.earliest, each.latest, color=colour, alpha=0.13, linewidth=0, label=label)
    label = f"Best: {figure(landscape.best[0])}" if alone else "Best"
    ax.plot(landscape.best, np.ones(len(slices)), "o", label=label, **_BEST)
    ax.axhline(GOOD, color=GREY, linewidth=0.8, linestyle="--")
    ax.set_ylim(0, max(1.06, ax.get_ylim()[1]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if landscape.tick is not None and landscape.tick % 1 == 0:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    legend_below(ax, 2 if alone else 3)
    return ax


def _contours(ax: Axes, landscape: Landscape, mesh: Triangulation) -> Axes:
    efficiencies, allowed = landscape.at(np.column_stack([mesh.x, mesh.y]))
    if not allowed.all():
        veil = ax.tricontourf(mesh, 1.0 * allowed, [-1, 0.5], colors=["#ffffffa0"], hatches=["///"], zorder=3)
        veil.set(edgecolor="#aab2bb", linewidth=0)
        ax.fill([], [], facecolor="none", edgecolor="#aab2bb", hatch="///", label="Not allowed")
    known = np.isfinite(efficiencies)
    mesh.set_mask(~known[mesh.triangles].all(axis=1))
    if len(mesh.get_masked_triangles()):
        heights = np.where(known, efficiencies, 0.0)
        beyond = heights.max() > _LEVELS[-1]
        filled = ax.tricontourf(
            mesh,
            heights,
            _LEVELS,
            colors=[*_SHADES, "#28588c"][: 7 + beyond],
            extend="max" if beyond else "neither",
        )
        ax.figure.colorbar(filled, ax=ax, label="Efficiency", format=PercentFormatter(1, decimals=0))
        if heights.min() < GOOD < heights.max():
            ax.tricontour(mesh, heights, [GOOD], colors="#10233a", linewidths=1.2)
            ax.plot([], [], color="#10233a", linewidth=1.2, label=f"Within {GOOD:.0%}")
    label = f"Best: {' and '.join(map(figure, landscape.best))}"
    ax.plot(*landscape.best, "o", label=label, **_BEST)
    return ax
