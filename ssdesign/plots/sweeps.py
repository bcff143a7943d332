"""The results of a sweep, as lines or a heat map."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..basics.errors import InputError, expect, expect_choice
from .canvas import GREY, SERIES, axes, figure, legend, literal, titled

if TYPE_CHECKING:
    import xarray

_PARTS = ("change", "step", "group", "variable")  # dimensions within one result, which people count from 1
_MOST_TICKS, _MOST_MARKERS, _MOST_LINES = 8, 40, 12


def sweep(
    dataset: "xarray.Dataset",
    variable: str = "value",
    *,
    ax: Axes | None = None,
    kind: str = "auto",
    x: str | None = None,
    labels: Mapping[str, str] | None = None,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> Axes:
    """One variable of a sweep: a line over one axis, or a heat map over two.

    Points that did not converge are left out, and marked with a cross.

    Args:
        dataset: The result of `ss.sweep`.
        variable: The name of what to draw, such as "change_times".
        ax: Where to draw; by default in a new figure.
        kind: "auto", or "lines" or "heatmap" to insist on one.
        x: The dimension to put on the horizontal axis.
        labels: Headings for the variable and the dimensions, by name.
        time_unit: The unit of time, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        The axes.

    Raises:
        InputError: If the variable has more than two dimensions, or would need more than 12 lines. Choose
            among them with `dataset.sel(...)`.
    """
    import xarray

    expect(dataset, xarray.Dataset, "dataset", "ss.sweep(problem, scale=[700, 900])")
    expect_choice(variable, map(str, dataset.data_vars), "variable")
    expect_choice(kind, ("auto", "lines", "heatmap"), "kind")
    values, sound = xarray.broadcast(dataset[variable], _converged(dataset, variable))
    dimensions = [str(name) for name in values.dims if values.sizes[name] > 1] or list(
        map(str, values.dims[:1])
    )
    if not 1 + (kind == "heatmap") <= len(dimensions) <= 2:
        raise InputError(
            f"{variable} varies over {dimensions}, but lines need one or two dimensions, and a heat map two. "
            "Choose among more with dataset.sel(...) or dataset.isel(...)."
        )
    if x is not None:
        expect_choice(x, dimensions, "x")
        dimensions.sort(key=lambda name: name != x)
    ticks = [np.asarray(values[name]) + (name in _PARTS) for name in dimensions]
    order = np.ix_(*(np.argsort(each, kind="stable") for each in ticks))
    heights, converged = (
        each.transpose(*dimensions, ...).values.reshape([len(tick) for tick in ticks])[order]
        for each in (values, sound)
    )
    heights, ticks = np.where(converged, heights, np.nan), [np.sort(each) for each in ticks]

    headings = {
        "change_times": titled("Change time", time_unit),
        "end": titled("End of the test", time_unit),
        "stresses": titled(stress_label, stress_unit),
        "expected_failures": "Expected failures",
        "value": "Criterion",
        **{name: name.capitalize() for name in _PARTS},
        **(labels or {}),
    }
    quantity, *names = (headings.get(name, name) for name in (variable, *dimensions))
    if kind == "heatmap" or (kind == "auto" and len(ticks) == 2 and not set(dimensions) & set(_PARTS)):
        return _heat_map(axes(ax, "", *names), ticks, heights, converged, quantity)
    if len(ticks) == 2 and len(ticks[1]) > _MOST_LINES:
        raise InputError(
            f"{dimensions[1]} would need {len(ticks[1])} lines, and {_MOST_LINES} can be told apart. "
            "Use kind='heatmap', or choose some with dataset.sel(...)."
        )
    return _lines(axes(ax, "", names[0], quantity), ticks, heights, converged, names[-1])


def _converged(dataset: "xarray.Dataset", variable: str) -> "xarray.DataArray":
    """Where the result that a variable belongs to converged; everywhere, if it has no status."""
    flags = [
        name
        for name in map(str, dataset.data_vars)
        if name.endswith("converged") and variable.startswith(name.removesuffix("converged"))
    ]
    if not flags or variable.endswith(("converged", "status")):
        return dataset[variable].copy(data=np.ones(dataset[variable].shape, bool))
    return dataset[max(flags, key=len)] == 1


def _lines(ax: Axes, ticks: list[np.ndarray], heights: np.ndarray, converged: np.ndarray, name: str) -> Axes:
    places = ticks[0]
    if not np.isfinite(places).all():
        places = np.arange(len(places))
        _label_cells(ax.xaxis, ticks[0])
    for index, line in enumerate(heights.reshape(len(places), -1).T):
        ax.plot(
            places,
            line,
            "-" if index < len(SERIES) else "--",
            color=SERIES[index % len(SERIES)],
            marker="o",
            markersize=4 if len(places) <= _MOST_MARKERS else 1.5,
            label=figure(ticks[1][index], 6) if len(ticks) == 2 else "_values",
        )
    failed = places[~converged.reshape(len(places), -1).all(axis=1)]
    if len(failed):
        ax.update_datalim(np.column_stack([failed, failed]), updatey=False)
        _crosses(ax, failed, np.zeros(len(failed)), transform=ax.get_xaxis_transform(), clip_on=False)
    if len(failed) or len(ticks) == 2:
        legend(ax, title=literal(name) if len(ticks) == 2 else None)
    return ax


def _heat_map(
    ax: Axes, ticks: list[np.ndarray], heights: np.ndarray, converged: np.ndarray, name: str
) -> Axes:
    # Cells of one size, since sweeps are often uneven.
    cells = [np.arange(len(each)) for each in ticks]
    colours = colormaps["viridis"].with_extremes(bad="#eef0f2")
    mesh = ax.pcolormesh(*cells, np.ma.masked_invalid(heights.T), cmap=colours, shading="nearest")
    ax.figure.colorbar(mesh, ax=ax, label=literal(name))
    ax.grid(False)
    _label_cells(ax.xaxis, ticks[0])
    _label_cells(ax.yaxis, ticks[1])
    if not converged.all():
        _crosses(ax, *np.nonzero(~converged), markersize=min(6, 150 / max(heights.shape)))
        legend(ax, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return ax


def _crosses(ax: Axes, *places: np.ndarray, **options: Any) -> None:
    ax.plot(*places, "x", color=GREY, label="Did not converge", **options)


def _label_cells(axis: Axis, values: np.ndarray) -> None:
    shown = np.arange(0, len(values), -(-len(values) // _MOST_TICKS))
    axis.set_ticks(shown, [figure(value) for value in values[shown]])
