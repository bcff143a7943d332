"""`ssdesign fit`: estimates and intervals from the data of a test."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import click

from ..basics.errors import EstimationError, InputError, enforce
from ..files.results import as_json, form_of, posterior_figures
from ..files.study import Study, read_study
from ..files.study.documents import naming
from ..files.study.options import FIT_METHODS, POSTERIOR
from ..inference.bayes.result import Posterior
from ..inference.fits import fitting
from ..inference.fits.comparison import Comparison
from ..inference.fits.result import Fit
from ..inference.intervals.methods import EXACT_METHODS
from ..lifetimes.competing import models_in
from ..plans.timetable import plain_form, profile_of
from ..profiles.base import Profile, Stress
from . import as_run, by_cause, findings, outputs, records, updating
from .console import note, waiting
from .remedies import for_a_study


@click.command()
@outputs.study_argument
@records.data_argument
@click.option(
    "--by-cause", "apart", is_flag=True, help="Fit each cause in the data. A study with [causes] always does."
)
@click.option(
    "--method",
    type=click.Choice(FIT_METHODS),
    help="Of the intervals, in place of the one in [fit]. By default posterior with a [prior], or else wald.",
)
@click.option(
    "--now", type=outputs.TIME, help="For a test that still runs: when added survivors are censored."
)
@as_run.change_times_option
@as_run.from_plan_option
@outputs.json_option
@outputs.output_option
@outputs.report_option
def fit(
    study_file: Path,
    data_file: Path | None,
    apart: bool,
    method: str | None,
    now: float | None,
    change_times: str | None,
    from_plan: Path | None,
    in_json: bool,
    output: Path | None,
    report: Path | None,
) -> None:
    """Fit the law and link of a STUDY file to DATA.

    DATA is a CSV file, a workbook, or - for standard input; by default, the file in the study's [data].
    With histories = true there, DATA is a long table of each unit's own stresses.
    """
    draw = outputs.reports().fit_report if report else None
    study = read_study(study_file)
    study.fit_options = study.fit_options._replace(method=method or study.fit_options.method)
    options, source = study.fit_options, records.source_of(study, data_file)
    outputs.check_outputs([output, report], [study_file, *study.plan_files, source, from_plan])
    records.expect_present(source)
    if now is not None and not study.data_options.add_survivors:
        raise InputError("--now says when added survivors are censored. Set add_survivors = true in [data].")
    waiting("Checking the plan", study.check_own_parts)
    if logged := records.is_logged(study):
        if change_times is not None or from_plan is not None:
            raise InputError("In this study the data say what was run, so give no other plan.")
        record = records.logged(study, source)
        study = study.for_histories(record.plan)
    with naming(study_file):
        use_stress, arguments = _use_stress(study), by_cause.fit_arguments(study)
    if not logged:
        record = records.planned(study, source, change_times, from_plan, now or math.inf)
    data, plan, remark = record
    with for_a_study():
        if apart or options.by_cause or study.family.cause_names:
            arguments = by_cause.fit_arguments(by_cause.with_causes_of(data, study))
        for target in () if "by_cause" in arguments else options.targets:
            if getattr(target, "cause", None) or getattr(target, "without", None):
                raise InputError(f"The target '{target.describe()}' needs a fit by cause. Give --by-cause.")
    result, ranking, remarks = _estimated(study, record, arguments)
    if isinstance(result, Posterior):
        kind, figures = "posterior", posterior_figures(result, with_sample=True)
    else:
        kind, figures = "fit", result.as_dict()
        figures |= {"estimated": list(result.model.parameter_names), "model": form_of(result.model)}
    figures |= {
        "plan": None if logged else profile_of(plan),  # histories would outgrow what is read back
        "notes": [remark, *result.data.notes, *result.notes, *remarks],
        "use_stress": plain_form(use_stress),
    }
    if isinstance(result, Posterior) and not result.converged:
        text = as_json(kind, study, figures) if in_json else outputs.as_page(study, [str(result)])
        outputs.give_up(text, updating.fault_of(result), output, report)

    found = waiting("Finding intervals", lambda: findings.Findings(study, result, use_stress))
    remarks += found.remarks
    if in_json:
        figures["notes"] += found.remarks
        figures["intervals"] = found.as_dict()
        if ranking:
            figures["comparison"] = findings.ranking_as_dict(ranking)
        text = as_json(kind, study, figures)
    else:
        tables, laws = found.tables(), f"Laws, from the best AIC to the worst\n\n{ranking}" if ranking else ""
        if isinstance(result, Posterior) and options.level == 0.95:
            del tables["parameters"]  # the posterior's own table has them
        sections = [tables.pop("target", ""), str(result), *tables.values(), laws]
        unsaid = data.notes if isinstance(result, Posterior) else ()
        text = outputs.as_page(study, [*sections, remark, *remarks, *unsaid])
    if draw:
        asked = {"use_stress": use_stress, "level": options.level, **found.how}
        asked["target"] = found.target or next(iter(options.targets), None)
        # Whoever reads the page must learn too where the change times came from.
        notes = (remark, *found.remarks, *result.data.notes)
        noted = dataclasses.replace(result, data=result.data.unchecked(notes=notes))
        page = waiting("Drawing", lambda: draw(noted, **asked, **outputs.report_options(study)))
        outputs.deliver(page, report)
    outputs.deliver(text, output)
    if use_stress is None:
        note("For the life in normal use, give use_stress in [fit].")


def _estimated(
    study: Study, record: records.Record, arguments: dict[str, Any]
) -> tuple[Fit | Posterior, Comparison | None, list[str]]:
    """The fit or the posterior, any ranking of laws, and what must be said of the method."""
    (data, plan, _), options = record, study.fit_options
    if options.method == POSTERIOR:
        posterior = updating.posterior_of(study, record, arguments)
        unranked = ["Laws are compared by their maxima, so compare needs another --method."]
        return posterior, None, [updating.prior_in_words(posterior), *unranked * bool(options.compare)]
    with for_a_study():
        try:
            result = waiting("Fitting", lambda: fitting.fit(data, plan, **arguments))
        except EstimationError as error:
            needed = "with the study's [prior]" if study.prior else "with ranges in a [prior]"
            raise EstimationError(f"{error} --method posterior, {needed}, needs no maximum.") from None
        ranking = None
        if options.compare:
            ranking = waiting(
                "Comparing laws", lambda: findings.ranking(study, result, data, plan, arguments)
            )
    return result, ranking, ["The study's [prior] plays no part in this fit."] * bool(study.prior)


def _use_stress(study: Study) -> Stress | Profile | None:
    """As given, or else the stress at which the criterion aims."""
    stress = study.fit_options.use_stress
    if stress is None and study.fit_options.method not in EXACT_METHODS:
        stress = getattr(getattr(study.criterion, "target", None), "stress", None)
    # Where a nonlinear link is defined may depend on its parameters, which are not yet estimated.
    for model in models_in(study.family).values():
        if not isinstance(stress, Profile | None) and model.link.linear:
            enforce(model.link.accepts(stress[None], "use_stress"))
    return stress
