"""`ssdesign plan`: the best plan for a study."""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..basics.errors import InputError
from ..basics.text import plain, show
from ..criteria.optimality import Variance
from ..design.problem import Problem
from ..design.result import Design
from ..design.sensitivities import Sensitivity, sensitivity
from ..design.sizing import sample_size
from ..files.results import as_json, read_fit
from ..files.study import Study, read_study
from ..files.study.documents import naming
from ..inference.intervals.resampling import MOST_REPLICATES
from ..inference.rehearsal import rehearse
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Prior, as_belief
from ..search.between import Between
from ..search.removals import Removals
from . import by_cause, outputs
from .console import note, waiting


@click.command()
@outputs.study_argument
@click.option(
    "--from-fit",
    type=outputs.FILE,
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
@click.option("--seed", type=outputs.SEED, default=0, help="For --rehearse and --average; 0 by default.")
@outputs.json_option
@outputs.output_option
@outputs.report_option
def plan(
    study_file: Path,
    from_fit: Path | None,
    average: bool,
    varied: bool,
    standard_error: float | None,
    rehearsed: bool,
    tests: int | None,
    seed: int,
    in_json: bool,
    output: Path | None,
    report: Path | None,
) -> None:
    """Find the best plan for a STUDY file."""
    if average and from_fit is None:
        raise InputError("--average needs --from-fit. For other doubts, add [uncertainty] to the study.")
    draw = outputs.reports().plan_report if report else None
    study = read_study(study_file)
    outputs.check_outputs(
        [output, report], [study_file, *study.plan_files, from_fit, study.data_options.file]
    )
    waiting("Checking the plan", study.check_own_parts)
    model, problem, remarks = _problem(study, from_fit, average, seed)
    rehearsed = rehearsed or tests is not None
    _check_requests(problem, varied, rehearsed, standard_error)

    design = waiting("Searching", lambda: study.optimize(problem))
    figures, sections = design_figures(design), [str(design), "\n".join(remarks)]
    figures["notes"] = [*remarks, *figures.get("notes", ())]
    if not design.converged:
        text = as_json("plan", study, figures) if in_json else outputs.as_page(study, sections)
        outputs.give_up(text, f"{figures['message']}.", output, report)

    sections.insert(1, best_values(design))
    if model.cause_names and in_json:
        counts = waiting("Counting by cause", lambda: by_cause.expected_failures(model, design.plan))
        figures["expected_failures_by_cause"] = counts
    if varied:
        moves = waiting("Varying the planning values", lambda: sensitivity(design))
        figures["sensitivity"] = {name: _moves(moves, row) for row, name in enumerate(moves.names)}
        sections.append(str(moves))
    if standard_error is not None:
        units = waiting(
            "Sizing the test",
            lambda: sample_size(design.model, design.plan, design.criterion, standard_error=standard_error),
        )
        figures["sample_size"] = {"standard_error": standard_error, "units": units}
        sections.append(f"For a standard error of {show(standard_error)}, this plan needs {units:,} units.")
    rehearsal = None
    if rehearsed:
        rehearsal = waiting(
            "Rehearsing",
            lambda: rehearse(model, design.plan, design.criterion, tests=tests or 2000, key=seed),
        )
        figures["rehearsal"] = rehearsal.as_dict()
        sections.append(str(rehearsal))

    text = as_json("plan", study, figures) if in_json else outputs.as_page(study, sections)
    if draw:
        options = outputs.report_options(study)
        options["study_text"] = "".join(f"# {remark}\n" for remark in remarks) + study.text
        outputs.deliver(waiting("Drawing", lambda: draw(design, rehearsal=rehearsal, **options)), report)
    outputs.deliver(text, output)
    if study.gives_change_times or from_fit:
        note("To simulate or fit this plan, write it into the study, or pass its JSON to --from-plan.")


def _problem(study: Study, fit: Path | None, average: bool, seed: int) -> tuple[Lifetime, Problem, list[str]]:
    """The central planning values, the problem, and what must be said of where they came from."""
    if fit is None:
        problem = study.problem()
        waiting("Checking the law", study.check_own_law)
        return study.model, problem, []
    model, doubt = read_fit(fit, study)
    values = ", ".join(f"{parameter.name} = {show(parameter.value, 6)}" for parameter in model.parameters())
    remarks = [f"The planning values come from {fit.name}: {values}."]
    if not average:
        return model, study.problem(model), remarks
    with naming(fit):
        prior = waiting(
            "Drawing from the fit",
            lambda: doubt if isinstance(doubt, Prior) else Prior.normal(model, doubt, key=seed),
        )
    instead = ", in place of the study's [uncertainty]" * study.has_uncertainty
    remarks.append(f"The criterion is averaged over the uncertainty of that fit{instead}.")
    return model, study.problem(prior), remarks


def _check_requests(problem: Problem, varied: bool, rehearsed: bool, wanted: float | None) -> None:
    if varied and not isinstance(problem.planning, Lifetime):
        raise InputError("--sensitivity needs one set of planning values: no [uncertainty] and no --average.")
    if (rehearsed or wanted is not None) and not isinstance(problem.criterion, Variance):
        raise InputError('--rehearse and --standard-error need a criterion of type "Variance".')
    if wanted is not None and not 0 < wanted < math.inf:
        raise InputError(f"--standard-error must be positive and finite, but got {wanted}.")
    if wanted is not None and problem.belief.worst_case:
        raise InputError("--standard-error cannot be used with a Maximin in [uncertainty].")


def _moves(moves: Sensitivity, row: int) -> dict[str, Any]:
    figures = {"change_times": plain(moves.change_times[row]), "value": plain(moves.value[row])}
    others = {path: plain(column[row]) for path, column in moves.others.items()}
    return figures | {"varied": others} if others else figures


def _chosen(design: Design) -> dict[str, Any]:
    """The numbers that `Between` or `Removals` varied, by their paths."""
    paths = [each.fields[0] for each in design.vary if isinstance(each, Between | Removals)]
    return {path: plain(design.plan.read(path)) for path in paths}


def best_values(design: Design) -> str:
    """A line for each number that was varied, and that the table of steps does not show."""
    return "\n".join(f"Best {path}: {show(value, 7)}" for path, value in _chosen(design).items())


def design_figures(design: Design) -> dict[str, Any]:
    """A design as it is stored."""
    has_error = isinstance(design.criterion, Variance) and not as_belief(design.model).worst_case
    # NumPy's root, since JAX would start its compiler for it.
    figures = design.as_dict() | {"standard_error": plain(np.sqrt(design.value)) if has_error else None}
    return figures | {"varied": chosen} if (chosen := _chosen(design)) else figures
