"""Life against stress, as a fit predicts it."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..basics.component import convert
from ..basics.errors import InputError, enforce
from ..criteria.optimality import Variance, as_variance
from ..criteria.targets import LogMean, LogQuantile, Reliability, Target, TargetLike
from ..inference.fits.result import Fit
from ..profiles.base import Levels, Profile, Stress
from . import leading
from .canvas import (
    BLUE,
    DASH,
    GREY,
    ORANGE,
    PALE,
    Wording,
    axes,
    entry_for,
    expect_single,
    legend_below,
    levels,
    plain_log_ticks,
    titled,
)
from .link_axis import LinkAxis
from .reports.phrases import causes_phrase, life_name
from .stresses import (
    MOST_BARS,
    MOST_LISTED,
    Tested,
    is_listed,
    last_seen,
    predicts_at,
    stresses_reached,
    telling_stresses,
)

_STRIDE = 10  # among the points of the axis, for a curve with limits
_OTHER_LIVES = {0.9: ":", 0.5: "-.", 0.1: "--"}


def life_stress(
    fit: Fit,
    stress: Stress | Profile | None = None,
    *,
    target: TargetLike | Variance | None = None,
    ax: Axes | None = None,
    level: float = 0.95,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> Axes:
    """Fitted life from the tested stresses to that of use, on an axis that makes the link a straight line.

    One life has Wald limits, and B10, the median and B90 go with it. For a fit by cause, each cause alone
    takes their place: the shortest leads, and each stress at which the lead changes is marked.
    Without a link, or with several stress variables, each stress is drawn by itself, or a few that stand
    for many.

    Args:
        fit: A converged fit.
        stress: The stress of use; by default the target's. Life under a profile is drawn across the plot.
        target: If this is a `LogQuantile` or a `LogMean`, its life gets the limits, and else the median.
        ax: Where to draw; by default in a new figure.
        level: The confidence level.
        time_unit: The unit of life, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        The axes. Their horizontal coordinate is the stress itself, wherever lines are drawn.

    Raises:
        InputError: If the fit did not converge, or cannot give the target or a life at `stress`.
    """
    expect_fit(fit)
    wording, plans, lasts = Wording(time_unit, stress_label, stress_unit), fit.plan.plans, last_seen(fit)
    tested = telling_stresses(fit.model, plans, lasts, MOST_BARS)
    target, stress = question(fit, target, stress)
    life = target if isinstance(target, LogQuantile | LogMean) else LogQuantile(0.5, stress=tested[0])
    stresses = tested if isinstance(stress, Profile | None) else np.concatenate([tested, stress[None]])
    share, by_cause = share_of(life), bool(fit.model.cause_names)
    name = "Mean" if isinstance(life, LogMean) else life_name(share).capitalize()
    name = entry_for(name + (causes_phrase(life) or ", all causes" * by_cause))
    ax = axes(ax, "Fitted life at constant stress", wording.stress_title, titled("Life", time_unit))
    ax.set_yscale("log")

    def limits(stresses: Levels | list[Profile]) -> np.ndarray:
        return np.array([_limits(fit, dataclasses.replace(life, stress=each), level) for each in stresses])

    low, high = stresses.min(), stresses.max()
    axis = None
    if tested.ndim == 1 and low < high and predicts_at(fit.model, np.linspace(low, high)):
        axis, places = LinkAxis.of(fit.model, low, high), stresses
        axis.apply(ax)
        grid = axis.stresses[::_STRIDE]
        lower, estimate, upper = limits(grid).T
        ax.fill_between(grid, lower, upper, color=PALE, label=f"{100 * level:g}% limits")
        ax.plot(grid, estimate, color=BLUE, linewidth=2, label=name)
        for other, style in {} if by_cause else _OTHER_LIVES.items():
            if other != share or isinstance(life, LogMean):
                lives, label = leading.lives_at(fit.model, grid, other), life_name(other).capitalize()
                ax.plot(grid, lives, style, color=GREY, linewidth=1.2, label=label)
        _mark_tested(ax, tested, is_listed(plans) and len(stresses_reached(plans, lasts)) <= MOST_LISTED)
    else:
        places = np.arange(len(stresses))
        draw_prediction(
            ax, places[: len(tested)], limits(tested), f"{name}, with {100 * level:g}% limits", BLUE
        )
        slanted = {"rotation": 30, "ha": "right"} if tested.ndim > 1 else {}
        ax.set_xticks(places, [levels(each) for each in stresses], **slanted)  # type: ignore[arg-type]
        ax.set_xlim(-0.5, len(stresses) - 0.5)
    if isinstance(stress, Profile):
        ((lower, estimate, upper),) = limits([stress])
        ax.axhspan(lower, upper, color=ORANGE, alpha=0.12, linewidth=0)
        ax.axhline(estimate, color=ORANGE, label="In use")
    elif stress is not None:
        draw_prediction(ax, places[-1:], limits(stresses[-1:]), "In use")
    if by_cause and axis:
        leading.draw_lines(ax, fit.model, axis.stresses, share)
    elif by_cause:
        leading.draw_points(ax, fit.model, places, stresses, share)
    plain_log_ticks(ax.yaxis)
    legend_below(ax, 3, below=34 + 30 * (tested.ndim > 1))
    return ax


def _mark_tested(ax: Axes, tested: Levels, singly: bool) -> None:
    """Along the axis, where they cannot be taken for observed lives."""
    look: dict[str, Any] = {"color": BLUE, "label": "Tested stresses"}
    if singly:
        ax.plot(
            tested,
            np.zeros(len(tested)),
            marker="|",
            linestyle="",
            markersize=14,
            markeredgewidth=2.5,
            transform=ax.get_xaxis_transform(),
            **look,
        )
    else:
        ax.axvspan(tested[0], tested[-1], ymax=0.025, linewidth=0, **look)


def draw_prediction(
    ax: Axes, places: np.ndarray, limits: np.ndarray, label: str, colour: str = ORANGE
) -> None:
    """Fitted values, each a row between its limits."""
    errors = np.maximum(np.diff(limits).T, 0)
    ax.errorbar(places, limits[:, 1], errors, linestyle="", color=colour, capsize=3, label=label, **DASH)


def question(
    fit: Tested, target: TargetLike | Variance | None, stress: Stress | Profile | None
) -> tuple[Target | None, np.ndarray | Profile | None]:
    """A target that the fit can give, and the stress of use, which is by default the target's."""
    if target is not None:
        target = as_variance(target).target
        enforce(target.model_requirements(fit.model))
    if stress is None and isinstance(target, LogQuantile | LogMean | Reliability):
        stress = target.stress
    return target, None if stress is None else use_stress(fit, stress)


def share_of(target: Target | None) -> float:
    """The share failed at the life that matters: the target's, or else the median."""
    return float(target.probability) if isinstance(target, LogQuantile) else 0.5


def expect_fit(fit: Fit) -> None:
    """Raise unless this is one fit with estimates."""
    expect_single(fit, Fit, "fit", "ss.fit(data, plan, ss.Weibull, ss.LogLinear)")
    if not fit.converged:
        raise InputError(f"The fit has nothing to draw: {fit.status}.")


def use_stress(fit: Tested, stress: Stress | Profile) -> np.ndarray | Profile:
    """A stress, or a profile, at which the fit can predict."""
    if not isinstance(stress, Profile):
        stress = np.asarray(convert(stress, "stress", (fit.plan.plans[0].levels().ndim - 1,)))
    enforce(LogQuantile(probability=0.5, stress=stress).model_requirements(fit.model))
    return stress


def life_limits(fit: Fit, share: float, stress: Stress | Profile, level: float) -> np.ndarray:
    """The time by which a share fails, between its Wald limits."""
    return _limits(fit, LogQuantile(probability=share, stress=stress), level)


def _limits(fit: Fit, life: Target, level: float) -> np.ndarray:
    interval = fit.interval(life, level)
    # Limits beyond any float would leave the axis without a range.
    return np.exp(np.clip([interval.lower, interval.estimate, interval.upper], -200, 200))
