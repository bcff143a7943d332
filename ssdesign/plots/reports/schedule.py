"""The part of a plan's report that the lab works from."""

import functools
from collections.abc import Iterator

import jax
import numpy as np
from jaxtyping import Array, Float
from matplotlib.axes import Axes

from ...basics.status import Status
from ...design.forecasting import forecast
from ...design.problem import Problem
from ...design.result import Design
from ...fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import as_belief
from ...numerics.compilation import compiled
from ...plans.groups import Groups, as_groups
from ...plans.plan import Plan
from ...plans.timetable import digits_for
from ..canvas import Wording, figure, titled
from ..profiles import profile
from ..stresses import is_listed
from . import page
from .phrases import group_names, instructions, stress_cells

_NO_FAILURES = 0.05  # would be printed as none


def schedule(design: Design, wording: Wording) -> Iterator[str]:
    """What to do and when."""
    plans, by_cause = jax.device_get(as_groups(design.plan).plans), _by_cause(design)
    failures = iter(np.column_stack([design.expected_failures, *by_cause.values()]))
    grouped = isinstance(design.plan, Groups)
    rows = []
    notes: dict[str, list[str]] = {}
    for group, plan, skipped in zip(group_names(design.plan), plans, design._skipped, strict=True):
        empty, by_clock = skipped & is_listed([plan]), plan.censoring.by_the_clock
        digits, start = digits_for(plan, empty), "0"
        for step, stress in enumerate(stress_cells(plan)):
            expected = next(failures)
            if not is_listed([plan]) and plan.durations[step] <= 0 and expected[0] < _NO_FAILURES:
                continue  # a jump, or a knot past the end
            stop = figure(plan.stops[step], digits) if np.isfinite(plan.stops[step]) else "no limit"
            stop += "*" * bool(not by_clock and plan.stops[step] == plan.end)
            times = ["skip", "skip"] if empty[step] else [start, stop]
            start = start if empty[step] else stop
            names = [group, figure(plan.units, 6)] * grouped
            rows.append([*names, str(step + 1), stress, *times, *(f"{count:,.1f}" for count in expected)])
        for line in instructions(plan, wording):
            notes.setdefault("* " * (not by_clock and line.startswith("Stop")) + line, []).append(group)
        if empty.any():
            notes["Leave out the steps marked skip: the plan gives them no time."] = []
        elif design.status == Status.EMPTY_STEP:
            notes["One step is as short as is allowed. Consider planning again without it."] = []
    if by_cause:
        notes["Find and record the cause of every failure: the plan counts on it."] = []
    times = [titled(name, wording.time_unit) for name in ("From", "Until")]
    header = [*["Group", "Units"] * grouped, "Step", wording.stress_title, *times, "Expected failures"]
    header += [f"Due to {cause}" for cause in by_cause]
    # Groups at constant stress need neither steps nor starts, and their table then fits a phone.
    needless = (2, 4) if grouped and len(rows) == len(plans) else ()
    header, *rows = ([cell for at, cell in enumerate(row) if at not in needless] for row in (header, *rows))
    yield page.table(header, rows)
    yield page.bullets(
        f"Group {', '.join(groups)}: {line}" if 0 < len(groups) < len(plans) else line
        for line, groups in notes.items()
    )
    if isinstance(design.model, Lifetime) and not grouped and design.converged:
        yield from _forecasts(design.model, plans[0], wording)
    yield from profile_pictures(
        design, wording, "Each number is the expected count of failures in that step."
    )


def profile_pictures(design: Design, wording: Wording, numbers: str) -> Iterator[str]:
    """The course of each stress variable. `numbers` says what the counts on it are."""
    for variable in range(np.size(design.plan.plans[0].levels()[0])):
        yield page.picture(
            functools.partial(_draw_profile, design, variable, wording),
            "Stress against time",
            f"The stress over time. {numbers}",
        )


def _by_cause(design: Design) -> dict[str, np.ndarray]:
    """The failures to expect of each cause in each step, if all the design's models have the same causes."""
    causes, *others = {model.cause_names for model in as_belief(design.model).examples()}
    if others or not causes:
        return {}
    counts = _mean_failures(Problem.of(design.model, jax.device_get(design.plan)).with_room_to_count())
    return dict(zip(causes, np.asarray(counts).T, strict=True))


@compiled
def _mean_failures(problem: Problem) -> Float[Array, "steps causes"]:
    belief, nodes = problem.belief, REFINEMENT * SEARCH_NODES
    counts = belief.each(lambda model: ExpectedTest(model, problem.plan, nodes).failures_by_cause)
    return belief.average(counts.reshape(len(counts), -1)).reshape(counts.shape[1:])


def _draw_profile(design: Design, variable: int, wording: Wording, ax: Axes) -> None:
    profile(design, ax=ax, variable=variable, **wording._asdict())


def _forecasts(model: Lifetime, plan: Plan, wording: Wording) -> Iterator[str]:
    if not plan.censoring.withdraws and np.isfinite(plan.end):
        return
    expected = jax.device_get(forecast(model, plan))
    if plan.censoring.by_the_clock and expected.removed[:-1].any():
        counts = ", then ".join(f"{count:,.1f}" for count in expected.removed[:-1])
        shares = ", then ".join(f"{100 * share:.3g}%" for share in expected.survivor_shares)
        yield page.paragraph(f"Expect to take off {counts} units, which is {shares} of those still working.")
    if np.isfinite(expected.duration) and expected.duration != plan.end:
        yield page.paragraph(f"Expect the test to last {wording.time(expected.duration)} on average.")
