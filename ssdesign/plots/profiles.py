"""The stress profile, with the failures in each step."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import PyTree
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..basics.errors import InputError, expect_whole
from ..basics.status import Status, is_converged
from ..design.forecasting import forecast
from ..design.result import Design
from ..lifetimes.base import Lifetime, expect_lifetime
from ..lifetimes.beliefs import as_belief
from ..observations.sample import failures_by_step
from ..plans.groups import AnyPlan, as_groups
from ..plans.plan import Plan
from ..plans.timetable import outline
from ..profiles.base import Profile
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
from .reports.phrases import group_names
from .stresses import MOST_LISTED, Tested, groups_of_rows, horizon, is_listed, last_seen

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
    plans, untils, failures = _read(design, plan)
    shape = plans[0].levels().shape[1:]
    expect_whole(variable, "variable", 0, shape[0] - 1 if shape else 0)
    status, found = design.status if isinstance(design, Design) else Status.OK, isinstance(design, Tested)
    if failures is None:
        title = f"The stress in each of {len(plans):,} groups"
    elif isinstance(design, Replan):
        title = "Failures in each step, seen and expected"
    else:
        title = f"{'Failures found' if found else 'Expected failures'} in each step"
    ax = axes(
        ax,
        title if is_converged(status) else "NOT AN OPTIMAL PLAN: expected failures",
        titled("Time", time_unit),
        titled(f"{stress_label} {variable + 1}" if shape else stress_label, stress_unit),
    )
    ax.margins(y=0.05 if failures is None else 0.2)
    if failures is None:
        _crowd(ax, plans, untils, variable)
        if isinstance(design, Tested):
            _mark_failures(ax, design, variable)
    else:
        counts = np.split(failures, np.cumsum([len(each.starts) for each in plans]))
        tested: PyTree = design.plan if isinstance(design, Design) else plan
        names = group_names(design if isinstance(design, Tested) else tested)
        skipped = design._skipped if isinstance(design, Design) else [np.False_] * len(plans)
        for group, each in enumerate(plans):
            used = ~skipped[group] & (each.starts < np.minimum(each.stops, untils[group]))
            _line(
                ax,
                each,
                used,
                untils[group],
                variable,
                group,
                names[group],
                ends=found or np.isfinite(each.end),
            )
            texts = [
                f"{count:,.{0 if found else 1}f}" if np.isfinite(count) else "" for count in counts[group]
            ]
            _counts(ax, plans, group, used, untils[group], variable, texts)
    ax.set_xlim(0, 1.03 * untils.max())
    if isinstance(design, Replan) and len(plans) == 1:
        _mark_replan(ax, design, untils[0], variable, time_unit)
    elif failures is not None and len(plans) > 1:
        legend_below(ax, 2)
    return ax


def _read(
    design: PyTree, plan: AnyPlan | Sequence[Plan] | None
) -> tuple[tuple[Plan, ...], np.ndarray, np.ndarray | None]:
    """The plans, how far to draw each, and the failures in all steps unless those are too many to show."""
    if plan is not None:
        expect_lifetime(design, "With a plan, the first argument")
        plans = jax.device_get(as_groups(plan).plans)
        if len(plans) > MOST_LISTED:
            return plans, _untils(design, plans), None
        failures = np.concatenate([forecast(design, each).failures for each in plans])
        return plans, _untils(design, plans), failures
    if isinstance(design, Tested):
        expect_single(design, type(design), "fit", "ss.fit(data, plan, ss.Weibull, ss.LogLinear)")
        plans, lasts = jax.device_get(design.plan.plans), last_seen(design)
        counted = None if len(plans) > MOST_LISTED else failures_by_step(design.plan, design.data)
        ends = np.minimum([each.end for each in plans], lasts.max())
        return plans, np.where(lasts > 0, lasts, ends), counted
    expect_single(design, Design, "Without a plan, the first argument", "ss.optimize(model, plan, criterion)")
    plans = jax.device_get(as_groups(design.plan).plans)
    if design.status == Status.INVALID_INPUT or any(np.isnan(each.stops).any() for each in plans):
        raise InputError(f"The design has no plan to draw: {design.status}.")
    expected = None if len(plans) > MOST_LISTED else np.asarray(design.expected_failures)
    return plans, _untils(as_belief(design.model).examples()[0], plans), expected


def _untils(model: Lifetime, plans: Sequence[Plan]) -> np.ndarray:
    ends = np.array([each.end for each in plans])
    # Each new shape of profile would compile, so only the longest few of the endless ones are asked.
    endless = sorted((each for each in plans if np.isinf(each.end)), key=lambda each: -each.starts[-1])
    latest = max([*ends[np.isfinite(ends)], *(horizon(model, each) for each in endless[:MOST_LISTED])])
    return np.minimum(ends, latest)


def _cycles(profile: Profile, until: float) -> float:
    return 1.0 if profile.cycle is None else until / float(profile.cycle[-1])


def _points(profile: Profile, until: float, variable: int) -> tuple[np.ndarray, np.ndarray]:
    """One variable over time, with its cycles written out unless they are too many to tell apart."""
    times, stresses = outline(profile, until)
    heights, cycles = stresses.reshape(len(times), -1)[:, variable], _cycles(profile, until)
    if not 1 < cycles <= _MOST_CYCLES:
        return times, heights
    begun = np.arange(np.ceil(cycles))
    times, heights = (times[-1] * begun[:, None] + times[None, :]).ravel(), np.tile(heights, len(begun))
    return times[times <= until], heights[times <= until]


def _line(
    ax: Axes, plan: Plan, used: np.ndarray, until: float, variable: int, group: int, name: str, ends: bool
) -> None:
    colour, label = SERIES[group % len(SERIES)], entry_for(f"Group {name}: {figure(plan.units)} units")
    if plan.profile.step_stresses is None:
        times, heights = _points(plan.profile, until, variable)
    else:
        times = np.column_stack([plan.starts, np.minimum(plan.stops, until)])[used].ravel()
        heights = np.repeat(plan.stresses.reshape(len(used), -1)[used, variable], 2)
    cycles = _cycles(plan.profile, until)
    if cycles > _MOST_CYCLES:
        _band(ax, times, heights, until, colour, label, group)
    else:
        width = 2.5 if max(cycles, len(used)) <= MOST_LISTED else 1.2
        ax.plot(times, heights, _STYLES[group % len(_STYLES)], color=colour, linewidth=width, label=label)
    if not ends:
        last = (heights.min() + heights.max()) / 2 if cycles > _MOST_CYCLES else heights[-1]
        ax.plot(until, last, ">", color=colour, markersize=9)


def _band(
    ax: Axes, times: np.ndarray, heights: np.ndarray, until: float, colour: str, label: str, group: int
) -> None:
    """The range of very many cycles, with one of them enlarged within it."""
    ax.fill_between([0, until], heights.min(), heights.max(), color=colour, alpha=0.2, label=label)
    ax.plot(until * (0.3 + 0.4 * times / times[-1]), heights, color=colour, linewidth=1.2)
    ax.annotate(
        f"{figure(until / times[-1], 3)} cycles of {figure(times[-1])} each; one is shown enlarged",
        (0.5, 0),
        xycoords="axes fraction",
        xytext=(0, 4 + 11 * group),
        textcoords="offset points",
        ha="center",
        color=colour,
        fontsize="small",
    )


def _counts(
    ax: Axes,
    plans: Sequence[Plan],
    group: int,
    used: np.ndarray,
    until: float,
    variable: int,
    texts: list[str],
) -> None:
    plan = plans[group]
    lengths = np.minimum(plan.stops, until) - plan.starts
    # Groups may share a level, so each writes at its own place along the step.
    places = plan.starts + lengths * (group + 1) / (len(plans) + 1)
    if is_listed([plan]):
        heights = plan.stresses.reshape(len(used), -1)[:, variable]
    else:
        times, heights = _points(plan.profile, until, variable)
        heights = np.interp(places, times, heights) if plan.profile.cycle is None else heights.max()[None]
    for step in np.flatnonzero(used & ((len(used) <= MOST_LISTED) | (lengths > _NARROWEST * until))):
        ax.annotate(
            texts[step],
            (places[step], heights[step]),
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            color=SERIES[group % len(SERIES)],
            fontweight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85},
        )


def _crowd(ax: Axes, plans: Sequence[Plan], untils: np.ndarray, variable: int) -> None:
    lines = []
    for plan, until in zip(plans, untils, strict=True):
        times, heights = _points(plan.profile, until, variable)
        if _cycles(plan.profile, until) > _MOST_CYCLES:  # the outline of their band
            times, heights = until * np.array([0, 1, 1, 0]), np.repeat([heights.min(), heights.max()], 2)
        lines.append(np.column_stack([times, heights]))
    alpha = float(np.clip(20 / len(plans), 0.03, 0.6))
    ax.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.8, alpha=alpha, rasterized=True))
    ax.autoscale_view()


def _mark_replan(ax: Axes, replan: Replan, until: float, variable: int, time_unit: str) -> None:
    old, now = jax.device_get(replan.old_plan.plans[0]), float(replan.now)
    until = float(old.end) if np.isfinite(old.end) else max(until, 1.1 * old.starts[-1])
    (ax.lines or ax.collections)[0].set_label("New plan")
    if _cycles(old.profile, until) <= _MOST_CYCLES:
        ax.plot(*_points(old.profile, until, variable), "--", color=ORANGE, linewidth=1.5, label="Old plan")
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
