"""`ssdesign simulate`: the data of one random test."""

import io
from pathlib import Path
from typing import Any

import click
import jax
import numpy as np

from ..basics.errors import InputError, enforce
from ..basics.text import show
from ..files.messages import naming
from ..files.study.checks import check_own_law
from ..files.writing import write_data
from ..lifetimes.base import Lifetime
from ..observations.data import Data
from ..plans import simulation
from ..plans.groups import AnyPlan
from ..profiles.base import ROUNDING
from ..running.rest import at_an_inspection
from . import as_run
from .console import note, waiting
from .job import SEED, TIME, Job, deliver, output_option, study_argument

MOST_UNITS = 1_000_000


@click.command()
@study_argument
@click.option("--seed", type=SEED, default=0, help="The same seed gives the same test; 0 by default.")
@click.option("--now", type=TIME, help="Give only what has been seen by this time, as for `replan`.")
@as_run.change_times_option
@as_run.from_plan_option
@output_option
def simulate(
    seed: int, now: float | None, change_times: str | None, from_plan: Path | None, **files: Any
) -> None:
    """Draw one random test from a STUDY file, as CSV that `fit` reads."""
    job = Job(**files)
    job.check(from_plan)
    study = job.study
    _check_units(study.plan, least=0)
    model = study.model
    waiting("Checking the law", lambda: check_own_law(study))
    plan, remark = as_run.plan_as_run(study, change_times, from_plan)
    with naming(study.path):
        _check_units(plan, least=2)
        if now is not None:
            enforce(
                need for each in plan.plans for need in at_an_inspection(each, model, np.asarray(now), "now")
            )
        data = waiting("Simulating", lambda: _test(model, plan, seed, now))
    so_far = "" if now is None else f" by {show(now)}"
    note(f"{remark}\nWith seed {seed}, {show(data.failures)} of {show(data.units)} units failed{so_far}.")
    text = io.StringIO()
    write_data(data, text)
    deliver(text.getvalue(), job.output)


def _check_units(plan: AnyPlan, least: int) -> None:
    if not least <= plan.units <= MOST_UNITS:
        raise InputError(
            f"[plan] needs units from 2 to {MOST_UNITS:,} to simulate, but has {show(plan.units)}."
        )


def _test(model: Lifetime, plan: AnyPlan, seed: int, now: float | None) -> Data:
    """Rows in order of time. Each has its stress, so that a fit on another plan is likely to be refused."""
    drawn = jax.device_get(simulation.simulate(model, plan, seed))
    drawn = drawn if now is None else _seen_by(drawn, now)
    order = np.lexsort([drawn.time] if drawn.group is None else [drawn.time, drawn.group])
    data = jax.tree.map(lambda column: column[order[drawn.count[order] > 0]], drawn)
    stresses = np.stack([each.profile.stresses_at(data.time) for each in plan.plans])
    return data.unchecked(
        stress=stresses[0 if data.group is None else data.group.astype(int), np.arange(len(data))]
    )


def _seen_by(data: Data, now: float) -> Data:
    """The same test while it runs: in each group, all that leave later are one row of survivors."""
    data = jax.tree.map(lambda column: column[np.argsort(data.time, kind="stable")], data)
    later = data.time > now * (1 + ROUNDING)
    count, group = np.where(later, 0.0, data.count), np.zeros(len(data)) if data.group is None else data.group
    for each in np.unique(group[later]):
        rows = np.flatnonzero(later & (group == each))
        count[rows[0]] = data.count[rows].sum()
    after, cause = jax.tree.map(lambda column: np.where(later, np.nan, column), (data.after, data.cause))
    return data.unchecked(
        time=np.where(later, now, data.time),
        failed=data.failed & ~later,
        count=count,
        after=after,
        cause=cause,
    )
