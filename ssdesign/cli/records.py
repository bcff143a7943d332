"""The data of a test and the plan that it ran on, as `fit` and `replan` both find them."""

import sys
from pathlib import Path
from typing import BinaryIO, NamedTuple

import click

from ..basics.errors import InputError
from ..files.histories import read_histories
from ..files.messages import complaint
from ..files.reading import read_data
from ..files.study.study import Study, constant_from_data, gives_change_times
from ..observations.data import Data
from ..observations.data_checks import in_groups
from ..observations.survivors import with_survivors
from ..plans.groups import AnyPlan, Groups, as_groups
from .as_run import plan_as_run
from .console import note
from .job import FILE, Job
from .remedies import for_a_study

data_argument = click.argument("data_file", metavar="[DATA]", type=FILE, required=False)


class Record(NamedTuple):
    """What was seen, on which plan, and a remark that says where that plan came from."""

    data: Data
    plan: AnyPlan
    remark: str


def source_of(job: Job, data_file: Path | None, from_plan: Path | None) -> Path:
    """The file that was named, or else the study's. The job is checked against it."""
    source = data_file or job.study.data_options.file
    if source is None:
        raise InputError('There are no data. Name the file after the study, or in [data] as file = "...".')
    job.check(source, from_plan)
    if str(source) != "-" and not source.exists():
        raise InputError(f"{source}: cannot be read: there is no such file.")
    return source


def is_logged(study: Study) -> bool:
    """Whether the data say what was run."""
    return study.data_options.histories or constant_from_data(study)


@for_a_study()
def logged(study: Study, source: Path) -> Record:
    """Data that give their own stresses."""
    if study.data_options.histories:
        data, plans = read_histories(_opened(source), **study.data_options.reading)
        groups = Groups(plans)
        remark = f"The stresses are as logged in the data: {len(plans):,} different profile(s)."
    else:
        data = read_data(_opened(source), **study.data_options.reading)
        if data.stress is None:
            raise complaint(
                "The plan is to come from the data's stresses, but they have none. Give {stress}."
            )
        groups = Groups.constant_from(data)
        remark = f"The plan is from the data: {len(groups.plans):,} group(s), each at a constant stress."
    note(remark)
    return Record(data, groups, remark)


def planned(
    study: Study, source: Path, change_times: str | None, from_plan: Path | None, now: float
) -> Record:
    """Data on the plan as it was run. Survivors that are added to a running test are at `now`."""
    options = study.data_options
    searches = not gives_change_times(study) and change_times is None and from_plan is None
    if searches and source.is_file() and not options.reading.get("time_in_step"):
        with for_a_study():  # a fault in the file itself need not wait for the search
            read_data(source, **options.reading)
    plan, remark = plan_as_run(study, change_times, from_plan)
    note(remark)
    with for_a_study():
        data = read_data(_opened(source), plan=plan, **options.reading)
    data = in_groups(data, as_groups(plan), warning=False)  # every command shows the data's notes
    return Record(with_survivors(data, plan, now=now) if options.add_survivors else data, plan, remark)


def _opened(source: Path) -> Path | BinaryIO:
    return sys.stdin.buffer if str(source) == "-" else source
