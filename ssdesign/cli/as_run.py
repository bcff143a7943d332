"""The plan that a test runs on. `simulate` and `fit` choose it by one rule, so they cannot disagree."""

import dataclasses
from pathlib import Path

import click
import jax

from ..basics.errors import EstimationError, InputError
from ..basics.text import show
from ..files.results import read_plan
from ..files.study.study import Study, gives_change_times, problem_of
from ..plans.groups import AnyPlan, Groups
from ..plans.plan import Plan
from ..profiles.steps import Steps
from .console import waiting
from .job import FILE

change_times_option = click.option(
    "--change-times", metavar="T1,T2,...", help="When the stress changes, in place of the study's times."
)
from_plan_option = click.option(
    "--from-plan", type=FILE, metavar="PLAN.json", help="Use the result of `ssdesign plan --json`."
)


def plan_as_run(study: Study, change_times: str | None, from_plan: Path | None) -> tuple[AnyPlan, str]:
    """The plan, and a remark that says what it is and where it came from."""
    if change_times is not None and from_plan is not None:
        raise InputError("Give either --change-times or --from-plan.")
    if from_plan is not None:
        plan = read_plan(from_plan, study)
        return plan, f"The plan is from {from_plan.name}: {_described(plan)}."
    if change_times is not None:
        plan = _with_change_times(study.plan, change_times)
        return plan, f"The plan is the study's, with the change times given: {_described(plan)}."
    if gives_change_times(study):
        return study.plan, f"The plan is as written in the study: {_described(study.plan)}."

    remedy = "write change_times in [plan], or give --change-times"
    try:
        problem = problem_of(study)
    except InputError as error:
        raise InputError(f"{error} Or, as only the change times are wanted here: {remedy}.") from None
    design = waiting("Finding the change times", lambda: study.optimize(problem))
    if not design.converged:
        raise EstimationError(f"The study has no change times and no best plan ({design.status}): {remedy}.")
    plan = jax.device_get(design.plan)
    return plan, (
        f"The study gives no change times, so its optimal plan is ASSUMED: {_described(plan)}. "
        f"For a test with other times, {remedy}."
    )


def _with_change_times(plan: AnyPlan, text: str) -> Plan:
    if isinstance(plan, Groups):
        raise InputError("--change-times cannot serve several groups. Write each group's in the study.")
    plan.expect_steps("--change-times")
    try:
        times = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--change-times must be numbers such as 300,450.5, but got {text!r}.") from None
    return dataclasses.replace(plan, profile=Steps(plan.stresses, times, plan.ramp_rate))


def _described(plan: AnyPlan) -> str:
    return "; ".join(
        f"{show(each.units)} units at " * int(each.units > 1) + f"{_stresses(each)}, end {show(each.end, 7)}"
        for each in plan.plans
    )


def _stresses(plan: Plan) -> str:
    if not plan._has_steps:
        return f"the stress of {plan.profile}"
    return (
        f"stresses {show(plan.stresses, 7)}"
        + f", change times {show(plan.change_times, 7)}" * bool(len(plan.change_times))
        + f", ramp rate {show(plan.ramp_rate, 7)}" * (plan.ramp_rate is not None)
    )
