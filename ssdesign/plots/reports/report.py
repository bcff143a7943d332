"""One self-contained HTML page about a plan or a fit, for a lab or a manager."""

import numpy as np

from ...basics.errors import InputError, expect
from ...basics.status import Status
from ...criteria.optimality import Variance
from ...criteria.targets import TargetLike
from ...design.result import Design
from ...inference.bayes.result import Posterior
from ...inference.fits.reported import Reported
from ...inference.fits.result import Fit
from ...inference.intervals.methods import Interval
from ...inference.intervals.resampling import Replicates
from ...inference.rehearsal import Rehearsal
from ...profiles.base import Profile, Stress
from ...running.result import Replan
from ..canvas import Wording, expect_single
from . import estimates, fit_sections, page, plan_sections, posterior_sections
from .assumptions import assumptions
from .findings import Findings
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
        InputError: If the design is a batch, or an argument is for the other kind of design.
    """
    expect_single(design, Design, "design")
    wording = Wording(time_unit, stress_label, stress_unit)
    if isinstance(design, Replan) and rehearsal is None:
        return replan_report(design, posterior, prediction, (), 0.95, title, study_text, **wording._asdict())
    if posterior is not None or prediction is not None:
        raise InputError("posterior and prediction are for the result of ss.replan, without a rehearsal.")
    if rehearsal is not None:
        design._expect_unstarted("A rehearsal")
        expect(rehearsal, Rehearsal, "rehearsal", "ss.rehearse(model, plan, target)")
    if design.converged:
        rehearsal = rehearsal or plan_sections.rehearsal_of(design)
        doubts = [] if rehearsal is None else rehearsal.warnings
        parts = [
            plan_sections.gist(design, wording),
            page.warning("Read with care", design.notes),
            page.warning("In simulation, this test fell short of its promise. Consider more units.", doubts),
            page.section("What to do", schedule(design, wording)),
            page.section("The precision to expect", plan_sections.precision(design, wording)),
            page.section("How far off the plan may be", plan_sections.room_for_error(design, wording)),
            page.section("How far off the guesses may be", plan_sections.guesses(design, wording)),
            page.section("The rehearsal", plan_sections.rehearsed(rehearsal, wording)),
        ]
    else:
        ending = f"The search ended with: {design.as_dict()['message']}."
        has_plan = design.status != Status.INVALID_INPUT and np.isfinite(design.expected_failures).all()
        parts = [
            page.warning("NOT AN OPTIMAL PLAN", [ending, "Settle this before testing."]),
            page.section("Where the search ended", schedule(design, wording) if has_plan else ()),
        ]
    parts.append(page.section("Assumptions", plan_sections.premises(design, wording)))
    return page.page(title or "Test plan", parts, study_text)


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
        method: That of `Fit.interval`. It serves the figures too. With "wald", a positive parameter gets
            "log-wald" limits.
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
    expect_single(fit, Posterior if isinstance(fit, Posterior) else Fit, "fit")
    wording = Wording(time_unit, stress_label, stress_unit)
    if fit.converged:
        if not isinstance(fit, Reported | Posterior):
            fit = Reported.of(fit, level, None if method == "wald" else method, replicates)
        findings = Findings(fit, wording, level, target, use_stress)
        results = fit_sections.results if isinstance(fit, Fit) else posterior_sections.results
        parts = list(results(fit, findings))  # type: ignore[arg-type]
    else:
        parts = [page.warning("NO ESTIMATE", [f"The fit ended with: {fit.status}.", *fit.notes])]
    parts.append(page.section("The test", estimates.the_test(fit, wording)))
    parts.append(page.section("Assumptions", [page.bullets(assumptions([fit.model]))]))
    return page.page(title or "Test results", parts, study_text)
