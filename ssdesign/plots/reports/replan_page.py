"""The report on a re-plan."""

from collections.abc import Iterator, Sequence

import jax
import numpy as np

from ...inference.bayes.result import Posterior
from ...inference.intervals.methods import Interval
from ...lifetimes.beliefs import as_belief
from ...plans.timetable import digits_for, step_table
from ...running.result import Replan, advice_in_full, whole_test
from ..canvas import Wording, expect_single, figure, titled
from . import page, posterior_sections
from .assumptions import assumptions
from .findings import Findings
from .schedule import instructions, profile_pictures, skipped_steps, timetable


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
        ending = f"The search ended with: {replan.as_dict()['message']}."
        return page.page(title, [page.warning("NO ADVICE", [ending])], study_text)
    if prediction is not None:
        expect_single(prediction, Interval, "prediction")
    beliefs: list[str] = []
    if posterior is not None:
        expect_single(posterior, Posterior, "posterior")
        target = replan.criterion._estimand
        findings = Findings(posterior, wording, level, target)
        beliefs += posterior_sections.beliefs(posterior, findings, target, "What the data have taught so far")
    scope = page.paragraph(
        "These figures are for the whole test on the new plan, with what it has taught so far."
    )
    parts = [
        page.lead(*advice_in_full(replan, prediction, wording.time_unit, wording.stress_unit)),
        page.warning("Read with care", () if posterior is None else posterior.notes),
        page.section("What the advice rests on", [page.bullets(notes)]),
        page.section("The old plan and the new", _schedules(replan, wording)),
        page.section("The precision to expect", [scope, page.facts(whole_test(replan).worded().facts)]),
        *beliefs,
        page.section("Assumptions", [page.bullets(assumptions(as_belief(replan.model).examples()))]),
    ]
    return page.page(title, parts, study_text)


def _schedules(replan: Replan, wording: Wording) -> Iterator[str]:
    numbers = "Each number counts the failures seen in that step and those still expected."
    yield from profile_pictures(replan, wording, numbers)
    if len(replan.plan.plans) > 1:
        return
    new, old = jax.device_get((replan.plan.plans[0], replan.old_plan.plans[0]))
    steps = step_table(
        new, {"Failures": replan.expected_failures}, skipped_steps(replan), "," + replan._count_form(1)
    )
    digits = digits_for(old, np.zeros(len(old.stops), bool))
    spans = [
        f"{figure(a, digits)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{figure(b, digits)}"
        for a, b in zip(old.starts, old.stops, strict=True)
    ]
    steps[titled("Old plan", wording.time_unit)] = [spans[int(step) - 1] for step in steps["Step"]]
    yield timetable(steps, wording)
    yield page.bullets(instructions(new, wording))
