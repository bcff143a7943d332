"""What some lives lack for an estimate, in the words of the test."""

from collections.abc import Iterator

import numpy as np

from ..basics.component import REAL
from ..basics.errors import EstimationError
from ..basics.remedies import Remedy
from ..basics.text import show
from ..fisher.identification import duplicated_scales
from ..lifetimes.base import Lifetime, full_names
from ..lifetimes.model import parts_with_laws
from ..plans.groups import Groups
from ..plans.plan import Plan
from ..profiles.base import Levels
from .base import Adrift
from .data import Data, DataColumn, FlagColumn
from .sample import last_seen_working

_MOST_CHECKED = 200  # plans, for the steps that their units reached
_RAN = 5.0  # how far a parameter must have moved along its line to be said to head for an edge


def why_no_estimate(data: Data, groups: Groups, last: Lifetime, lost: Adrift | None) -> EstimationError:
    """See `Observations.why_no_estimate`."""
    if not data.failures:
        return EstimationError(
            f"None of the {show(data.units)} units failed, so life has no upper bound. Test for longer."
        )
    after = last_seen_working(data, last.discrete)
    if after is not None and np.all((data.count == 0) | (np.asarray(after) == 0)):
        return EstimationError(
            f"No unit was ever seen working: all {show(data.units)} had failed when they were first looked "
            "at (left-censored), so life has no lower bound. Inspect sooner, or test at lower stresses."
        )
    reached = ", ".join(f"{p.name} = {show(p.value, 4)}" for p in last.unknowns())
    if lost is None:
        return EstimationError(
            f"The log-likelihood is not finite at {reached}, or at any other start: the law may overflow "
            "there, or give some row no chance. Run ss.check on the law, or give it other starting values."
        )
    if duplicates := " ".join(duplicated_scales(_moderate(last), set(lost), "known={{{!r}: 1}}")):
        return EstimationError(f"The likelihood has no single maximum. {duplicates}")
    reasons = (
        f"The cause {cause!r} cannot be estimated. " * bool(cause) + f"{found} "
        for cause, found in shortages(data, groups, last).items()
    )
    return EstimationError(
        f"The likelihood has no maximum: it stays level or keeps rising as {_running_off(last, lost)}. ",
        *reasons,
        f"The search stopped at {reached}. ",
        *_remedies(last),
    )


def _moderate(model: Lifetime) -> Lifetime:
    """The model away from its edges. Many a law has a scale of its own only in the limit at one of those."""
    unknowns = model.unknowns()
    return model.with_values(
        {p.name: p.range.constrain(np.tanh(p.range.unconstrain(p.value))) for p in unknowns}
    )


def _running_off(model: Lifetime, lost: Adrift) -> str:
    edges = {
        p.name: float(p.range.constrain(np.copysign(np.inf, lost[p.name])))
        for p in model.unknowns()
        if p.range is not REAL and abs(lost.get(p.name, 0)) > _RAN
    }
    ends = {name: f"to {'infinity' if edge == np.inf else show(edge)}" for name, edge in edges.items()}
    if len(lost) == 1:
        return " ".join([*lost, "runs off", *ends.values()])
    return ", ".join([f"{', '.join(lost) or 'the parameters'} run off", *map(" ".join, ends.items())])


def _remedies(model: Lifetime) -> Iterator[object]:
    if model.cause_names:
        yield from ("Share a parameter among the causes with ", Remedy("shared"), ", fix one with ")
        yield from (Remedy("known"), ", or merge causes.")
    else:
        yield "Fix a parameter with known={...}, choose a simpler law or link, or gather more failures."
    if len(parts_with_laws(model)) < len(model._parts):
        yield " The search for a lifetime of your own starts at its values, so try others too."


def shortages(data: Data, groups: Groups, model: Lifetime) -> dict[str, str]:
    """For each cause whose failures cannot fix the parameters that are its own, what they lack."""
    found = {cause: " ".join(_shortages(data, groups, model, cause)) for cause in model._parts}
    return {cause: words for cause, words in found.items() if words}


def _shortages(data: Data, groups: Groups, model: Lifetime, cause: str) -> Iterator[str]:
    unknowns = model._parts[cause].unknowns()
    called = zip(unknowns, full_names(model, cause, unknowns), strict=True)
    own = [p.name for p, name in called if not cause or name != p.name]
    failed = data.failed & (data.cause == cause) if cause else data.failed
    if not (failures := (data.count * failed).sum()):
        yield from ["It has no failures."] * bool(own)
        return
    if part := parts_with_laws(model).get(cause):
        link, law = (
            [p.name for p in x.parameters() if p.name in own] for x in (part.link, part.distribution)
        )
        stresses = [plan.profile.stresses_at(times) for plan, times in _times_by_plan(groups, data, failed)]
        if len(failing := np.unique(np.concatenate(stresses), axis=0)) < len(link):
            yield f"Units failed only at stress {show(failing)}, too few levels to fix {', '.join(link)}."
        if law and len(times := np.unique(data.time[failed & (data.count > 0)])) == 1:
            names = ", ".join(law)
            yield f"Every failure is at time {show(times[0])}, which shows no spread of life to fix {names}."
            return
    if failures < len(own):
        yield f"There are fewer failures ({show(failures)}) than parameters."


def _times_by_plan(groups: Groups, data: Data, rows: FlagColumn) -> Iterator[tuple[Plan, DataColumn]]:
    rows = np.flatnonzero(rows & (data.count > 0))
    group = np.zeros(len(rows), int) if data.group is None else data.group[rows].astype(int)
    order = np.argsort(group, kind="stable")
    present, firsts = np.unique(group[order], return_index=True)
    for index, times in zip(present, np.split(data.time[rows[order]], firsts)[1:], strict=True):
        yield groups.plans[index], times


def tested_stresses(groups: Groups, data: Data) -> Levels:
    """The distinct stresses that some unit reached, in order."""
    reached: list[Levels] = [plan.profile.set_points for plan in groups.plans]
    # So many plans are logged histories, which hold only what was reached.
    if len(reached) <= _MOST_CHECKED or any(stresses is None for stresses in reached):
        reached = []
        for plan, times in _times_by_plan(groups, data, data.count > 0):
            starts, stresses = map(np.asarray, plan.profile.staircase(times.max()))
            reached.append(stresses[starts < times.max()])
    levels = np.concatenate(reached)
    return np.unique(levels, axis=0 if levels.ndim > 1 else None)
