"""`ssdesign replan`: what to do now with a test that is under way."""

import math
from pathlib import Path
from typing import Any, cast

import click

from ..basics.errors import EstimationError, InputError
from ..basics.text import show
from ..files.results import as_json, posterior_figures
from ..files.study import Study, read_study
from ..files.study.documents import naming
from ..inference.bayes.result import Posterior
from ..inference.intervals.methods import Interval
from ..lifetimes.beliefs import Planning, Prior, as_belief
from ..observations.data import Data
from ..plans.plan import Plan
from ..running import replanning
from ..running.prediction import failures_in_words, predict_failures
from ..running.rest import as_time, rest_of
from ..running.result import Replan, headline
from . import as_run, by_cause, outputs, records, updating
from .console import note, waiting
from .plan import best_values, design_figures


@click.command()
@outputs.study_argument
@records.data_argument
@click.option("--now", type=outputs.TIME, required=True, help="How long the test has run.")
@click.option("--by", type=outputs.TIME, help="Count the further failures up to this time, not to the end.")
@click.option(
    "--beliefs",
    type=click.Choice(["posterior", "planning"]),
    help="Plan under the [prior] updated by the data (the default if the study has one), or under the "
    "study's planning values.",
)
@as_run.change_times_option
@as_run.from_plan_option
@outputs.json_option
@outputs.output_option
@outputs.report_option
def replan(
    study_file: Path,
    data_file: Path | None,
    now: float,
    by: float | None,
    beliefs: str | None,
    change_times: str | None,
    from_plan: Path | None,
    in_json: bool,
    output: Path | None,
    report: Path | None,
) -> None:
    """Say how best to go on with the running test of a STUDY file, given its DATA so far.

    DATA is read as by `fit`. It lists the units that still run as survivors at --now, unless the study has
    add_survivors = true in [data]. --change-times and --from-plan give the plan that has been followed.
    """
    draw = outputs.reports().replan_report if report else None
    study = read_study(study_file)
    source = records.source_of(study, data_file)
    outputs.check_outputs([output, report], [study_file, *study.plan_files, source, from_plan])
    records.expect_present(source)
    _check_request(study, now, by)
    waiting("Checking the plan", study.check_own_parts)
    record = records.planned(study, source, change_times, from_plan, now)
    data, followed = record.data, cast(Plan, record.plan)
    rest_of(
        followed, data, as_time(now, "now"), [study.family]
    )  # a fault in the data need not wait for the sampler

    posterior = prior = None
    if beliefs == "posterior" or (beliefs is None and study.prior):
        posterior = _updated(study, record)
        prior = Prior.from_posterior(posterior, draws=study.sampler.planning_draws)
    else:
        waiting("Checking the law", study.check_own_law)
    problem = study.problem(prior, followed)
    options = {"now": now, "vary": problem.vary, "constraints": problem.constraints, **study.search}
    remarks = [_beliefs_in_words(study, posterior), record.remark, *data.notes]
    found = waiting(
        "Searching",
        lambda: replanning.replan(problem.planning, followed, study.criterion, data, **options),  # type: ignore[arg-type]
    )
    prediction = _predicted(study, problem.planning, found, data, by, remarks) if found.converged else None

    figures = _figures(found, posterior, prediction, by)
    if in_json:
        text = as_json("replan", study, figures | {"notes": [*remarks, *figures.get("notes", ())]})
    else:
        sections = [_advice(study, found, prediction), best_values(found), str(posterior or "")]
        text = outputs.as_page(study, [*sections, "\n".join(remarks)])
    if not found.converged:
        outputs.give_up(text, f"{figures['message']}.", output, report)
    if draw:
        shown = {"level": study.fit_options.level, **outputs.report_options(study)}
        page = waiting("Drawing", lambda: draw(found, posterior, prediction, notes=remarks, **shown))
        outputs.deliver(page, report)
    outputs.deliver(text, output)
    note(_next_step(found, output if in_json and str(output) != "-" else None))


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
    with naming(study.path):
        arguments = by_cause.fit_arguments(by_cause.with_causes_of(record.data, study) if apart else study)
    posterior = updating.posterior_of(study, record, arguments)
    if not posterior.converged:
        raise EstimationError(
            f"There is no advice: {updating.fault_of(posterior)} "
            "To plan under the study's planning values instead, give --beliefs planning."
        )
    return posterior


def _beliefs_in_words(study: Study, posterior: Posterior | None) -> str:
    if posterior is not None:
        return (
            "The advice rests on the posterior: the data so far have updated what is believed. "
            + updating.prior_in_words(posterior)
            + " The study's [uncertainty] plays no part." * study.has_uncertainty
        )
    return (
        f"The advice rests on the study's planning values{' and [uncertainty]' * study.has_uncertainty}, "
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
        central = "central " * study.has_uncertainty
        remarks.insert(1, f"The prediction of failures takes the {central}planning values to be right.")
    return prediction


def _advice(study: Study, found: Replan, prediction: Interval | None) -> str:
    time_unit, summary = study.labels["time_unit"], found.summary()
    facts = dict(summary.facts)
    if not found.converged:
        return summary.text()
    lines = [headline(found, time_unit, study.labels["stress_unit"]), f"Gain: {facts.pop('Gain')}."]
    lines += [] if prediction is None else [failures_in_words(prediction, time_unit)]
    title = f"The whole test of {show(found.plan.units, 8)} units, counting the failures seen so far"
    return "\n".join(lines) + "\n\n" + summary._replace(title=title, facts=facts).text()


def _figures(
    found: Replan, posterior: Posterior | None, prediction: Interval | None, by: float | None
) -> dict[str, Any]:
    return design_figures(found) | {
        "beliefs": "planning" if posterior is None else "posterior",
        "further_failures": None if prediction is None else prediction.as_dict() | {"by": by},
        "posterior": None if posterior is None else posterior_figures(posterior, with_sample=False),
    }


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
