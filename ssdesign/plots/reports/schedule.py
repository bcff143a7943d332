"""The part of a report that the lab works from."""

from collections.abc import Collection, Iterator, Mapping

import jax
import numpy as np

from ...basics.status import Status
from ...design.forecasting import forecast
from ...design.result import Design, failures_by_cause
from ...lifetimes.base import Lifetime
from ...plans.groups import as_groups
from ...plans.plan import Plan
from ...plans.timetable import step_table
from ..canvas import Wording, figure, levels, titled
from ..phrases import group_names
from ..profiles import profile
from ..stresses import Tested
from . import page


def schedule(design: Design, wording: Wording) -> Iterator[str]:
    """What to do and when."""
    groups, by_cause = as_groups(jax.device_get(design.plan)), failures_by_cause(design.model, design.plan)
    counts = {"Expected failures": design.expected_failures} | {f"Due to {c}": n for c, n in by_cause.items()}
    steps = step_table(design.plan, counts, skipped_steps(design), ",.1f")
    # Groups at constant stress need neither steps nor starts, and their table then fits a phone.
    constant = len(steps.get("Group", ())) == len(groups.plans)
    yield timetable(steps, wording, without=["Step", "Start"] * constant)

    notes: dict[str, list[str]] = {}
    for group, plan in zip(group_names(groups), groups.plans, strict=True):
        for line in instructions(plan, wording):
            notes.setdefault(line, []).append(group)
    lines = [
        f"Group {', '.join(own)}: " * (len(own) < len(groups.plans)) + line for line, own in notes.items()
    ]
    if any(steps[""]):
        lines.append("Leave out the steps marked skip: the plan gives them no time.")
    elif design.status == Status.EMPTY_STEP:
        lines.append("One step is as short as is allowed. Consider planning again without it.")
    if by_cause:
        lines.append("Find and record the cause of every failure: the plan counts on it.")
    yield page.bullets(lines)
    if design._one_model is not None and "Group" not in steps and design.converged:
        yield from _forecasts(design._one_model, groups.plans[0], wording)
    yield from profile_pictures(
        design, wording, "Each number is the expected count of failures in that step."
    )


def skipped_steps(design: Design) -> list[np.ndarray]:
    """For each group, the steps that a lab can leave out."""
    return [empty & plan._has_steps for plan, empty in zip(design.plan.plans, design._skipped, strict=True)]


def timetable(steps: Mapping[str, list[str]], wording: Wording, without: Collection[str] = ()) -> str:
    """A `step_table` in the user's units."""
    headings = {"Stress": wording.stress_title} | {n: titled(n, wording.time_unit) for n in ("Start", "End")}
    steps = {**steps, "End": ["no limit" if time == "inf" else time for time in steps["End"]]}
    shown = [name for name in steps if name not in without]
    rows = list(zip(*(steps[name] for name in shown), strict=True))
    return page.table([headings.get(name, name) for name in shown], rows)


def movement(plan: Plan, wording: Wording) -> list[str]:
    """What a table of steps does not say about the stress."""
    if not plan._has_steps:
        return [f"The stress follows {plan.profile}."]
    if plan.ramp_rate is None:
        return []
    rate = f"{levels(plan.ramp_rate)} {wording.stress_unit}".strip()
    per = wording.time(1) if wording.time_unit else "unit of time"
    return [f"From each change time, the stress moves to its new level by {rate} in every {per}."]


def instructions(plan: Plan, wording: Wording) -> list[str]:
    """How the stress moves, when to look, what to withdraw and when to stop."""
    if plan.inspections is None:
        look = "Record the time of each failure, counted from the start of the test."
    elif plan.inspections.every is not None:
        look = f"Count the failures every {wording.time(plan.inspections.every, 6)}, and as each step ends."
    else:
        look = f"Count the failures at {figure(plan.inspections.per_step)} even intervals in each step."
    lines = [*movement(plan, wording), look, *plan.censoring._instructions(plan, wording.time(plan.end, 5))]
    is_open = np.isfinite(plan.end) and not plan._has_set_length
    return lines + ["That rule, and not the table's last time, says when the test ends."] * bool(is_open)


def profile_pictures(result: Design | Tested, wording: Wording, numbers: str) -> Iterator[str]:
    """Each stress variable over time. `numbers` says what the counts on it are."""
    caption = f"The stress over time. {numbers}".strip()
    for variable in range(np.size(result.plan.plans[0].levels()[0])):
        yield page.picture(
            "Stress against time", caption, profile, result, variable=variable, **wording._asdict()
        )


def _forecasts(model: Lifetime, plan: Plan, wording: Wording) -> Iterator[str]:
    if plan._is_type_one and np.isfinite(plan.end):
        return
    expected = jax.device_get(forecast(model, plan))
    if plan._withdraws_at_changes and expected.removed[:-1].any():
        counts = ", then ".join(f"{count:,.1f}" for count in expected.removed[:-1])
        shares = ", then ".join(f"{100 * share:.3g}%" for share in expected.survivor_shares)
        yield page.paragraph(f"Expect to take off {counts} units, which is {shares} of those still working.")
    if np.isfinite(expected.duration) and expected.duration != plan.end:
        yield page.paragraph(f"Expect the test to last {wording.time(expected.duration)} on average.")
