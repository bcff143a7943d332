"""The sections of the report on a plan."""

import functools
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from ...criteria.optimality import DOptimal, Variance
from ...design.expectation import expected_figures
from ...design.result import Design
from ...fisher.information import SEARCH_NODES, ExpectedTest
from ...inference.rehearsal import Rehearsal
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import Belief, Maximin, as_belief
from ...lifetimes.competing import Competing, models_in
from ...numerics.arrays import Vector
from ...plans.groups import as_groups
from ...profiles.base import Levels, Profile
from ..canvas import Wording, figure, titled
from ..efficiencies import draw_numbers, draw_times
from ..guesses import wrong_guesses
from ..landscape import GOOD, OverNumbers, OverTimes, varied_numbers
from ..leading import lives_at
from ..stresses import horizon, telling_stresses
from . import page
from .phrases import INDEPENDENCE, assumptions, target_phrase

_ALL_BUT_ZERO = 1e-6  # a smaller share of a time is only the search's way of keeping times apart
_MOST_GUESSES = 4  # stresses that stand for a profile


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


def precision(design: Design, wording: Wording) -> Iterator[str]:
    """The precision to expect."""
    model, criterion, value = design.model, design.criterion, float(design.value)
    if isinstance(model, Maximin):
        yield page.paragraph(
            f"Whichever of the {len(model.weights):,} sets of planning values is true, this plan is at least "
            f"{1 / value:.1%} as efficient as the best plan for that set."
        )
        return
    if isinstance(model, Belief):
        yield page.paragraph(
            f"These figures are averages over {len(model.weights):,} sets of planning values."
        )
    elif isinstance(criterion, Variance):
        target, expected = criterion.target, criterion.target(model)
        figures = np.array([expected, *target.wald_limits(expected, value**0.5, jnp.full(2, 0.025))])
        with np.errstate(over="ignore"):
            figures = np.exp(figures) if target.logarithmic else figures
        middle, lower, upper = (wording.time(x) if target.logarithmic else figure(x) for x in figures)
        yield page.paragraph(
            f"If the planning values are right, {target_phrase(target, wording)} is {middle}. A typical test "
            f"would give it a 95% confidence interval from about {lower} to {upper}. "
            "Halving the standard error takes a test about four times as large."
        )
    lines = criterion.report(model if isinstance(model, Lifetime) else None, value)
    if isinstance(criterion, Variance):
        logarithm = "the log of " * criterion.target.logarithmic
        lines["Target"] = logarithm + target_phrase(criterion.target, wording)
    yield page.facts(lines)
    if isinstance(model, Lifetime) and not (isinstance(criterion, Variance) or criterion.uses_chances):
        errors = expected_figures(_standard_errors, model, design.plan, SEARCH_NODES)
        yield page.table(
            ["Parameter", "Planning value", "Standard error to expect"],
            [[p.name, figure(p.value), figure(e, 3)] for p, e in zip(model.unknowns(), errors, strict=True)],
        )


def _standard_errors(expected: ExpectedTest) -> Vector:
    return expected.information.covariance.diagonal() ** 0.5


def timing(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the change times may be."""
    if "change_times" not in design.varied:
        return
    landscape, rows = OverTimes(design, as_run=True), []
    if not len(landscape.best):
        return
    for index in range(len(landscape.best)):
        each = landscape.slice(index)
        times = [
            figure(0 if x < _ALL_BUT_ZERO * each.latest else x, 5)
            for x in (each.earliest, each.best, each.latest)
        ]
        name = "Step length" if landscape.equal_steps else f"Change {index + 1}"
        rows.append([name, *times[:2], times[2] + " or more" * each.open_ended])
    singly = " Each range holds while the other changes keep their times." * (len(rows) > 1)
    yield page.paragraph(_within_limits(design) + singly)
    yield page.table(
        ["", *(titled(name, wording.time_unit) for name in ("Earliest", "Best", "Latest"))], rows
    )
    yield page.picture(
        lambda ax: draw_times(landscape, ax, wording.time_unit),
        "Efficiency against the change times",
        "What is lost by changing the stress at other times.",
    )


def settings(design: Design) -> Iterator[str]:
    """How far off the numbers that were varied between bounds may be."""
    landscapes = {path: OverNumbers(design, [path]) for path in varied_numbers(design)}
    if not landscapes:
        return
    rows = []
    for path, landscape in landscapes.items():
        each, bounds = landscape.slice(0), " to ".join(figure(bound, 5) for bound in landscape.room(0))
        rows.append([path, *(figure(x, 5) for x in (each.earliest, each.best, each.latest)), bounds])
    singly = " Each range holds while all else stays as planned." * (len(design.varied) > 1)
    yield page.paragraph(_within_limits(design) + singly)
    yield page.table(["", "Lowest", "Best", "Highest", "Searched"], rows)
    for path, landscape in landscapes.items():
        draw = functools.partial(draw_numbers, landscape)
        yield page.picture(draw, f"Efficiency against {path}", f"What is lost by other values of {path}.")


def _within_limits(design: Design) -> str:
    meaning = (
        "Efficiency is here the best plan's chance of too few failures, divided by this plan's."
        if design.criterion.uses_chances
        else f"A plan that is {GOOD:.0%} efficient needs about {1 / GOOD - 1:.0%} more units to do as well."
    )
    return f"Within these limits the plan keeps at least {GOOD:.0%} of its efficiency. {meaning}"


def _stresses(design: Design, model: Lifetime) -> Levels:
    plans = design.plan.plans
    return telling_stresses(model, plans, [horizon(model, plan) for plan in plans], _MOST_GUESSES)


def guesses(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the planning values may be."""
    if not isinstance(design.model, Lifetime):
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
            *wrong_guesses(design, design.model, _stresses(design, design.model), wording),
        ]
    ]
    yield page.paragraph(
        "The plan rests on guesses about the product. Each row makes one guess wrong and keeps the others. "
        "Efficiency compares this plan with the one you would have chosen had you known."
    )
    yield page.table(["If in truth", "Standard error" if root else "Criterion", "Efficiency"], rows)
    if isinstance(design.model, Competing) and design.model.shared:
        yield page.paragraph(
            "A row for one cause keeps what the causes share, so it may move that cause's life at other "
            "stresses too. The rows that name no cause change what they share."
        )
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
    models = as_belief(design.model).examples()
    lines = list(dict.fromkeys(line for model in models for line in assumptions(model)))
    if len(models) > 1:
        yield page.paragraph(
            "The plan allows for several models. Where these lines differ, one of them holds."
        )
    given = {repr(plan.given) for plan in as_groups(design.plan).plans if plan.given is not None}
    conditions = [f"All figures count only the tests that meet {event}." for event in sorted(given)]
    yield page.bullets([*lines, INDEPENDENCE, *conditions])
    lives = {}
    if isinstance(design.model, Lifetime):
        if design.converged:
            stresses = _stresses(design, design.model)
            lives["Guessed median life"] = _lives_at(design.model, stresses, wording)
            for cause, part in models_in(design.model).items() if design.model.cause_names else ():
                lives[f"From {cause} alone"] = _lives_at(part, stresses, wording)
        values = ", ".join(f"{each.name} = {figure(each.value, 6)}" for each in design.model.parameters())
    else:
        values = repr(design.model)
    constraints = {"Constraints": ", ".join(map(repr, design.constraints))} if design.constraints else {}
    varied = ", ".join(design.varied).replace("change_times", "change times")
    in_use = getattr(getattr(design.criterion, "target", None), "stress", None)
    yield page.facts(
        {
            **lives,
            **({"Use profile": repr(in_use)} if isinstance(in_use, Profile) else {}),
            "Planning values": values,
            "Free to vary": varied,
            **constraints,
            "Search": str(design.status),
        }
    )


def _lives_at(model: Lifetime, stresses: Levels, wording: Wording) -> str:
    return "; ".join(
        f"{wording.time(median)} at {wording.stress(stress)}"
        for median, stress in zip(lives_at(model, stresses), stresses, strict=True)
    )
