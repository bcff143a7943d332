"""`ssdesign fit`: estimates and intervals from the data of a test."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import click

from ..basics.errors import InputError, enforce
from ..basics.status import description_of
from ..basics.text import Description, show
from ..criteria.targets import LogQuantile, Target
from ..files.messages import naming
from ..files.results import stored_fit
from ..files.study.options import FIT_METHODS, POSTERIOR
from ..files.study.study import Study, adapted
from ..inference.bayes.result import Posterior
from ..inference.fits.reported import Reported
from ..inference.intervals.geometric import exact_test_of
from ..inference.intervals.methods import EXACT_METHODS, Interval, Intervals, as_read
from ..lifetimes.model import parts_with_laws
from ..links.base import link_requirements
from ..plans.timetable import plain_form, profile_of
from ..profiles.base import Profile, Stress
from . import as_run, estimation, records
from .console import note, waiting
from .job import TIME, Job, json_option, output_option, report_option, study_argument


@click.command()
@study_argument
@records.data_argument
@click.option(
    "--by-cause", "apart", is_flag=True, help="Fit each cause in the data. A study with [causes] always does."
)
@click.option(
    "--method",
    type=click.Choice(FIT_METHODS),
    help="Of the intervals, in place of the one in [fit]. By default posterior with a [prior]; or else wald, "
    "and log-wald for a positive parameter.",
)
@click.option("--now", type=TIME, help="For a test that still runs: when added survivors are censored.")
@as_run.change_times_option
@as_run.from_plan_option
@json_option
@output_option
@report_option
def fit(
    data_file: Path | None,
    apart: bool,
    method: str | None,
    now: float | None,
    change_times: str | None,
    from_plan: Path | None,
    **files: Any,
) -> None:
    """Fit the law and link of a STUDY file to DATA.

    DATA is a CSV file, a workbook, or - for standard input; by default, the file in the study's [data].
    With histories = true there, DATA is a long table of each unit's own stresses.
    """
    job = Job(**files)
    study, source = job.study, records.source_of(job, data_file, from_plan)
    options = study.fit_options = study.fit_options._replace(method=method or study.fit_options.method)
    if now is not None and not study.data_options.add_survivors:
        raise InputError("--now says when added survivors are censored. Set add_survivors = true in [data].")
    study, record, use_stress = _prepared(
        study, source, change_times, from_plan, now, apart or options.by_cause
    )

    result, remarks = _estimated(study, record)
    notes = [record.remark, *result.data.notes, *result.notes, *remarks]
    ran = None if records.is_logged(study) else profile_of(record.plan)  # histories would outgrow the file
    context = Description(values={"plan": ran, "notes": notes, "use_stress": plain_form(use_stress)})
    if isinstance(result, Posterior) and not result.converged:
        job.add(stored_fit(result))
        job.add(context)
        job.give_up(POSTERIOR, estimation.fault_of(result))

    tables, target, left_out = waiting("Finding intervals", lambda: _tables(study, result, use_stress))
    notes += left_out
    job.add(tables.pop("target"), "intervals", "target")
    job.add(stored_fit(result))
    for name, table in tables.items():
        job.add(table, "intervals", name)
    if isinstance(result, Reported) and options.compare:
        laws = description_of(estimation.ranking(study, record, result))
        job.add(laws._replace(title="Laws, from the best AIC to the worst"), "comparison")
    unsaid = () if isinstance(result, Reported) else result.data.notes  # a fit's own table has them
    job.add(context._replace(title="\n\n".join([record.remark, *remarks, *left_out, *unsaid])))
    if job.report:
        from ..plots import fit_report

        # Whoever reads the page must learn too where the change times came from.
        data = result.data.unchecked(notes=(record.remark, *left_out, *result.data.notes))
        asked = {"target": target or next(iter(options.targets), None), "use_stress": use_stress}
        job.draw(fit_report, dataclasses.replace(result, data=data), level=options.level, **asked)
    job.finish("fit" if isinstance(result, Reported) else POSTERIOR)
    if use_stress is None:
        note("For the life in normal use, give use_stress in [fit].")


def _prepared(
    study: Study,
    source: Path,
    change_times: str | None,
    from_plan: Path | None,
    now: float | None,
    apart: bool,
) -> tuple[Study, records.Record, Stress | Profile | None]:
    """The study as it suits the data, the data on their plan, and the stress of use."""
    if not records.is_logged(study):
        use_stress = _use_stress(study)  # a mistake in it need not wait for a search
        record = records.planned(study, source, change_times, from_plan, now or math.inf)
    elif change_times is None and from_plan is None:
        record = records.logged(study, source)
        study = adapted(study, run=record.plan)
        use_stress = _use_stress(study)
    else:
        raise InputError("In this study the data say what was run, so give no other plan.")
    if apart or study.family.cause_names:
        return estimation.with_causes_of(record.data, study), record, use_stress
    for target in study.fit_options.targets:
        if getattr(target, "cause", None) or getattr(target, "without", None):
            raise InputError(f"The target '{target.describe()}' needs a fit by cause. Give --by-cause.")
    return study, record, use_stress


def _estimated(study: Study, record: records.Record) -> tuple[Reported | Posterior, list[str]]:
    """The fit or the posterior, with the study's choice of intervals, and remarks on the method."""
    options = study.fit_options
    if options.method == POSTERIOR:
        posterior = estimation.posterior_of(study, record)
        unranked = ["Laws are compared by their maxima, so compare needs another --method."]
        return posterior, [estimation.prior_in_words(posterior), *unranked * bool(options.compare)]
    found, chosen = estimation.fit_of(study, record), (options.method, options.replicates, options.key)
    if options.method in EXACT_METHODS:
        exact_test_of(found)
    unused = ["The study's [prior] plays no part in this fit."] * bool(study.prior)
    return waiting("Refitting", lambda: Reported.of(found, options.level, *chosen)), unused


def _tables(
    study: Study, result: Reported | Posterior, stress: Stress | Profile | None
) -> tuple[dict[str, Description], Target | None, list[str]]:
    """The intervals that a study asks for, and the criterion's target or else why it is left out."""
    options, model = study.fit_options, result.model

    def table(title: str, found: dict[str, Interval]) -> Description:
        if not found:
            return Description()
        method = result._method_of(found) if isinstance(result, Reported) else f"{POSTERIOR} intervals"
        return description_of(Intervals(found))._replace(title=f"{title}, with {method}")

    def interval(target: Target | str) -> Interval:
        return as_read(result.interval(target, options.level), model)

    target, left_out = None if study.criterion is None else study.criterion._estimand, []
    try:
        answer = {} if target is None else {target.describe(): interval(target)}
    except InputError as error:
        answer, target, left_out = {}, None, [f"The criterion's target is left out: {error}"]
    where = f"{'under' if isinstance(stress, Profile) else 'at stress'} {show(stress)}"
    tables = {
        "target": table("The study's target", answer),
        # People read these in the result's own table.
        "parameters": Description(values={name: interval(name).as_dict() for name in model.parameter_names}),
        "life": table(f"Life {where}", {} if stress is None else result.predict(stress, options.level)),
    }
    if stress is not None and model.cause_names:
        alone = {name: interval(LogQuantile(0.1, stress=stress, cause=name)) for name in model.cause_names}
        tables["causes"] = table(f"B10 life {where} from each cause alone", alone)
    tables["targets"] = table("Targets", {each.describe(): interval(each) for each in options.targets})
    return tables, target, left_out


def _use_stress(study: Study) -> Stress | Profile | None:
    """As given, or else the stress at which the criterion aims."""
    stress = study.fit_options.use_stress
    if stress is None and study.criterion is not None and study.fit_options.method not in EXACT_METHODS:
        stress = study.criterion._use_stress
    # Where a nonlinear link is defined may depend on its parameters, which are not yet estimated.
    for model in parts_with_laws(study.family).values():
        if not isinstance(stress, Profile | None) and model.link.linear:
            with naming(study.path):
                enforce(link_requirements(model.link, stress[None], "use_stress"))
    return stress
