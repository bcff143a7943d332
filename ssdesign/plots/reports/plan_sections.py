"""The sections of the report on a plan."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from ...basics.status import description_of
from ...criteria.optimality import DOptimal
from ...design.expectation import expected_figures
from ...design.result import Design
from ...fisher.information import SEARCH_NODES, ExpectedTest
from ...inference.rehearsal import Rehearsal, rehearse
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import as_belief
from ...lifetimes.competing import Competing
from ...numerics.arrays import Flag, Vector
from ...profiles.base import Levels, Profile
from ..canvas import Wording, figure
from ..efficiencies import draw_numbers, draw_times
from ..landscape import GOOD, OverNumbers, OverTimes, Slice, varied_numbers
from ..phrases import Quantity
from ..stresses import horizon, lives_at, representative_stresses
from . import page
from .assumptions import assumptions
from .guesses import wrong_guesses

_ALL_BUT_ZERO = 1e-6  # a smaller share of a time is only the search's way of keeping times apart
_MOST_GUESSES = 4  # stresses that stand for a profile


def gist(design: Design, wording: Wording) -> str:
    """The test and its purpose in two sentences."""
    criterion, plans = design.criterion, design.plan.plans
    groups = f" in {len(plans)} groups" if len(plans) > 1 else ""
    if criterion._estimand is not None:
        purpose = f"to estimate {Quantity.of(criterion._estimand, wording)} as precisely as possible"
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
    model, target, value = design._one_model, design.criterion._estimand, float(design.value)
    if (belief := as_belief(design.model)).worst_case:
        yield page.paragraph(
            f"Whichever of the {len(belief.weights):,} sets of planning values is true, this plan is at "
            f"least {1 / value:.1%} as efficient as the best plan for that set."
        )
        return
    lines = design._precision_lines()
    if target is not None:
        quantity = Quantity.of(target, wording)
        lines["Target"] = "the log of " * target.logarithmic + str(quantity)
        if model is not None:
            expected = target(model)
            figures = np.array([expected, *target.wald_limits(expected, value**0.5, jnp.full(2, 0.025))])
            with np.errstate(over="ignore"):
                middle, lower, upper = map(quantity.shown, np.exp(figures) if target.logarithmic else figures)
            yield page.paragraph(
                f"If the planning values are right, {quantity} is {middle}. A typical test would give it a "
                f"95% confidence interval from about {lower} to {upper}. "
                "Halving the standard error takes a test about four times as large."
            )
    yield page.facts(lines)
    if model is not None and target is None and not design.criterion.uses_chances:
        errors = expected_figures(_errors, model, design.plan, SEARCH_NODES)[0]
        yield page.table(
            ["Parameter", "Planning value", "Standard error to expect"],
            [[p.name, figure(p.value), figure(e, 3)] for p, e in zip(model.unknowns(), errors, strict=True)],
        )


def _errors(expected: ExpectedTest) -> tuple[Vector, Flag]:
    """The parameters' standard errors, and whether the test leaves any of them open."""
    return expected.information.covariance.diagonal() ** 0.5, expected.information.singular


def room_for_error(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the change times may be, and the numbers that were varied between bounds."""
    rows, pictures = [], []
    if "change_times" in design.varied and len((times := OverTimes(design, as_run=True)).best):
        for index in range(len(times.best)):
            name = "Step length" if times.equal_steps else f"Change {index + 1}"
            rows.append([*wording.timed(name), *_range(times.slice(index), _ALL_BUT_ZERO), ""])
        name, caption = "Efficiency against the change times", "What is lost by changing at other times."
        pictures.append(page.picture(name, caption, draw_times, times, time_unit=wording.time_unit))
    for path in varied_numbers(design):
        numbers, caption = OverNumbers(design, [path]), f"What is lost by other values of {path}."
        rows.append([path, *_range(numbers.slice(0)), " to ".join(figure(x, 5) for x in numbers.room(0))])
        pictures.append(page.picture(f"Efficiency against {path}", caption, draw_numbers, numbers))
    if not rows:
        return
    meaning = f"A plan that is {GOOD:.0%} efficient needs about {1 / GOOD - 1:.0%} more units to do as well."
    if design.criterion.uses_chances:
        meaning = "Efficiency is here the best plan's chance of too few failures, divided by this plan's."
    meaning += " Each range holds while all else stays as planned." * (
        len(rows) > 1 or len(design.varied) > 1
    )
    yield page.paragraph(
        f"Within these limits the plan keeps at least {GOOD:.0%} of its efficiency. {meaning}"
    )
    yield page.table(["", "Lowest", "Best", "Highest", "Searched"], rows)
    yield from pictures


def _range(along: Slice, negligible: float = 0.0) -> list[str]:
    values = (along.earliest, along.best, along.latest)
    lowest, best, highest = (figure(0 if abs(x) < negligible * along.latest else x, 5) for x in values)
    return [lowest, best, highest + " or more" * along.open_ended]


def _stresses(design: Design, model: Lifetime) -> Levels:
    untils = [horizon(model, plan) for plan in design.plan.plans]
    return representative_stresses(model, design.plan, untils, _MOST_GUESSES)


def guesses(design: Design, wording: Wording) -> Iterator[str]:
    """How far off the planning values may be."""
    if (model := design._one_model) is None:
        yield page.paragraph(
            "The plan allows for doubt already: it was chosen over many sets of planning values."
        )
        return
    root = design.criterion._estimand is not None
    truths = wrong_guesses(design, model, _stresses(design, model), wording)
    rows = [
        [truth, figure(value**0.5 if root else value, 3), f"{share:.1%}" if np.isfinite(share) else "none"]
        for truth, value, share in [("As guessed", float(design.value), 1.0), *truths]
    ]
    yield page.paragraph(
        "The plan rests on guesses about the product. Each row makes one guess wrong and keeps the others. "
        "Efficiency compares this plan with the one you would have chosen had you known."
    )
    yield page.table(["If in truth", "Standard error" if root else "Criterion", "Efficiency"], rows)
    if isinstance(model, Competing) and model.shared:
        yield page.paragraph(
            "A row for one cause keeps what the causes share, so it may move that cause's life at other "
            "stresses too. The rows that name no cause change what they share."
        )
    if any("none" in row for row in rows):
        yield page.paragraph("Where it says none, this plan could not be run, or no best plan was found.")
    if design.constraints:
        yield page.paragraph("Above 100%, this plan would break a constraint that the other one keeps.")


def rehearsal_of(design: Design) -> Rehearsal | None:
    """A rehearsal, unless the plan cannot be simulated, or leaves a parameter open so that no fit exists."""
    model, target = design._one_model, design.criterion._estimand
    if model is None or target is None or any(plan.units % 1 for plan in design.plan.plans):
        return None
    is_open = expected_figures(_errors, model, design.plan, SEARCH_NODES)[1]
    return None if is_open else rehearse(model, design.plan, design.criterion)


def rehearsed(rehearsal: Rehearsal | None, wording: Wording) -> Iterator[str]:
    """What simulated tests gave."""
    if rehearsal is None:
        return
    subject = "the log of " * rehearsal.target.logarithmic + str(Quantity.of(rehearsal.target, wording))
    yield page.paragraph(
        f"The promised precision is exact only for large tests. So this test was simulated "
        f"{len(rehearsal.estimates):,} times, and {subject} was estimated from each."
    )
    if not rehearsal.converged:
        yield page.warning("The rehearsal failed", [f"It ended with: {rehearsal.status}."])
        return
    yield page.described(description_of(rehearsal)._replace(facts=()))
    yield page.paragraph(
        "The promise does not fully hold: see the warning at the top."
        if rehearsal.warnings
        else "The rehearsal bears the promise out."
    )


def premises(design: Design, wording: Wording) -> Iterator[str]:
    """The assumptions."""
    model, models = design._one_model, as_belief(design.model).examples()
    if len(models) > 1:
        yield page.paragraph(
            "The plan allows for several models. Where these lines differ, one of them holds."
        )
    given = {repr(plan.given) for plan in design.plan.plans if plan.given is not None}
    conditions = [f"All figures count only the tests that meet {event}." for event in sorted(given)]
    yield page.bullets([*assumptions(models), *conditions])
    facts, values = {}, repr(design.model)
    if model is not None:
        values = ", ".join(f"{each.name} = {figure(each.value, 6)}" for each in model.parameters())
        for cause, part in ({"": model} | model._parts).items() if design.converged else ():
            stresses = _stresses(design, model)
            lives = zip(lives_at(part, stresses), stresses, strict=True)
            text = "; ".join(f"{wording.time(life)} at {wording.stress(stress)}" for life, stress in lives)
            facts[f"From {cause} alone" if cause else "Guessed median life"] = text
    in_use = design.criterion._use_stress
    facts |= {
        "Use profile": repr(in_use) if isinstance(in_use, Profile) else "",
        "Planning values": values,
        "Free to vary": ", ".join(design.varied).replace("change_times", "change times"),
        "Constraints": ", ".join(map(repr, design.constraints)),
        "Search": str(design.status),
    }
    yield page.facts(facts)
