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
from ..lifetimes.base import Lifetime
from ..profiles.base import Levels, Profile, Stress
from . import canvas
from .canvas import BLUE, DASH, GREY, ORANGE, PALE, Wording, entry_for, figure
from .link_axis import LinkAxis
from .phrases import Quantity, life_name, share_of
from .stresses import (
    MOST_BARS,
    MOST_LISTED,
    Tested,
    last_seen,
    lives_at,
    predicts_at,
    representative_stresses,
    stresses_reached,
)

_STRIDE = 10  # among the points of the axis, for a curve with limits
_OTHER_LIVES = {0.9: ":", 0.5: "-.", 0.1: "--"}
_TIED = 1e-9  # in a log life; rounding must not pass the lead back and forth
_HEADROOM = 1e3  # over the product's life; a cause that allows more is of no account there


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
    wording, model, lasts = Wording(time_unit, stress_label, stress_unit), fit.model, last_seen(fit)
    tested = representative_stresses(model, fit.plan, lasts, MOST_BARS)
    target, stress = question(fit, target, stress)
    life = target if isinstance(target, LogQuantile | LogMean) else LogQuantile(0.5, stress=tested[0])
    stresses = tested if isinstance(stress, Profile | None) else np.concatenate([tested, stress[None]])
    share, quantity, by_cause = share_of(life), Quantity.of(life, wording), bool(model.cause_names)
    own = "Mean" if isinstance(life, LogMean) else life_name(share).capitalize()
    name = entry_for(own + (quantity.causes or ", all causes" * by_cause))
    ax = canvas.axes(ax, "Fitted life at constant stress", wording.stress_title, quantity.axis)
    ax.set_yscale("log")

    def limits(stresses: Levels | list[Profile]) -> np.ndarray:
        return np.array([life_limits(fit, dataclasses.replace(life, stress=x), level) for x in stresses])

    low, high, axis = stresses.min(), stresses.max(), None
    if tested.ndim == 1 and low < high and predicts_at(model, np.linspace(low, high)):
        axis, places = LinkAxis.of(model, low, high), stresses
        axis.apply(ax)
        grid = axis.stresses[::_STRIDE]
        lower, estimate, upper = limits(grid).T
        ax.fill_between(grid, lower, upper, color=PALE, label=f"{100 * level:g}% limits")
        ax.plot(grid, estimate, color=BLUE, linewidth=2, label=name)
        for other, style in () if by_cause else _OTHER_LIVES.items():
            if (label := life_name(other).capitalize()) != own:
                ax.plot(grid, lives_at(model, grid, other), style, color=GREY, linewidth=1.2, label=label)
        singly = fit.plan._has_steps and len(stresses_reached(fit.plan.plans, lasts)) <= MOST_LISTED
        _mark_tested(ax, tested, singly)
    else:
        places, label = np.arange(len(stresses)), f"{name}, with {100 * level:g}% limits"
        draw_prediction(ax, places[: len(tested)], limits(tested), label, BLUE)
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if tested.ndim > 1 else {}
        ax.set_xticks(places, [canvas.levels(each) for each in stresses], **slanted)
        ax.set_xlim(-0.5, len(stresses) - 0.5)
    if isinstance(stress, Profile):
        ((lower, estimate, upper),) = limits([stress])
        ax.axhspan(lower, upper, color=ORANGE, alpha=0.12, linewidth=0)
        ax.axhline(estimate, color=ORANGE, label="In use")
    elif stress is not None:
        draw_prediction(ax, places[-1:], limits(stresses[-1:]), "In use")
    if by_cause and axis:
        lives = _draw_causes(ax, model, axis.stresses, axis.stresses, share, linewidth=1.4)
        _mark_leaders(ax, list(model._parts), axis.stresses, np.log(lives))
    elif by_cause:
        _draw_causes(ax, model, places + 0.15, stresses, share, **DASH, linestyle="")
    canvas.plain_log_ticks(ax.yaxis)
    canvas.legend_below(ax, 3, below=34 + 30 * (tested.ndim > 1))
    return ax


def _mark_tested(ax: Axes, tested: Levels, singly: bool) -> None:
    """Along the axis, where they cannot be taken for observed lives."""
    look: dict[str, Any] = {"color": BLUE, "label": "Tested stresses"}
    if singly:
        ax.plot(
            tested, np.zeros(len(tested)), "|", ms=14, mew=2.5, transform=ax.get_xaxis_transform(), **look
        )
    else:
        ax.axvspan(tested[0], tested[-1], ymax=0.025, linewidth=0, **look)


def _draw_causes(
    ax: Axes, model: Lifetime, places: np.ndarray, stresses: Levels, share: float, **look: Any
) -> np.ndarray:
    """Add the lives that each cause alone would allow, and return them."""
    bottom, top = ax.get_ylim()
    lives = np.array([lives_at(part, stresses, share) for part in model._parts.values()])
    for index, cause in enumerate(model._parts):
        ax.plot(places, lives[index], label=entry_for(f"{cause} alone"), **canvas.cause_style(index) | look)
    if lives.max() > _HEADROOM * top:
        ax.set_ylim(bottom, _HEADROOM * top)
    return lives


def _mark_leaders(ax: Axes, causes: list[str], grid: np.ndarray, logs: np.ndarray) -> None:
    """Mark each stress at which the shortest life passes from one cause to another."""
    leaders = np.argmax(logs <= logs.min(axis=0) + _TIED, axis=0)
    for place in np.flatnonzero(np.diff(leaders)):
        below, above = leaders[pair := slice(place, place + 2)]
        stress = float(np.interp(0, logs[below, pair] - logs[above, pair], grid[pair]))
        label = entry_for(f"{causes[below]} leads below {figure(stress)}, {causes[above]} above")
        ax.axvline(stress, color=GREY, linewidth=1, linestyle=":", label=label)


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


def expect_fit(fit: Fit) -> None:
    """Raise unless this is one fit with estimates."""
    canvas.expect_single(fit, Fit, "fit")
    if not fit.converged:
        raise InputError(f"The fit has nothing to draw: {fit.status}.")


def use_stress(fit: Tested, stress: Stress | Profile) -> np.ndarray | Profile:
    """A stress, or a profile, at which the fit can predict."""
    if not isinstance(stress, Profile):
        stress = np.asarray(convert(stress, "stress", (fit.plan.plans[0].levels().ndim - 1,)))
    enforce(LogQuantile(probability=0.5, stress=stress).model_requirements(fit.model))
    return stress


def life_limits(fit: Fit, life: Target, level: float) -> np.ndarray:
    """A life between its limits."""
    interval = fit.interval(life, level)
    # Limits beyond any float would leave the axis without a range.
    return np.exp(np.clip([interval.lower, interval.estimate, interval.upper], -200, 200))
