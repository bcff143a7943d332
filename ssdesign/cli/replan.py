"""`ssdesign replan`: what to do now with a test that is under way."""

import math
from pathlib import Path
from typing import Any, cast

import click

from ..basics.errors import EstimationError, InputError
from ..basics.status import description_of
from ..basics.text import Description, show
from ..files.results import stored_design, stored_fit
from ..files.study.checks import check_own_law
from ..files.study.study import Study, has_uncertainty, problem_of
from ..inference.bayes.result import Posterior
from ..inference.intervals.methods import Interval
from ..lifetimes.beliefs import Planning, Prior, as_belief
from ..observations.data import Data
from ..plans.plan import Plan
from ..running import replanning
from ..running.averaging import Draws
from ..running.prediction import predict_failures
from ..running.rest import as_time, rest_of
from ..running.result import Replan, advice_in_full, whole_test
from . import as_run, estimation, records
from .console import note, waiting
from .job import TIME, Job, json_option, output_option, report_option, study_argument


@click.command()
@study_argument
@records.data_argument
@click.option("--now", type=TIME, required=True, help="How long the test has run.")
@click.option("--by", type=TIME, help="Count the further failures up to this time, not to the end.")
@click.option(
    "--beliefs",
    type=click.Choice(["posterior", "planning"]),
    help="Plan under the [prior] updated by the data (the default if the study has one), or under the "
    "study's planning values.",
)
@as_run.change_times_option
@as_run.from_plan_option
@json_option
@output_option
@report_option
def replan(
    data_file: Path | None,
    now: float,
    by: float | None,
    beliefs: str | None,
    change_times: str | None,
    from_plan: Path | None,
    **files: Any,
) -> None:
    """Say how best to go on with the running test of a STUDY file, given its DATA so far.

    DATA is read as by `fit`. It lists the units that still run as survivors at --now, unless the study has
    add_survivors = true in [data]. --change-times and --from-plan give the plan that has been followed.
    """
    job = Job(**files)
    study, source = job.study, records.source_of(job, data_file, from_plan)
    _check_request(study, now, by)
    record = records.planned(study, source, change_times, from_plan, now)
    data, followed = record.data, cast(Plan, record.plan)
    # A fault in the data need not wait for the sampler.
    rest_of(followed, data, as_time(now, "now"), [study.family])

    posterior = prior = None
    if beliefs == "posterior" or (beliefs is None and study.prior):
        posterior = _updated(study, record)
        prior = Draws(posterior, study.sampler.planning_draws)
    else:
        waiting("Checking the law", lambda: check_own_law(study))
    problem = problem_of(study, prior, followed)
    options = {"now": now, "vary": problem.vary, "constraints": problem.constraints, **study.search}
    remarks = [_beliefs_in_words(study, posterior), record.remark, *data.notes]
    found = waiting(
        "Searching",
        lambda: replanning.replan(problem.planning, followed, study.criterion, data, **options),  # type: ignore[arg-type]
    )
    described, prediction = description_of(found), None
    if found.converged:
        prediction = _predicted(study, problem.planning, found, data, by, remarks)
        advice = advice_in_full(found, prediction, study.labels["time_unit"], study.labels["stress_unit"])
        job.add(Description("\n".join(advice)))
        described = whole_test(found)._replace(values=described.values)
    job.add(described)
    job.add(stored_design(found))
    grounds = {
        "beliefs": "planning" if posterior is None else "posterior",
        "further_failures": None if prediction is None else prediction.as_dict() | {"by": by},
        "posterior": None if posterior is None else stored_fit(posterior, with_sample=False).values,
        "notes": [*remarks, *described.values.get("notes", ())],
    }
    job.add(Description(str(posterior or "")))
    job.add(Description("\n".join(remarks), values=grounds))
    if not found.converged:
        job.give_up("replan", f"{described.as_dict()['message']}.")
    if job.report:
        from ..plots.reports.replan_page import replan_report

        job.draw(replan_report, found, posterior, prediction, remarks, study.fit_options.level)
    job.finish("replan")
    note(_next_step(found, job.output if job.in_json and str(job.output) != "-" else None))


def _check_request(study: Study, now: float, by: float | None) -> None:
    if records.is_logged(study) or not isinstance(study.plan, Plan):
        raise InputError(
            f"{study.path}: replan needs one [plan] that all units follow, not groups or logged stresses."
        )
    if study.criterion is None:
        raise InputError(f"{study.path}: the study lacks 'criterion', which replan needs. Add it.")
    if by is not None and by <= now:
        raise InputError(f"--by {show(by)} must be later than --now {show(now)}. Both count from the start.")


def _updated(study: Study, record: records.Record) -> Posterior:
    apart = study.fit_options.by_cause and record.data.cause is not None
    posterior = estimation.posterior_of(
        estimation.with_causes_of(record.data, study) if apart else study, record
    )
    if not posterior.converged:
        raise EstimationError(
            f"There is no advice: {estimation.fault_of(posterior)} "
            "To plan under the study's planning values instead, give --beliefs planning."
        )
    return posterior


def _beliefs_in_words(study: Study, posterior: Posterior | None) -> str:
    if posterior is not None:
        return (
            "The advice rests on the posterior: the data so far have updated what is believed. "
            + estimation.prior_in_words(posterior)
            + " The study's [uncertainty] plays no part." * has_uncertainty(study)
        )
    return (
        f"The advice rests on the study's planning values{' and [uncertainty]' * has_uncertainty(study)}, "
        "which the data have NOT updated."
    ) + " To let them, state a [prior]." * (not study.prior)


def _predicted(
    study: Study, planning: Planning, found: Replan, data: Data, by: float | None, remarks: list[str]
) -> Interval | None:
    """The failures to come under the new plan. What must be said of them is added to the `remarks`."""
    model = study.model if as_belief(planning).worst_case else planning
    options = {"now": found.now, "by": by or math.inf, "level": study.fit_options.level}
    try:
        prediction = waiting(
            "Predicting",
            lambda: predict_failures(model, cast(Plan, found.plan), data, key=study.sampler.key, **options),
        )
    except InputError as error:
        if by is not None:
            raise
        remarks.append(f"No further failures are predicted: {error}")
        return None
    if not isinstance(model, Prior):
        central = "central " * has_uncertainty(study)
        remarks.insert(1, f"The prediction of failures takes the {central}planning values to be right.")
    return prediction


def _next_step(found: Replan, stored: Path | None) -> str:
    plan, options = found.plan.plans[0], [f"--from-plan {stored}"] * (stored is not None)
    if found.varied == ("change_times",) and len(plan.change_times):
        # The times around a skipped step differ only in their last digits, and must still increase.
        rounded = [show(time, 7) for time in (*plan.change_times, plan.end)]
        digits = 7 if len(set(rounded)) == len(rounded) else 17
        times = ",".join(show(time, digits) for time in plan.change_times)
        options.append(f"--change-times {times} (with the times at which the stress really changed)")
    how = ", or ".join(options) or "this result, from --json -o FILE, with --from-plan FILE"
    return f"If you follow this advice, give later runs of replan and fit {how}."
