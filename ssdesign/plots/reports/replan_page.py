"""The report on a re-plan."""

from collections.abc import Iterator, Sequence

import jax
import numpy as np

from ...criteria.optimality import Variance
from ...inference.bayes.result import Posterior
from ...inference.intervals.methods import Interval
from ...lifetimes.beliefs import as_belief
from ...plans.plan import Plan
from ...plans.timetable import digits_for
from ...running.prediction import failures_in_words
from ...running.result import Replan, headline
from ..canvas import Wording, expect_single, figure, titled
from . import page, posterior_sections
from .phrases import INDEPENDENCE, assumptions, instructions, stress_cells
from .schedule import profile_pictures


def replan_report(
    replan: Replan,
    posterior: Posterior | None,
    prediction: Interval | None,
    notes: Sequence[str],
    level: float,
    title: str,
    study_text: str,
    **labels: str,
) -> str:
    """The page of `plan_report` for a running test, with `notes` on what the advice rests on."""
    wording, title = Wording(**labels), title or "Re-planned test"
    if not replan.converged:
        return page.page(
            title,
            [
                page.warning("NO ADVICE", [f"The search ended with: {replan.as_dict()['message']}."]),
                page.study(study_text),
            ],
        )
    if prediction is not None:
        expect_single(prediction, Interval, "prediction", "ss.predict_failures(model, plan, data, now=400)")
    beliefs, doubts = [], []
    if posterior is not None:
        expect_single(posterior, Posterior, "posterior", "ss.posterior(data, plan, ss.Weibull, ss.LogLinear)")
        target = replan.criterion.target if isinstance(replan.criterion, Variance) else None
        doubts = posterior.notes
        beliefs = posterior_sections.beliefs(
            posterior, target, level, wording, "What the data have taught so far"
        )
    premises = dict.fromkeys(
        line for model in as_belief(replan.model).examples() for line in assumptions(model)
    )
    return page.page(
        title,
        [
            gist(replan, prediction, wording),
            page.warning("Read with care", doubts),
            page.section("What the advice rests on", [page.bullets(notes)] * bool(notes)),
            page.section("The old plan and the new", schedules(replan, wording)),
            page.section("The precision to expect", precision(replan)),
            *beliefs,
            page.section("Assumptions", [page.bullets([*premises, INDEPENDENCE])]),
            page.study(study_text),
        ],
    )


def gist(replan: Replan, prediction: Interval | None, wording: Wording) -> str:
    """What to do now, what that gains, and what to expect."""
    lines = [f"Gain: {replan.summary().facts['Gain']}."]
    lines += [] if prediction is None else [failures_in_words(prediction, wording.time_unit)]
    return page.lead(headline(replan, wording.time_unit, wording.stress_unit), *lines)


def schedules(replan: Replan, wording: Wording) -> Iterator[str]:
    """The new plan beside the old."""
    yield from profile_pictures(
        replan, wording, "Each number counts the failures seen in that step and those still expected."
    )
    if len(replan.plan.plans) > 1:
        return
    new, old = jax.device_get((replan.plan.plans[0], replan.old_plan.plans[0]))
    empty = replan._skipped[0] & (new.profile.set_points is not None)
    columns = {
        "Step": [str(step + 1) for step in range(len(empty))],
        wording.stress_title: stress_cells(new),
        titled("Old plan", wording.time_unit): _spans(old, np.zeros_like(empty)),
        titled("New plan", wording.time_unit): _spans(new, empty),
        "Failures": [f"{count:,.1f}" for count in replan.expected_failures],
    }
    yield page.table(list(columns), list(zip(*columns.values(), strict=True)))
    yield page.bullets(instructions(new, wording))


def _spans(plan: Plan, empty: np.ndarray) -> list[str]:
    digits = digits_for(plan, empty)
    return [
        "skip"
        if skipped
        else f"{figure(start, digits)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{figure(stop, digits)}"
        for start, stop, skipped in zip(plan.starts, plan.stops, empty, strict=True)
    ]


def precision(replan: Replan) -> Iterator[str]:
    """What the whole test is expected to achieve."""
    yield page.paragraph(
        "These figures are for the whole test on the new plan, with what it has taught so far."
    )
    yield page.facts({name: fact for name, fact in replan.summary().facts.items() if name != "Gain"})
