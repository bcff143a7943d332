"""Figures that hold a fit against its data."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from ..criteria.targets import LogQuantile
from ..inference.fits.result import Fit
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Numbers
from ..numerics.compilation import compiled
from ..profiles.base import Profile, Stress
from .canvas import BLUE, MOST_VECTOR_POINTS, ORANGE, PALE, Wording, axes, legend, plain_log_ticks, titled
from .lives import expect_fit, life_limits, use_stress
from .nonparametric import plotting_positions, unwatched
from .stresses import times_under

_BAND_POINTS = 41
# The roundest first: a tick is dropped if it would crowd an earlier one.
_PERCENTS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 99.99, 0.001, 0.0001, 30, 70, 5, 95, 2, 20, 80, 0.5, 0.2)
_ON_THE_EDGE = 1e-9  # a tick at the very end of the axis may miss it by rounding
_TICK_GAP = 0.06  # of the axis


def probability(
    fit: Fit,
    stress: Stress | Profile,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> Axes:
    """The data carried to one stress, on the fitted law's probability paper there, with a Wald band.

    Each time becomes the time at `stress` that does the same damage under the fit. The share failed is the
    Kaplan-Meier estimate, or Turnbull's if failures lie in intervals.

    Args:
        fit: A converged fit.
        stress: The stress, or the profile, to carry the data to.
        ax: Where to draw; by default in a new figure.
        level: The confidence level of the band.
        time_unit: The unit of life, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        The axes. Their vertical coordinate is the log of the unit-scale quantile, on which the fit is a
        straight line.

    Raises:
        InputError: If the fit did not converge, or cannot give a life at `stress`.
    """
    expect_fit(fit)
    stress = use_stress(fit, stress)
    hazards, shares = _positions(fit)
    ends = np.array([min(0.01, 0.7 * shares.min(initial=1)), max(0.95, (1 + shares.max(initial=0)) / 2)])
    curve = expit(np.linspace(logit(ends[0]), logit(ends[1]), _BAND_POINTS))
    lower, fitted, upper = np.array([life_limits(fit, LogQuantile(p, stress=stress), level) for p in curve]).T

    wanted = [hazards, *(-np.log1p(-each) for each in (shares, curve, np.array(_PERCENTS) / 100))]
    if isinstance(stress, Profile):
        exposures, log_scale = times_under(fit.model, stress, np.concatenate(wanted)), 0.0
    else:
        exposures, log_scale = _exposures(fit.model, stress, np.concatenate(wanted))
    logs = np.log(exposures)
    carried, observed, line, ticks = np.split(logs, np.cumsum([len(each) for each in wanted[:-1]]))

    wording = Wording(time_unit, stress_label, stress_unit)
    where = "the use profile" if isinstance(stress, Profile) else wording.stress(stress)
    ax = axes(ax, f"Data carried to {where}", titled("Equivalent time", time_unit), "Share failed")
    ax.set_xscale("log")
    ax.fill_betweenx(line, lower, upper, color=PALE, label=f"{100 * level:g}% limits")
    label = "Fit, all causes" if fit.model.cause_names else f"{fit.model._names.law} fit"
    ax.plot(fitted, line, color=BLUE, linewidth=2, label=label)
    _points(ax, np.exp(carried + float(log_scale)), observed)
    kept: dict[float, str] = {}
    for height, percent in zip(ticks, _PERCENTS, strict=True):
        spaced = all(abs(height - other) > _TICK_GAP * np.ptp(line) for other in kept)
        if line[0] - _ON_THE_EDGE <= height <= line[-1] + _ON_THE_EDGE and spaced:
            kept[height] = f"{percent:g}%"
    ax.set_yticks(list(kept), list(kept.values()))
    ax.set_ylim(line[0], line[-1])
    plain_log_ticks(ax.xaxis)
    legend(ax, loc="upper left")
    return ax


def residuals(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Cox-Snell residuals against their own cumulative hazard. Under the right model they follow the line.

    Args:
        fit: A converged fit.
        ax: Where to draw; by default in a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the fit did not converge.
    """
    expect_fit(fit)
    hazards, shares = _positions(fit)
    observed = -np.log1p(-shares)
    ax = axes(ax, "Residuals", "Cumulative hazard under the fit (Cox-Snell)", "Cumulative hazard observed")
    reach = 1.05 * (max(hazards.max(initial=0), observed.max(initial=0)) or 1)
    ax.plot([0, reach], [0, reach], color=BLUE, linewidth=2, label="A perfect fit")
    _points(ax, hazards, observed)
    ax.set(xlim=(0, reach), ylim=(0, reach))
    legend(ax, loc="upper left")
    return ax


def _positions(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Fitted cumulative hazards, and the share failed at each. The fit fills in where no unit was at risk."""
    data = fit.residuals()
    hazards, shares = plotting_positions(data)
    shares = shares - (1 - shares) * np.expm1(-unwatched(data, hazards))
    return hazards[shares < 1], shares[shares < 1]


def _points(ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
    ax.plot(x, y, "o", color=ORANGE, markersize=4, label="Data", rasterized=len(x) > MOST_VECTOR_POINTS)


@compiled
def _exposures(model: Lifetime, stress: Stress, hazards: Numbers) -> tuple[Numbers, Numbers]:
    return model.law_at(stress).exposure_at(hazards), model._log_scale_at(stress)
