"""The stress profile, with the failures in each step."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..basics.errors import InputError, expect_whole
from ..basics.status import Status
from ..design.forecasting import forecast
from ..design.result import Design
from ..lifetimes.base import Lifetime, expect_lifetime
from ..lifetimes.beliefs import as_belief
from ..observations.sample import failures_by_step
from ..plans.groups import AnyPlan, Groups, as_groups
from ..plans.plan import Plan
from ..plans.timetable import outline
from ..running.result import Replan
from .canvas import (
    BLUE,
    GREY,
    ORANGE,
    SERIES,
    Wording,
    axes,
    entry_for,
    expect_single,
    figure,
    legend_below,
    titled,
)
from .phrases import group_names
from .stresses import MOST_LISTED, Tested, groups_of_rows, horizon, last_seen

_STYLES = ("-", "--", ":", "-.")  # so that groups at one level show through each other
_MOST_CYCLES = 40  # more run together
_NARROWEST = 0.06  # the share of the axis that a count needs


def profile(
    design: Design | Lifetime | Tested,
    plan: AnyPlan | Sequence[Plan] | None = None,
    *,
    ax: Axes | None = None,
    variable: int = 0,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> Axes:
    """Stress against time, with the failures in each step.

    Groups get a line each, and a step without an end gets an arrow. More than 12 groups are drawn alike,
    without counts.

    Args:
        design: A `Design`, or a model with a `plan`, for the expected failures. A `Fit` or a `Posterior`
            gives those that were found. A `Replan` also shows the old plan and `now`, and its counts include
            the failures seen.
        plan: With a model, the plan or the groups to draw.
        ax: Where to draw; by default in a new figure.
        variable: With several stress variables, the index of the one to draw.
        time_unit: The unit of time, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        The axes.

    Raises:
        InputError: For a batch of results, or a model without a plan.
    """
    if plan is not None:
        test = _forecast(design, as_groups(plan))
    else:
        test = _as_run(design) if isinstance(design, Tested) else _as_designed(design)
    plans = jax.device_get(test.groups.plans)
    shape, crowded = plans[0].levels().shape[1:], len(plans) > MOST_LISTED
    expect_whole(variable, "variable", 0, shape[0] - 1 if shape else 0)
    title = f"The stress in each of {len(plans):,} groups" if crowded else test.title
    name = f"{stress_label} {variable + 1}" if shape else stress_label
    ax = axes(ax, test.alarm or title, titled("Time", time_unit), titled(name, stress_unit))
    ax.margins(y=0.05 if crowded else 0.2)
    lines = [_Line(each, until, variable) for each, until in zip(plans, test.untils, strict=True)]
    if crowded:
        alpha, outlines = float(np.clip(20 / len(plans), 0.03, 0.6)), [line.outline() for line in lines]
        ax.add_collection(LineCollection(outlines, colors=BLUE, linewidths=0.8, alpha=alpha, rasterized=True))
        ax.autoscale_view()
    else:
        counts = np.split(test.failures(), np.cumsum([len(each.starts) for each in plans]))
        for group, (line, label) in enumerate(zip(lines, group_names(test.groups, test.labels), strict=True)):
            used = line.plan.starts < np.minimum(line.plan.stops, line.until)
            used &= ~test.skipped[group] if test.skipped else True
            line.draw(ax, used, group, label, ends=test.is_over or np.isfinite(line.plan.end))
            texts = [f"{n:,.{0 if test.is_over else 1}f}" if np.isfinite(n) else "" for n in counts[group]]
            line.write(ax, texts, used, group, len(plans))
    ax.set_xlim(0, 1.03 * test.untils.max())
    if isinstance(design, Replan) and len(plans) == 1:
        _mark_replan(ax, design, test.untils[0], variable, time_unit)
    elif crowded and isinstance(design, Tested):
        _mark_failures(ax, design, variable)
    elif not crowded and len(plans) > 1:
        legend_below(ax, 2)
    return ax


class _Test(NamedTuple):
    """What there is to draw. The failures in all steps are counted only if the groups are few enough."""

    groups: Groups
    untils: np.ndarray
    failures: Callable[[], np.ndarray]
    title: str = "Expected failures in each step"
    alarm: str = ""
    skipped: Sequence[np.ndarray] = ()
    labels: tuple[str, ...] = ()
    is_over: bool = False


def _forecast(model: Any, groups: Groups) -> _Test:
    expect_lifetime(model, "With a plan, the first argument")
    return _Test(
        groups,
        _untils(model, groups),
        lambda: np.concatenate([forecast(model, p).failures for p in groups.plans]),
    )


def _as_run(fit: Tested) -> _Test:
    expect_single(fit, type(fit), "fit")
    lasts = last_seen(fit)
    untils = np.where(lasts > 0, lasts, np.minimum([each.end for each in fit.plan.plans], lasts.max()))
    test = _Test(
        fit.plan, untils, lambda: failures_by_step(fit.plan, fit.data), "Failures found in each step"
    )
    return test._replace(labels=fit.data.group_labels, is_over=True)


def _as_designed(design: Any) -> _Test:
    expect_single(design, Design, "Without a plan, the first argument")
    groups = as_groups(jax.device_get(design.plan))
    if design.status == Status.INVALID_INPUT or any(np.isnan(each.stops).any() for each in groups.plans):
        raise InputError(f"The design has no plan to draw: {design.status}.")
    untils = _untils(as_belief(design.model).examples()[0], groups)
    test = _Test(groups, untils, lambda: np.asarray(design.expected_failures), skipped=design._skipped)
    if isinstance(design, Replan):
        test = test._replace(title="Failures in each step, seen and expected")
    return test if design.converged else test._replace(alarm="NOT AN OPTIMAL PLAN: expected failures")


def _untils(model: Lifetime, groups: Groups) -> np.ndarray:
    ends = np.array([each.end for each in groups.plans])
    # Each new shape of profile would compile, so only the longest few of the endless ones are asked.
    endless = sorted((each for each in groups.plans if np.isinf(each.end)), key=lambda each: -each.starts[-1])
    latest = max([*ends[np.isfinite(ends)], *(horizon(model, each) for each in endless[:MOST_LISTED])])
    return np.minimum(ends, latest)


class _Line:
    """One stress variable of one plan, with its cycles written out unless they are too many to tell apart."""

    def __init__(self, plan: Plan, until: float, variable: int) -> None:
        self.plan, self.until, self._variable = plan, until, variable
        times, stresses = outline(plan.profile, until)
        heights = stresses.reshape(len(times), -1)[:, variable]
        self.cycles = 1.0 if plan.profile.cycle is None else until / float(plan.profile.cycle[-1])
        if 1 < self.cycles <= _MOST_CYCLES:
            begun = np.arange(np.ceil(self.cycles))
            times = (times[-1] * begun[:, None] + times[None, :]).ravel()
            heights = np.tile(heights, len(begun))
            times, heights = times[times <= until], heights[times <= until]
        self.times, self.heights = times, heights

    def outline(self) -> np.ndarray:
        """The points of the line, or the corners of the band that very many cycles fill."""
        if self.cycles <= _MOST_CYCLES:
            return np.column_stack([self.times, self.heights])
        extremes = np.repeat([self.heights.min(), self.heights.max()], 2)
        return np.column_stack([self.until * np.array([0, 1, 1, 0]), extremes])

    def draw(self, ax: Axes, used: np.ndarray, group: int, name: str, ends: bool) -> None:
        """Add the line, with an arrow unless it `ends`. Very many cycles are a band around one."""
        plan, until, times, heights = self.plan, self.until, self.times, self.heights
        colour, label = SERIES[group % len(SERIES)], entry_for(f"Group {name}: {figure(plan.units)} units")
        if plan._is_piecewise_constant:
            times = np.column_stack([plan.starts, np.minimum(plan.stops, until)])[used].ravel()
            heights = np.repeat(self._levels()[used], 2)
        if self.cycles <= _MOST_CYCLES:
            last, width = heights[-1], 2.5 if max(self.cycles, len(used)) <= MOST_LISTED else 1.2
            ax.plot(times, heights, _STYLES[group % len(_STYLES)], color=colour, linewidth=width, label=label)
        else:
            last = (heights.min() + heights.max()) / 2
            ax.fill_between([0, until], heights.min(), heights.max(), color=colour, alpha=0.2, label=label)
            ax.plot(until * (0.3 + 0.4 * times / times[-1]), heights, color=colour, linewidth=1.2)
            text = f"{figure(until / times[-1], 3)} cycles of {figure(times[-1])} each; one is shown enlarged"
            _annotate(ax, text, (0.5, 0), 4 + 11 * group, group, xycoords="axes fraction", fontsize="small")
        if not ends:
            ax.plot(until, last, ">", color=colour, markersize=9)

    def write(self, ax: Axes, texts: list[str], used: np.ndarray, group: int, groups: int) -> None:
        """Add a text above each step. Groups may share a level, so each writes at its own place along it."""
        lengths = np.minimum(self.plan.stops, self.until) - self.plan.starts
        places = self.plan.starts + lengths * (group + 1) / (groups + 1)
        if self.plan.profile.cycle is not None:
            heights = self.heights.max()[None]
        else:
            heights = self._levels() if self.plan._has_steps else np.interp(places, self.times, self.heights)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
        for step in np.flatnonzero(used & ((len(used) <= MOST_LISTED) | (lengths > _NARROWEST * self.until))):
            _annotate(ax, texts[step], (places[step], heights[step]), 6, group, fontweight="bold", bbox=box)

    def _levels(self) -> np.ndarray:
        return self.plan.stresses.reshape(len(self.plan.starts), -1)[:, self._variable]


def _annotate(ax: Axes, text: str, place: tuple[float, float], rise: float, group: int, **look: Any) -> None:
    colour = SERIES[group % len(SERIES)]
    ax.annotate(text, place, xytext=(0, rise), textcoords="offset points", ha="center", color=colour, **look)


def _mark_replan(ax: Axes, replan: Replan, until: float, variable: int, time_unit: str) -> None:
    old, now = jax.device_get(replan.old_plan.plans[0]), float(replan.now)
    until = float(old.end) if np.isfinite(old.end) else max(until, 1.1 * old.starts[-1])
    (ax.lines or ax.collections)[0].set_label("New plan")
    if (line := _Line(old, until, variable)).cycles <= _MOST_CYCLES:
        ax.plot(line.times, line.heights, "--", color=ORANGE, linewidth=1.5, label="Old plan")
    ax.axvspan(0, now, color=GREY, alpha=0.08, linewidth=0)
    ax.axvline(now, color=GREY, linestyle=":", label=entry_for(f"Now: {Wording(time_unit).time(now, 6)}"))
    ax.set_xlim(0, max(ax.get_xlim()[1], 1.03 * until))
    legend_below(ax, 3)


def _mark_failures(ax: Axes, fit: Tested, variable: int) -> None:
    data = jax.device_get(fit.data)
    failed = data.failed & (data.count > 0)
    times, groups, heights = data.time[failed], groups_of_rows(fit)[failed], np.zeros(failed.sum())
    for group in np.unique(groups):
        own = groups == group
        stresses = np.asarray(fit.plan.plans[group].profile.stresses_at(times[own]))
        heights[own] = stresses.reshape(own.sum(), -1)[:, variable]
    ax.plot(times, heights, "x", color=ORANGE, markersize=4, label="Failures", rasterized=True)
    legend_below(ax, 1)
