"""The sections of the report on a fit."""

import functools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from ...basics.text import MISPRINT
from ...criteria.targets import Target
from ...inference.fits.result import Fit
from ...inference.intervals.methods import WALD_METHODS, Interval, Intervals
from ...lifetimes.competing import in_words
from ...observations.sample import failures_by_step
from ...plans.timetable import outline
from ...profiles.base import Profile, Stress
from .. import acceleration
from ..canvas import Wording, figure, titled
from ..diagnostics import probability, residuals
from ..lives import life_stress, share_of
from ..profiles import profile
from ..stresses import MOST_LISTED, Tested, is_listed, last_seen, stresses_reached, telling_stresses
from . import answer, cause_sections, page
from .confidence import Confidence, limits_phrase
from .parameter_table import parameters
from .phrases import group_names, law_name, life_name, movement, stress_cells

_FEW_FAILURES = 20
_MOST_ROWS = 100  # of steps in a table
MEDIAN = "Half have failed (median)"
IN_WORDS = {
    "B1": "1% have failed (B1)",
    "B10": "10% have failed (B10)",
    "median": MEDIAN,
    "mean": "Mean life",
}


def predictions(confidence: Confidence, stress: Stress | Profile) -> dict[str, Interval]:
    """Lives at a stress, under names that need no glossary."""
    lives = confidence.fit.predict(stress)
    return {IN_WORDS[name]: answer.interval(confidence, life.target) for name, life in lives.items()}


def gist(fit: Tested, found: Interval | None, wording: Wording) -> str:
    """The main result and the data in two sentences."""
    causes = "; ".join(
        f"{figure(own.failures)} {heading[0].lower()}{heading[1:]}"
        for heading, own in cause_sections.failures_of_each(fit).items()
    )
    text = (
        f"Of {figure(fit.data.units)} units, {figure(fit.data.failures)} failed{causes and f' ({causes})'}."
    )
    if found is None:
        return page.lead(f"{text} No use stress was given, so this report predicts no life in use.")
    return page.lead(f"{answer.sentence(found, wording)} {text}")


def cautions(confidence: Confidence, lives: dict[str, Interval], wording: Wording) -> list[str]:
    """What should temper trust in the figures."""
    fit = confidence.fit
    lines = [*acceleration.doubts(confidence, wording), *fit.notes, *fit.data.notes]
    lines += Intervals(lives).notes
    if fit.data.failures < _FEW_FAILURES:
        advice = " Profile or bootstrap intervals are safer than these." * (confidence.method in WALD_METHODS)
        lines.append(f"With only {figure(fit.data.failures)} failures, confidence limits are rough.{advice}")
    if _has_table(fit) and is_listed(fit.plan.plans) and not failures_by_step(fit.plan, fit.data).all():
        lines.append("A step saw no failure, so the data say little about life at its stress.")
    lines += [f"{name}: {life.status}." for name, life in lives.items() if not life.converged]
    lost = max((int(life.failed_replicates) for life in lives.values()), default=0)
    if lost:
        lines.append(f"{lost:,} bootstrap replicates had no estimate, and were left out.")
    return lines


def in_use(
    fit: Tested, lives: dict[str, Interval], stress: Stress | Profile, wording: Wording
) -> Iterator[str]:
    """The estimates and intervals at the use stress."""
    if not lives:
        return
    median, tested = lives[MEDIAN], stresses_reached(fit.plan.plans, last_seen(fit))
    yield page.table(
        ["", *(titled(name, wording.time_unit) for name in ("Estimate", "Lower limit", "Upper limit"))],
        [[name, *map(figure, (life.estimate, life.lower, life.upper))] for name, life in lives.items()],
    )
    text = f"The limits are {limits_phrase(lives.values())}."
    moving = isinstance(stress, Profile)
    used = outline(stress, float(median.estimate))[1] if moving else stress
    slack = MISPRINT * abs(tested).max(axis=0)
    if moving:
        text += f" The use profile is {stress}."
    if np.any((used < tested.min(axis=0) - slack) | (used > tested.max(axis=0) + slack)):
        text += (
            f" The use stress {'reaches' if moving else 'lies'} outside the tested range. "
            "The limits allow for chance in the data, "
            "but not for the model being wrong out there."
        )
    yield page.paragraph(text)


def against_stress(
    confidence: Confidence, target: Target | None, stress: Stress | Profile | None, wording: Wording
) -> Iterator[str]:
    """The life that matters at each stress, and the scales and acceleration factors."""
    fit, level, share = confidence.fit, confidence.level, share_of(target)
    leads = f" Each cause's line is its {life_name(share)} life; the shortest leads."
    yield page.picture(
        lambda ax: life_stress(fit, stress, target=target, ax=ax, level=level, **wording._asdict()),
        "Life against stress",
        "The life that the model gives a unit kept at one stress, with Wald limits. None of it is data."
        + leads * bool(fit.model.cause_names),
    )
    yield from acceleration.scales(confidence, stress, share, wording)


def estimates(confidence: Confidence, wording: Wording) -> Iterator[str]:
    """The model and its parameters."""
    fit = confidence.fit
    link = in_words(fit.model, lambda part: type(part.link).__name__)
    yield page.paragraph(
        f"{law_name(fit.model)} lives with {link}, by maximum likelihood. "
        f"The log-likelihood is {fit.log_likelihood:.2f} and the AIC {fit.aic:.2f}; "
        "among models for the same data, a lower AIC is better."
    )
    yield from parameters(confidence, wording)


def diagnostics(fit: Fit, stress: Stress | Profile, level: float, wording: Wording) -> Iterator[str]:
    """The fit against the data."""
    plans, shown = fit.plan.plans, stress
    if shown is None and is_listed(plans):
        shown = plans[0].stresses[0]
    elif shown is None:
        tested = telling_stresses(fit.model, plans, last_seen(fit))
        shown = tested[len(tested) // 2]
    yield page.picture(
        lambda ax: probability(fit, shown, ax=ax, level=level, **wording._asdict()),
        "Probability plot",
        "Each time is converted to the time at this stress that does the same damage. Points that bend away "
        "from the line speak against the law. The band gives Wald limits for the line, not for the points.",
    )
    yield page.picture(
        lambda ax: residuals(fit, ax=ax),
        "Residuals",
        "If the model is right, the points follow the line. The last few rest on few units, and may stray.",
    )
    yield from cause_sections.diagnostics(fit, wording)


def the_test(fit: Tested, wording: Wording) -> Iterator[str]:
    """The profile that was run, with the failures found in each step."""
    plans, data = fit.plan.plans, fit.data
    if _has_table(fit):
        yield _steps(fit, wording)
        lines = [
            f"Group {group}: " * (len(plans) > 1) + line
            for group, plan in zip(group_names(fit), plans, strict=True)
            for line in movement(plan, wording)
        ]
    else:
        tested = stresses_reached(plans, last_seen(fit))
        lowest, highest = wording.stress(tested.min(axis=0)), wording.stress(tested.max(axis=0))
        lines = [
            f"The units ran on {len(plans):,} stress profile(s), of {sum(len(p.starts) for p in plans):,} "
            f"steps in all, from {lowest} to {highest}."
        ]
    if data.entry is not None and (late := np.sum(data.count * (data.entry > 0))):
        lines.append(f"{figure(late)} unit(s) entered late, and count as at risk only from then on.")
    if lines:
        yield page.bullets(lines)
    if not _has_table(fit) or any(plan.profile.step_stresses is None for plan in plans):
        counts = " Each number is the count of failures found in that step." * (len(plans) <= MOST_LISTED)
        for variable in range(np.size(plans[0].levels()[0])):
            draw = functools.partial(_draw_profile, fit, variable, wording)
            yield page.picture(draw, "Stress against time", f"The stress over time.{counts}")


def _draw_profile(fit: Tested, variable: int, wording: Wording, ax: Axes) -> None:
    profile(fit, ax=ax, variable=variable, **wording._asdict())


def _has_table(fit: Tested) -> bool:
    return sum(len(plan.starts) for plan in fit.plan.plans) <= _MOST_ROWS


def _steps(fit: Tested, wording: Wording) -> str:
    columns = {"Failures found": fit.data} | cause_sections.failures_of_each(fit)
    failures = iter(np.column_stack([failures_by_step(fit.plan, data) for data in columns.values()]))
    grouped = len(fit.plan.plans) > 1
    rows = [
        [
            *[group] * grouped,
            str(step + 1),
            stress,
            figure(plan.starts[step], 6),
            figure(plan.stops[step], 6) if np.isfinite(plan.stops[step]) else "no limit",
            *map(figure, found),
        ]
        for group, plan in zip(group_names(fit), fit.plan.plans, strict=True)
        for step, stress in enumerate(stress_cells(plan))
        if (found := next(failures)).any() or plan.durations[step] > 0
    ]
    times = [titled(name, wording.time_unit) for name in ("From", "Until")]
    return page.table([*["Group"] * grouped, "Step", wording.stress_title, *times, *columns], rows)
