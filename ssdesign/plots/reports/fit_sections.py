"""The sections of the report on a fit."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...criteria.targets import Reliability
from ...inference.fits.reported import Reported
from ...inference.fits.result import Fit
from ...inference.intervals.methods import WALD_METHODS
from ..canvas import BLUE, PALE, Wording, axes, figure, legend, titled
from ..diagnostics import probability, residuals
from ..incidences import incidence
from ..lives import draw_prediction, life_stress
from ..phrases import Quantity, life_name, share_of
from ..stresses import last_seen, representative_stresses
from . import acceleration, estimates, page
from .findings import Findings

_FEW_FAILURES = 20
_CURVE_POINTS = 40  # even, so that the target's time is one of them


def results(fit: Reported, findings: Findings) -> Iterator[str]:
    """The parts of the report on a fit that converged."""
    yield estimates.gist(findings)
    doubts = [*acceleration.doubts(findings), *estimates.cautions(findings)]
    if (failures := fit.data.failures) < _FEW_FAILURES:
        advice = " Profile or bootstrap intervals are safer than these." * (
            fit.method in (None, *WALD_METHODS)
        )
        doubts.append(f"With only {figure(failures)} failures, confidence limits are rough.{advice}")
    yield page.warning("Read with care", doubts)

    curve = ""
    if isinstance(findings.target, Reliability):
        caption = "The share of units that still work, as the model gives it, with limits at each time."
        curve = findings.picture("Reliability against time", caption, _reliability, findings.target)
    yield page.section("Life in use", [curve, *estimates.in_use(findings)])
    yield page.section("Life by cause", acceleration.by_cause(fit, findings))

    caption = "The life that the model gives a unit kept at one stress, with limits. None of it is data."
    if fit.model.cause_names:
        caption += (
            f" Each cause's line is its {life_name(share_of(findings.target))} life; the shortest leads."
        )
    lives = findings.picture(
        "Life against stress", caption, life_stress, findings.stress, target=findings.target
    )
    yield page.section("Life against stress", [lives, *acceleration.scales(findings)])

    model = page.paragraph(
        f"{fit.model._names}, by maximum likelihood. The log-likelihood is {fit.log_likelihood:.2f} and the "
        f"AIC {fit.aic:.2f}; among models for the same data, a lower AIC is better."
    )
    errors = {name: figure(error) for name, error in fit.standard_errors.items()}
    table = estimates.parameters(findings, "Standard error", errors, digits=7)
    yield page.section("The fitted model", [model, *table])
    yield page.section("Does the model fit?", _diagnostics(findings))


def _diagnostics(findings: Findings) -> Iterator[str]:
    fit, plans, shown = findings.fit, findings.fit.plan.plans, findings.stress
    if shown is None:
        tested = representative_stresses(fit.model, fit.plan, last_seen(fit))
        shown = plans[0].stresses[0] if fit.plan._has_steps else tested[len(tested) // 2]
    caption = (
        "Each time is converted to the time at this stress that does the same damage. Points that bend away "
        "from the line speak against the law. The band gives limits for the line, not for the points."
    )
    yield findings.picture("Probability plot", caption, probability, shown)
    caption = (
        "If the model is right, the points follow the line. The last few rest on few units, and may stray."
    )
    yield page.picture("Residuals", caption, residuals, fit)
    if fit.model.cause_names:
        caption = (
            "The share of units that each cause has claimed by a time in the test. Where the steps or dots "
            "of the data stray from the thick line of their colour, that cause's model is in doubt."
        )
        name, unit = "Cumulative incidence of each cause", findings.wording.time_unit
        yield page.picture(name, caption, incidence, fit, time_unit=unit)


def _reliability(fit: Fit, target: Reliability, ax: Axes, level: float, **labels: str) -> None:
    times, wording = target.time * np.arange(1, _CURVE_POINTS + 1) / (_CURVE_POINTS / 2), Wording(**labels)
    found = [fit.interval(dataclasses.replace(target, time=time), level) for time in times]
    limits = np.array([[1, 1, 1], *([each.lower, each.estimate, each.upper] for each in found)])
    times, (lower, estimate, upper) = np.array([0, *times]), limits.T
    title = f"Fitted reliability{Quantity.of(target, wording).where}"
    axes(ax, title, titled("Time", wording.time_unit), "Reliability")
    ax.fill_between(times, lower, upper, color=PALE, label=f"{100 * level:g}% limits")
    ax.plot(times, estimate, color=BLUE, linewidth=2, label="Reliability")
    draw_prediction(ax, times[[_CURVE_POINTS // 2]], limits[[_CURVE_POINTS // 2]], "Target")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlim(0, times[-1])
    legend(ax, loc="lower left")
