"""The sections that the reports on a fit and on a posterior have in common."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...basics.text import MISPRINT, show
from ...inference.intervals.methods import Intervals
from ...observations.sample import failures_by_step
from ...plans.timetable import outline, step_table
from ...profiles.base import Profile
from ..canvas import Wording, figure
from ..phrases import Quantity, group_names, parameter_labels
from ..stresses import MOST_LISTED, Tested, last_seen, stresses_reached
from . import page
from .findings import Findings, limits_phrase
from .schedule import movement, profile_pictures, timetable

_MOST_ROWS = 100  # of steps in a table
_IN_WORDS = {
    "B1": "1% have failed (B1)",
    "B10": "10% have failed (B10)",
    "median": "Half have failed (median)",
    "mean": "Mean life",
}


def gist(findings: Findings) -> str:
    """The main result and the data in two sentences."""
    data, found = findings.fit.data, findings.answer
    causes = "; ".join(
        f"{figure(counts.sum())} {heading[0].lower()}{heading[1:]}"
        for heading, counts in _failures_by_cause(findings.fit).items()
    )
    text = f"Of {figure(data.units)} units, {figure(data.failures)} failed{causes and f' ({causes})'}."
    if found is None:
        return page.lead(f"{text} No use stress was given, so this report predicts no life in use.")
    quantity = Quantity.of(found.target, findings.wording)
    subject = str(quantity)
    if not quantity.where:
        subject = "the target" + f" ({subject})" * (subject != "target")  # a lambda has no name
    estimate, lower, upper = map(quantity.shown, (found.estimate, found.lower, found.upper))
    kind = "credible" if found.method == "posterior" else "confidence"
    return page.lead(
        f"T{subject[1:]} is estimated at {estimate}, with {100 * findings.level:g}% {kind} limits of {lower} "
        f"and {upper}. {text}"
    )


def cautions(findings: Findings) -> list[str]:
    """What should temper trust in the figures, however they were found."""
    fit, found = findings.fit, {_IN_WORDS[name]: life for name, life in findings.lives.items()}
    if findings.target is not None and findings.answer is not None:
        found = {"The target": findings.answer} | found
    lines = [*fit.notes, *fit.data.notes, *Intervals(found).notes]
    if _has_table(fit) and fit.plan._has_steps and not failures_by_step(fit.plan, fit.data).all():
        lines.append("A step saw no failure, so the data say little about life at its stress.")
    lines += [f"{name}: {each.status}." for name, each in found.items() if not each.converged]
    if lost := max((int(each.failed_replicates) for each in found.values()), default=0):
        lines.append(f"{lost:,} bootstrap replicates had no estimate, and were left out.")
    return lines


def in_use(findings: Findings) -> Iterator[str]:
    """The estimates and intervals at the use stress."""
    fit, lives, used = findings.fit, findings.lives, findings.stress
    if used is None:
        return
    yield page.table(
        ["", *findings.wording.timed("Estimate", "Lower limit", "Upper limit")],
        [[_IN_WORDS[name], *map(figure, (x.estimate, x.lower, x.upper))] for name, x in lives.items()],
    )
    text, verb = f"The limits are {limits_phrase(lives.values())}.", "lies"
    if isinstance(used, Profile):
        text, verb = f"{text} The use profile is {used}.", "reaches"
        used = outline(used, float(lives["median"].estimate))[1]
    tested = stresses_reached(fit.plan.plans, last_seen(fit))
    slack = MISPRINT * abs(tested).max(axis=0)
    if np.any((used < tested.min(axis=0) - slack) | (used > tested.max(axis=0) + slack)):
        text += (
            f" The use stress {verb} outside the tested range. The limits allow for chance in the data, "
            "but not for the model being wrong out there."
        )
    yield page.paragraph(text)


def parameters(findings: Findings, heading: str, cells: Mapping[str, str], digits: int) -> Iterator[str]:
    """Each parameter with its limits, and with one more column that has `cells` for the unknown ones."""
    model = findings.fit.model
    labels = parameter_labels(model, findings.wording)
    intervals = {name: findings.interval(name) for name in model.parameter_names}
    cells_of = {
        name: [show(x.estimate, digits), figure(x.lower), figure(x.upper), cells[name]]
        for name, x in intervals.items()
    }
    rows = [
        [labels[p.name], *cells_of.get(p.name, [show(p.value, digits), "", "", "known"])]
        for p in model.parameters()
    ]
    yield page.table(["Parameter", "Estimate", "Lower limit", "Upper limit", heading], rows)
    if intervals:
        scale = ": on the log scale for a positive parameter, and symmetric for one of either sign"
        scale *= any(each.method == "log-wald" for each in intervals.values())
        text = f"The limits are {limits_phrase(intervals.values())}{scale}."
        yield page.paragraph(" ".join([text, *Intervals(intervals).notes]))


def the_test(fit: Tested, wording: Wording) -> Iterator[str]:
    """The profile that was run, with the failures found in each step."""
    plans, data = fit.plan.plans, fit.data
    if _has_table(fit):
        counts = {"Failures found": failures_by_step(fit.plan, data)} | _failures_by_cause(fit)
        steps = step_table(fit.plan if len(plans) > 1 else plans[0], counts, None, ",.10g", data.group_labels)
        yield timetable(steps, wording, without=["Units"])
        lines = [
            f"Group {group}: " * (len(plans) > 1) + line
            for group, plan in zip(group_names(fit.plan, data.group_labels), plans, strict=True)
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
    yield page.bullets(lines)
    if not _has_table(fit) or not fit.plan._is_piecewise_constant:
        numbers = "Each number is the count of failures found in that step." * (len(plans) <= MOST_LISTED)
        yield from profile_pictures(fit, wording, numbers)


def _has_table(fit: Tested) -> bool:
    return sum(len(plan.starts) for plan in fit.plan.plans) <= _MOST_ROWS


def _failures_by_cause(fit: Tested) -> dict[str, np.ndarray]:
    """The failures in each step, under a heading for each cause and one for unknown causes."""
    data = fit.data
    rows = {f"Due to {cause}": data.cause == cause for cause in fit.model.cause_names}
    if rows and np.any((unknown := data.failed & ~np.any(list(rows.values()), axis=0)) * data.count):
        rows["Cause unknown"] = unknown
    return {
        name: failures_by_step(fit.plan, data.unchecked(failed=np.asarray(own))) for name, own in rows.items()
    }
