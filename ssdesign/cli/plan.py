"""`ssdesign plan`: the best plan for a study."""

import math
from pathlib import Path
from typing import Any

import click

from ..basics.errors import InputError
from ..basics.status import description_of
from ..basics.text import Description, show
from ..criteria.optimality import Variance
from ..design.problem import Problem
from ..design.result import failures_by_cause
from ..design.sensitivities import sensitivity
from ..design.sizing import sample_size
from ..files.messages import naming
from ..files.results import read_fit, stored_design
from ..files.study.checks import check_own_law
from ..files.study.study import Study, gives_change_times, has_uncertainty, problem_of
from ..inference.intervals.resampling import MOST_REPLICATES
from ..inference.rehearsal import rehearse
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Prior
from .console import note, waiting
from .job import FILE, SEED, Job, json_option, output_option, report_option, study_argument


@click.command()
@study_argument
@click.option(
    "--from-fit",
    type=FILE,
    metavar="FIT.json",
    help="Take the planning values from the result of `ssdesign fit --json`.",
)
@click.option("--average", is_flag=True, help="With --from-fit: average over the fit's uncertainty.")
@click.option(
    "--sensitivity", "varied", is_flag=True, help="Show how the plan depends on each planning value."
)
@click.option(
    "--standard-error",
    type=float,
    metavar="NUMBER",
    help="Find how many units bring the standard error down to this.",
)
@click.option("--rehearse", "rehearsed", is_flag=True, help="Simulate and refit the plan many times.")
@click.option(
    "--tests",
    type=click.IntRange(2, MOST_REPLICATES),
    help="How many tests to rehearse; 2000 by default. Implies --rehearse.",
)
@click.option("--seed", type=SEED, default=0, help="For --rehearse and --average; 0 by default.")
@json_option
@output_option
@report_option
def plan(
    from_fit: Path | None,
    average: bool,
    varied: bool,
    standard_error: float | None,
    rehearsed: bool,
    tests: int | None,
    seed: int,
    **files: Any,
) -> None:
    """Find the best plan for a STUDY file."""
    if average and from_fit is None:
        raise InputError("--average needs --from-fit. For other doubts, add [uncertainty] to the study.")
    job = Job(**files)
    study, rehearsed = job.study, rehearsed or tests is not None
    job.check(from_fit, study.data_options.file)
    model, problem, remarks = _problem(study, from_fit, average, seed)
    _check_requests(problem, varied, rehearsed, standard_error)

    design = waiting("Searching", lambda: study.optimize(problem))
    job.add(described := description_of(design))
    job.add(stored_design(design))
    job.add(Description("\n".join(remarks), values={"notes": [*remarks, *described.values.get("notes", ())]}))
    if not design.converged:
        job.give_up("plan", f"{described.as_dict()['message']}.")
    if job.in_json and (counts := waiting("Counting", lambda: failures_by_cause(model, design.plan))):
        job.add(Description(values=counts), "expected_failures_by_cause")
    if varied:
        moves = waiting("Varying the planning values", lambda: sensitivity(design))
        job.add(description_of(moves), "sensitivity")
    if standard_error is not None:
        units = waiting(
            "Sizing the test",
            lambda: sample_size(design.model, design.plan, design.criterion, standard_error=standard_error),
        )
        size = f"For a standard error of {show(standard_error)}, this plan needs {units:,} units."
        job.add(Description(size, values={"standard_error": standard_error, "units": units}), "sample_size")
    rehearsal = None
    if rehearsed:
        rehearsal = waiting(
            "Rehearsing",
            lambda: rehearse(model, design.plan, design.criterion, tests=tests or 2000, key=seed),
        )
        job.add(description_of(rehearsal), "rehearsal")
    if job.report:
        from ..plots import plan_report

        text = "".join(f"# {remark}\n" for remark in remarks) + study.text
        job.draw(plan_report, design, rehearsal=rehearsal, study_text=text)
    job.finish("plan")
    if gives_change_times(study) or from_fit:
        note("To simulate or fit this plan, write it into the study, or pass its JSON to --from-plan.")


def _problem(study: Study, fit: Path | None, average: bool, seed: int) -> tuple[Lifetime, Problem, list[str]]:
    """The central planning values, the problem, and what must be said of where they came from."""
    if fit is None:
        problem = problem_of(study)
        waiting("Checking the law", lambda: check_own_law(study))
        return study.model, problem, []
    model, doubt = read_fit(fit, study)
    values = ", ".join(f"{parameter.name} = {show(parameter.value, 6)}" for parameter in model.parameters())
    remarks = [f"The planning values come from {fit.name}: {values}."]
    if not average:
        return model, problem_of(study, model), remarks
    with naming(fit):
        prior = waiting(
            "Drawing from the fit",
            lambda: doubt if isinstance(doubt, Prior) else Prior.normal(model, doubt, key=seed),
        )
    instead = ", in place of the study's [uncertainty]" * has_uncertainty(study)
    remarks.append(f"The criterion is averaged over the uncertainty of that fit{instead}.")
    return model, problem_of(study, prior), remarks


def _check_requests(problem: Problem, varied: bool, rehearsed: bool, wanted: float | None) -> None:
    if varied and not isinstance(problem.planning, Lifetime):
        raise InputError("--sensitivity needs one set of planning values: no [uncertainty] and no --average.")
    if (rehearsed or wanted is not None) and not isinstance(problem.criterion, Variance):
        raise InputError('--rehearse and --standard-error need a criterion of type "Variance".')
    if wanted is not None and not 0 < wanted < math.inf:
        raise InputError(f"--standard-error must be positive and finite, but got {wanted}.")
    if wanted is not None and problem.belief.worst_case:
        raise InputError("--standard-error cannot be used with a Maximin in [uncertainty].")
