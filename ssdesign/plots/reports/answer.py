"""The answer to the question that a study asked."""

import dataclasses
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...criteria.targets import LogMean, LogQuantile, Named, Reliability, Target
from ...inference.fits.result import Fit
from ...inference.intervals.methods import Interval
from ..canvas import BLUE, PALE, Wording, axes, figure, legend, percent, titled
from ..lives import draw_prediction
from . import page
from .confidence import Confidence
from .phrases import causes_phrase, target_phrase

_CURVE_POINTS = 40  # even, so that the target's time is one of them


def interval(confidence: Confidence, target: Target) -> Interval:
    """The target's interval as people read it: a life is a time, or whole cycles."""
    found = confidence(target.name if isinstance(target, Named) else target)
    in_cycles = isinstance(target, LogQuantile) and confidence.fit.model.discrete
    return found.converted(jnp.ceil) if in_cycles else found


def sentence(found: Interval, wording: Wording) -> str:
    """The target, its estimate and its limits."""
    target, figures = found.target, (found.estimate, found.lower, found.upper)
    subject = target_phrase(target, wording)
    if isinstance(target, LogQuantile | LogMean):
        estimate, lower, upper = map(wording.time, figures)
    elif isinstance(target, Reliability):
        estimate, lower, upper = map(percent, figures)
    else:
        subject = "the target" + f" ({subject})" * (subject != "target")  # a lambda has no name
        estimate, lower, upper = map(figure, figures)
    kind = "credible" if found.method == "posterior" else "confidence"
    return (
        f"{subject[0].upper()}{subject[1:]} is estimated at {estimate}, with "
        f"{100 * float(found.level):g}% {kind} limits of {lower} and {upper}."
    )


def reliability(fit: Fit, target: Target | None, level: float, wording: Wording) -> Iterator[str]:
    """For a target that is a reliability, its course over time."""
    if isinstance(target, Reliability):
        yield page.picture(
            lambda ax: _draw_reliability(ax, fit, target, level, wording),
            "Reliability against time",
            "The share of units that still work, as the model gives it, with Wald limits at each time.",
        )


def _draw_reliability(ax: Axes, fit: Fit, target: Reliability, level: float, wording: Wording) -> None:
    times = target.time * np.arange(1, _CURVE_POINTS + 1) / (_CURVE_POINTS / 2)
    found = [fit.interval(dataclasses.replace(target, time=time), level) for time in times]
    limits = np.array([[1, 1, 1], *([each.lower, each.estimate, each.upper] for each in found)])
    times, (lower, estimate, upper) = np.array([0, *times]), limits.T
    axes(
        ax,
        f"Fitted reliability {wording.where(target.stress)}{causes_phrase(target)}",
        titled("Time", wording.time_unit),
        "Reliability",
    )
    ax.fill_between(times, lower, upper, color=PALE, label=f"{100 * level:g}% limits")
    ax.plot(times, estimate, color=BLUE, linewidth=2, label="Reliability")
    draw_prediction(ax, times[[_CURVE_POINTS // 2]], limits[[_CURVE_POINTS // 2]], "Target")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlim(0, times[-1])
    legend(ax, loc="lower left")
