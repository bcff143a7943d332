"""The sections of the report on a plan."""

import functools
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from scipy.special import ndtri

from ..design.beliefs import Maximin, examples_of
from ..design.criteria import DOptimal, Variance
from ..design.forecasting import forecast
from ..design.outlook import SEARCH_NODES, Outlook
from ..design.reading import read_outlook
from ..design.result import Design
from ..inference.rehearsal import Rehearsal
from ..models.model import Model
from ..plans.groups import Groups, as_groups
from ..plans.stepwise import Stepwise, TypeI
from ..status import Status
from . import page
from .canvas import Wording, figure, levels, titled
from .efficiencies import draw_landscape
from .guesses import wrong_guesses
from .landscape import GOOD, Landscape, has_landscape
from .phrases import INDEPENDENCE, assumptions, instructions, target_phrase
from .profiles import empty_steps, profile


def gist(design: Design, wording: Wording) -> str:
    """The test and its purpose in two sentences."""
    criterion, plans = design.criterion, as_groups(design.plan).plans
    groups = f" in {len(plans)} groups" if len(plans) > 1 else ""
    if isinstance(criterion, Variance):
        purpose = f"to estimate {target_phrase(criterion.target, wording)} as precisely as possible"
    elif isinstance(criterion, DOptimal):
        purpose = "to estimate all parameters of the model together as precisely as possible"
    else:
        purpose = f"to do best by the criterion {criterion!r}"
    return page.lead(
        f"Test {figure(design.plan.units)} units{groups}, and expect about "
        f"{figure(np.sum(design.expected_failures), 2)} of them to fail. The plan is chosen {purpose}."
    )


def schedule(design: Design, wording: Wording) -> Iterator[str]:
    """What to do and when."""
    plans, failures = jax.device_get(as_groups(design.plan).plans), iter(np.asarray(design.expected_failures))
    grouped = isinstance(design.plan, Groups)
    rows = []
    notes: dict[str, list[int]] = {}
    for group, plan in enumerate(plans):
        empty, by_clock = empty_steps(plan), isinstance(plan.censoring, Stepwise)
        finite = ~empty & np.isfinite(plan.stops)
        digits = int(
            np.clip(np.log10(np.max(plan.stops[finite] / plan.durations[finite], initial=1)) + 4, 5, 15)
        )
        start = "0"
        for step, stress in enumerate(plan.stresses):
            stop = figure(plan.stops[step], digits) if np.isfinite(plan.stops[step]) else "no limit"
            stop += "*" * bool(not by_clock and step == len(empty) - 1)
            times = ["skip", "skip"] if empty[step] else [start, stop]
            start = start if empty[step] else stop
            names = [str(group + 1), figure(plan.units, 6)] * grouped
            rows.append([*names, str(step + 1), levels(stress), *times, f"{next(failures):,.1f}"])
        for line in instructions(plan, wording):
            notes.setdefault("* " * (not by_clock and line.startswith("Stop")) + line, []).append(group + 1)
        if empty.any():
            notes["Leave out the steps marked skip: the plan gives them no time."] = []
        elif design.status == Status.EMPTY_STEP:
            notes["One step is as short as is allowed. Consider planning again without it."] = []
    times = [titled(name, wording.time_unit) for name in ("From", "Until")]
    header = [*["Group", "Units"] * grouped, "Step", wording.stress_title, *times, "Expected failures"]
    # Groups at constant stress need neither steps nor starts, and their table then fits a phone.
    needless = (2, 4) if grouped and len(rows) == len(plans) else ()
    header, *rows = ([cell for at, cell in enumerate(row) if at not in needless] for row in (header, *rows))
    yield page.table(header, rows)
    yield page.bullets(
        f"Group {', '.join(map(str, groups))}: {line}" if 0 < len(groups) < len(plans) else line
        for line, groups in notes.items()
    )
    if isinstance(design.model, Model) and not grouped and design.converged:
        yield from _forecasts(design.model, plans[0], wording)
    for variable in range(np.size(plans[0].stresses[0])):
        yield page.picture(
            functools.partial(_draw_profile, design, variable, wording),
            "Stress against time",
            "The stress over time. Each number is the expected count of failures in that step.",
        )


def _draw_profile(design: Design, variable: int, wording: Wording, ax: Any) -> None:
    profile(design, ax=ax, variable=variable, **wording._asdict())


def _forecasts(model: Model, plan: Any, wording: Wording) -> Iterator[str]:
    if isinstance(plan.censoring, TypeI) and np.isfinite(plan.end):
        return
    expected = jax.device_get(forecast(model, plan))
    if isinstance(plan.censoring, Stepwise) and expected.removed[:-1].any():
        counts = ", then ".join(f"{count:,.1f}" for count in expected.removed[:-1])
        shares = ", then ".join(f"{100 * share:.3g}%" for share in expected.survivor_shares)
        yield page.paragraph(f"Expect to take off {counts} units, which is {shares} of those still working.")
    if np.isfinite(expected.duration) and expected.duration != plan.end:
        yield page.paragraph(f"Expect the test to last {wording.time(expected.duration)} on average.")


def precision(design: Design, wording: Wording) -> Iterator[str]:
    """The precision to expect."""
    model, criterion, value = design.model, design.criterion, float(design.value)
    if isinstance(model, Maximin):
        yield page.paragraph(
            f"Whichever of the {len(model.weights):,} sets of planning values is true, this plan is at least "
            f"{1 / value:.1%} as efficient as the best plan for that set."
        )
        return
    if not isinstance(model, Model):
        yield page.paragraph(
            f"These figures are averages over {len(model.weights):,} sets of planning values."
        )
    elif isinstance(criterion, Variance):
        target, error = criterion.target, value**0.5
        expected, scale = target(model), target.wald_scale
        centre, slope = jax.value_and_grad(scale.to_line)(expected)
        figures = np.array(
            [expected, *(scale.from_line(centre + slope * error * ndtri(p)) for p in (0.025, 0.975))]
        )
        with np.errstate(over="ignore"):
            figures = np.exp(figures) if target.logarithmic else figures
        middle, lower, upper = (wording.time(x) if target.logarithmic else figure(x) for x in figures)
        yield page.paragraph(
            f"If the planning values are right, {target_phrase(target, wording)} is {middle}. A typical test "
            f"would give it a 95% confidence interval from about {lower} to {upper}. "
            "Halving the standard error takes a test about four times as large."
        )
    lines = criterion.report(model if isinstance(model, Model) else None, value)
    if isinstance(criterion, Variance):
        logarithm = "the log of " * criterion.target.logarithmic
        lines["Target"] = logarithm + target_phrase(criterion.target, wording)
    yield page.facts(lines)
    if isinstance(model, Model) and not (isinstance(criterion, Variance) or criterion.uses_chances):
        errors = read_outlook(_standard_errors, model, design.plan, SEARCH_NODES)
        yield page.table(
            ["Parameter", "Planning value", "Standard error to expect"],
            [[p.name, figure(p.value), figure(e, 3)] for p, e in zip(model.unknowns(), errors, strict=True)],
        )


def _standard_errors(outlook: Outlook) -> jax.Array:
    return outlook.information.covariance.diagonal() ** 0.5


def timing(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the change times may be."""
    if not has_landscape(design):
        return
    landscape, rows = Landscape(design, as_run=True), []
    if not len(landscape.best):
        return
    for index in range(len(landscape.best)):
        each = landscape.slice(index)
        # What is all but zero is only the search's way of keeping times apart.
        times = [
            figure(0 if x < 1e-6 * each.latest else x, 5) for x in (each.earliest, each.best, each.latest)
        ]
        name = "Step length" if landscape.equal_steps else f"Change {index + 1}"
        rows.append([name, *times[:2], times[2] + " or more" * each.open_ended])
    meaning = (
        "Efficiency is here the best plan's chance of too few failures, divided by this plan's."
        if design.criterion.uses_chances
        else f"A plan that is {GOOD:.0%} efficient needs about {1 / GOOD - 1:.0%} more units to do as well."
    )
    singly = " Each range holds while the other changes keep their times." * (len(rows) > 1)
    yield page.paragraph(
        f"Within these limits the plan keeps at least {GOOD:.0%} of its efficiency. {meaning}{singly}"
    )
    yield page.table(
        ["", *(titled(name, wording.time_unit) for name in ("Earliest", "Best", "Latest"))], rows
    )
    yield page.picture(
        lambda ax: draw_landscape(landscape, ax, wording.time_unit),
        "Efficiency against the change times",
        "What is lost by changing the stress at other times.",
    )


def guesses(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the planning values may be."""
    if not isinstance(design.model, Model):
        yield page.paragraph(
            "The plan allows for doubt already: it was chosen over many sets of planning values."
        )
        return
    root = isinstance(design.criterion, Variance)
    rows = [
        [
            truth,
            figure(value**0.5 if root else value, 3),
            f"{efficiency:.1%}" if np.isfinite(efficiency) else "none",
        ]
        for truth, value, efficiency in [
            ("As guessed", float(design.value), 1.0),
            *wrong_guesses(design, design.model, wording),
        ]
    ]
    yield page.paragraph(
        "The plan rests on guesses about the product. Each row makes one guess wrong and keeps the others. "
        "Efficiency compares this plan with the one you would have chosen had you known."
    )
    yield page.table(["If in truth", "Standard error" if root else "Criterion", "Efficiency"], rows)
    if any("none" in row for row in rows):
        yield page.paragraph("Where it says none, this plan could not be run, or no best plan was found.")
    if design.constraints:
        yield page.paragraph("Above 100%, this plan would break a constraint that the other one keeps.")


def rehearsed(rehearsal: Rehearsal | None, wording: Wording) -> Iterator[str]:
    """What simulated tests gave."""
    if rehearsal is None:
        return
    subject = "the log of " * rehearsal.target.logarithmic + target_phrase(rehearsal.target, wording)
    yield page.paragraph(
        f"The promised precision is exact only for large tests. So this test was simulated "
        f"{len(rehearsal.estimates):,} times, and {subject} was estimated from each."
    )
    if not rehearsal.converged:
        yield page.warning("The rehearsal failed", [f"It ended with: {rehearsal.status}."])
        return
    summary = rehearsal.summary()
    yield page.table(summary.header, summary.rows)
    yield page.paragraph(
        "The promise does not fully hold: see the warning at the top."
        if rehearsal.warnings
        else "The rehearsal bears the promise out."
    )


def premises(design: Design, wording: Wording) -> Iterator[str]:
    """The assumptions."""
    models = examples_of(design.model)
    lines = list(dict.fromkeys(line for model in models for line in assumptions(model)))
    if len(models) > 1:
        yield page.paragraph(
            "The plan allows for several models. Where these lines differ, one of them holds."
        )
    given = {repr(plan.given) for plan in as_groups(design.plan).plans if plan.given is not None}
    conditions = [f"All figures count only the tests that meet {event}." for event in sorted(given)]
    yield page.bullets([*lines, INDEPENDENCE, *conditions])
    lives = {}
    if isinstance(design.model, Model):
        if design.converged:
            lives["Guessed median life"] = _median_lives(design.model, design.plan.stresses, wording)
        values = ", ".join(f"{each.name} = {figure(each.value, 6)}" for each in design.model.parameters())
    else:
        values = repr(design.model)
    constraints = {"Constraints": ", ".join(map(repr, design.constraints))} if design.constraints else {}
    varied = ", ".join(design.varied).replace("_", " ")
    yield page.facts(
        {
            **lives,
            "Planning values": values,
            "Free to vary": varied,
            **constraints,
            "Search": str(design.status),
        }
    )


def _median_lives(model: Model, stresses: Any, wording: Wording) -> str:
    median = model.distribution.quantile(0.5)
    return "; ".join(
        f"{wording.time(median * model.link.scale(stress))} at {wording.stress(stress)}"
        for stress in np.unique(stresses, axis=0)
    )
