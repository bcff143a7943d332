"""`ssdesign sweep`: the best plan at every point of a study's grid."""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..basics.errors import InputError
from ..basics.status import Status
from ..basics.text import plain, show
from ..files.columns.cause_names import cell_for
from ..files.results import as_json
from ..files.study.checks import check_own_law
from ..files.study.study import Study, at_point, problem_of
from ..files.writing import expect_writable
from ..search.between import Between
from ..sweeps import sweeping
from .console import note, on_terminal, waiting
from .failures import NO_ANSWER
from .job import FILE, Job, deliver, json_option, output_option, study_argument

Columns = dict[str, np.ndarray]  # each with one row for each point


@click.command()
@study_argument
@click.option(
    "--checkpoint",
    type=FILE,
    metavar="FOLDER",
    help="Keep finished work here, so that a run that is stopped can resume.",
)
@click.option("--workers", type=click.IntRange(1, 1024), help="Threads to use; by default one for each core.")
@json_option
@output_option
def sweep(checkpoint: Path | None, workers: int | None, **files: Any) -> None:
    """Find the best plan at every point of a STUDY file's [grid], as CSV."""
    job = Job(**files)
    study = job.study
    job.check(study.data_options.file, *(_made_by(checkpoint) if checkpoint else ()))
    _check_grid(study)
    if checkpoint is not None:
        # The folder, or else the first of those that will be made for it.
        expect_writable(next(path for path in _made_by(checkpoint) if path.parent.exists()))
    waiting("Checking the law", lambda: check_own_law(study))
    if on_terminal():
        note("Compiling; the bar starts to move when that is done.")
    columns = waiting(None, lambda: _solved(study, checkpoint, workers))
    deliver(_json(study, columns) if job.in_json else _csv(columns), job.output)
    if not columns["converged"].all():
        _explain_failures(study, columns)
        sys.exit(NO_ANSWER)


def _made_by(checkpoint: Path) -> list[Path]:
    """The files and folders that a checkpoint has or will make, which no output may replace."""
    return [checkpoint / "manifest.json", checkpoint, *checkpoint.parents]


def _check_grid(study: Study) -> None:
    if not study.axes:
        raise InputError(f'{study.path}: the study has no [grid]. Add one, such as "plan.end" = [500, 1000].')
    varied = problem_of(study).fields
    numbers = [f"plan.{each.path}" for each in study.vary if isinstance(each, Between)]
    for path in study.axes:
        field = path.removeprefix("plan.").partition("[")[0]
        # Varied stresses may still anchor the link, and groups keep their total of units.
        anchors = field == "stresses" or (field == "units" and "end" not in varied)
        if (field in varied and not anchors) or (path in numbers and field != "stresses"):
            raise InputError(f"{study.path}: [grid] has {path!r}, but the search chooses that. Remove it.")


def _solved(study: Study, checkpoint: Path | None, workers: int | None) -> Columns:
    axes: dict[str, Any] = study.axes
    grid = sweeping.sweep(
        lambda **point: at_point(study, point).optimize(), checkpoint=checkpoint, workers=workers, **axes
    )
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    columns = {path: values[place] for (path, values), place in zip(axes.items(), places, strict=True)}
    for name, results in grid.data_vars.items():
        columns[str(name)] = results.values.reshape(places.shape[1], *results.shape[len(axes) :])
    columns["status"] = np.array([status.name.lower() for status in Status])[columns["status"]]
    return columns


def _json(study: Study, columns: Columns) -> str:
    lists = [plain(each) if each.dtype.kind == "f" else each.tolist() for each in columns.values()]
    points = [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
    return as_json("sweep", study, {"axes": plain(study.axes), "points": points})


def _csv(columns: Columns) -> str:
    """The only free text is the name of a cause, in the header of an axis."""
    cells = {
        cell_for(name + "".join(f"[{place}]" for place in index)): _cells(values[:, *index])
        for name, values in columns.items()
        for index in np.ndindex(values.shape[1:])
    }
    return "".join(",".join(row) + "\n" for row in (cells, *zip(*cells.values(), strict=True)))


def _cells(values: np.ndarray) -> list[str]:
    return [str(value).lower().removesuffix(".0") if value == value else "" for value in values.tolist()]


def _explain_failures(study: Study, columns: Columns) -> None:
    statuses = columns["status"]
    for name, count in Counter(statuses[~columns["converged"]].tolist()).items():
        status, first = Status[name.upper()], np.argmax(statuses == name)
        point = {path: columns[path][first] for path in study.axes}
        reason = str(status)
        if status == Status.INVALID_INPUT:
            try:
                problem_of(at_point(study, point))
            except InputError as error:
                reason = str(error)
        where = ", ".join(f"{path} = {show(value)}" for path, value in point.items())
        note(f"{count:,} of {len(statuses):,} points have the status {name}. The first is {where}: {reason}")
