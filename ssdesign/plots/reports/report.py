"""One self-contained HTML page about a plan or a fit, for a lab or a manager."""

from typing import cast

import numpy as np

from ...basics.errors import InputError, expect
from ...basics.status import Status
from ...criteria.optimality import Variance
from ...criteria.targets import TargetLike
from ...design.expectation import expected_figures
from ...design.result import Design
from ...fisher.information import SEARCH_NODES, ExpectedTest
from ...inference.bayes.result import Posterior
from ...inference.fits.result import Fit
from ...inference.intervals.methods import Interval
from ...inference.intervals.resampling import Replicates
from ...inference.rehearsal import Rehearsal, rehearse
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag
from ...plans.groups import as_groups
from ...profiles.base import Profile, Stress
from ...running.result import Replan
from .. import lives
from ..canvas import Wording, expect_single
from . import answer, cause_sections, fit_sections, page, plan_sections, posterior_sections
from .confidence import Confidence
from .phrases import INDEPENDENCE, assumptions
from .replan_page import replan_report
from .schedule import schedule


def plan_report(
    design: Design,
    *,
    title: str = "",
    study_text: str = "",
    rehearsal: Rehearsal | None = None,
    posterior: Posterior | None = None,
    prediction: Interval | None = None,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> str:
    """What to do and when, the precision to expect, the room for error, a rehearsal and the assumptions.

    Args:
        design: If it did not converge, it gets a warning, and none of the figures that presume an optimum.
            For the result of `ss.replan`, the page leads with the advice, and shows the old plan too.
        title: The page's heading.
        study_text: A study file, to be shown as it was written.
        rehearsal: By default, a design for a `Variance` under one model is rehearsed here, if its test can
            estimate every parameter.
        posterior: The posterior under which a re-plan was made, to be shown against its prior.
        prediction: The result of `ss.predict_failures`, for a re-plan.
        time_unit: The unit of time, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        One HTML page, with its figures inside.

    Raises:
        InputError: If the design is a batch, its model has no law and link to describe, or an argument is
            for the other kind of design.
    """
    expect_single(design, Design, "design", "ss.optimize(model, plan, criterion)")
    if isinstance(design, Replan) and rehearsal is None:
        labels = {"time_unit": time_unit, "stress_label": stress_label, "stress_unit": stress_unit}
        return replan_report(design, posterior, prediction, (), 0.95, title, study_text, **labels)
    if posterior is not None or prediction is not None:
        raise InputError("posterior and prediction are for the result of ss.replan, without a rehearsal.")
    if rehearsal is not None:
        design._expect_unstarted("A rehearsal")
        expect(rehearsal, Rehearsal, "rehearsal", "ss.rehearse(model, plan, target)")
    wording, title = Wording(time_unit, stress_label, stress_unit), title or "Test plan"
    closing = [page.section("Assumptions", plan_sections.premises(design, wording)), page.study(study_text)]
    if not design.converged:
        ending = f"The search ended with: {design._ending(design.notes)}."
        alarm = page.warning("NOT AN OPTIMAL PLAN", [ending, "Settle this before testing."])
        has_plan = design.status != Status.INVALID_INPUT and np.isfinite(design.expected_failures).all()
        last_tried = schedule(design, wording) if has_plan else ()
        return page.page(title, [alarm, page.section("Where the search ended", last_tried), *closing])

    whole_units = all(plan.units % 1 == 0 for plan in as_groups(design.plan).plans)
    can_rehearse = whole_units and isinstance(design.criterion, Variance)
    if rehearsal is None and can_rehearse and isinstance(design.model, Lifetime) and _can_be_fitted(design):
        rehearsal = rehearse(design.model, design.plan, design.criterion)
    doubts = [] if rehearsal is None else rehearsal.warnings
    return page.page(
        title,
        [
            plan_sections.gist(design, wording),
            page.warning("Read with care", design.notes),
            page.warning("In simulation, this test fell short of its promise. Consider more units.", doubts),
            page.section("What to do", schedule(design, wording)),
            page.section("The precision to expect", plan_sections.precision(design, wording)),
            page.section("How far off the change times may be", plan_sections.timing(design, wording)),
            page.section("How far off the settings may be", plan_sections.settings(design)),
            page.section("How far off the guesses may be", plan_sections.guesses(design, wording)),
            page.section("The rehearsal", plan_sections.rehearsed(rehearsal, wording)),
            *closing,
        ],
    )


def _can_be_fitted(design: Design) -> bool:
    """A plan may suit its target and yet leave a parameter open, so that no simulated test has a fit."""
    return not expected_figures(_is_singular, cast(Lifetime, design.model), design.plan, SEARCH_NODES)


def _is_singular(expected: ExpectedTest) -> Flag:
    return expected.information.singular


def fit_report(
    fit: Fit | Posterior,
    *,
    target: TargetLike | Variance | None = None,
    use_stress: Stress | Profile | None = None,
    level: float = 0.95,
    method: str = "wald",
    replicates: int | Replicates = 1000,
    title: str = "",
    study_text: str = "",
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> str:
    """A page that answers the study's question, then gives warnings, lives, estimates and diagnostics.

    Args:
        fit: The fit, or a posterior, whose page sets it against the prior and needs no `method`. If it did
            not converge, the page says so and describes only the test.
        target: What the study is to find out, or its `Variance` criterion. The page leads with it; by
            default, with the median life in use.
        use_stress: The stress or profile of use; by default the target's.
        level: The confidence level.
        method: That of `Fit.interval`. With "wald", parameters get "log-wald" limits. Figures and the
            lives by cause always have Wald limits.
        replicates: How many a bootstrap draws, or the result of `Fit.bootstrap`.
        title: The page's heading.
        study_text: A study file, to be shown as it was written.
        time_unit: The unit of life, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        One HTML page, with its figures inside.

    Raises:
        InputError: If the fit cannot give the target, a life at `use_stress`, or intervals by `method`.
    """
    expect_single(
        fit,
        Posterior if isinstance(fit, Posterior) else Fit,
        "fit",
        "ss.fit(data, plan, ss.Weibull, ss.LogLinear)",
    )
    wording, title = Wording(time_unit, stress_label, stress_unit), title or "Test results"
    closing = [
        page.section("The test", fit_sections.the_test(fit, wording)),
        page.section("Assumptions", [page.bullets([*assumptions(fit.model), INDEPENDENCE])]),
        page.study(study_text),
    ]
    if not fit.converged:
        reasons = [f"The fit ended with: {fit.status}.", *(fit.notes if isinstance(fit, Posterior) else ())]
        return page.page(title, [page.warning("NO ESTIMATE", reasons), *closing])

    target, stress = lives.question(fit, target, use_stress)
    if isinstance(fit, Posterior):
        return page.page(title, [*posterior_sections.results(fit, target, stress, level, wording), *closing])
    confidence = Confidence(fit, level, method, replicates)
    predicted = {} if stress is None else fit_sections.predictions(confidence, stress)
    asked = {} if target is None else {"The target": answer.interval(confidence, target)}
    in_use = [
        *answer.reliability(fit, target, level, wording),
        *fit_sections.in_use(fit, predicted, stress, wording),
    ]
    return page.page(
        title,
        [
            fit_sections.gist(fit, asked.get("The target", predicted.get(fit_sections.MEDIAN)), wording),
            page.warning("Read with care", fit_sections.cautions(confidence, asked | predicted, wording)),
            page.section("Life in use", in_use),
            page.section("Life by cause", cause_sections.lives(fit, stress, level, wording)),
            page.section(
                "Life against stress", fit_sections.against_stress(confidence, target, stress, wording)
            ),
            page.section("The fitted model", fit_sections.estimates(confidence, wording)),
            page.section("Does the model fit?", fit_sections.diagnostics(fit, stress, level, wording)),
            *closing,
        ],
    )
