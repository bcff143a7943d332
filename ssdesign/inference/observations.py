"""Data as rows of the one log-likelihood."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp

from ..component import requirements_of
from ..data import Data
from ..design.information import Information
from ..errors import InputError, Requirement, all_hold, enforce, expect
from ..likelihood import Failures, Rows, Survivals, Windows
from ..likelihood import log_likelihood as log_likelihood_of_rows
from ..models.course import Moment
from ..models.distribution import Distribution
from ..models.model import Model
from ..numerics.arrays import namespace
from ..numerics.compilation import compiled
from ..plans.groups import Groups, as_groups
from ..plans.stopping import TypeIIHybrid
from ..text import show

_ROUNDING = 1 + 1e-12  # a sum of durations may miss the end by this factor


def log_likelihood(model: Model, plan: Any, data: Data) -> jax.Array:
    """The log-likelihood of data from a test on this plan, or list of plans.

    It keeps every constant of the densities and has no combinatorial factor.
    """
    return _at_model(_log_likelihood, model, plan, data)


def observed_information(model: Model, plan: Any, data: Data) -> jax.Array:
    """Minus the Hessian of the log-likelihood at `model`, in the order of `model.parameter_names`."""
    return _at_model(_information, model, plan, data)


def _at_model(function: Any, model: Model, plan: Any, data: Data) -> jax.Array:
    expect(model, Model, "model")
    groups = as_groups(plan)
    data = in_groups(data, groups)
    enforce(data_requirements(model, groups, data))
    return _checked(function, model, groups, data.unchecked(notes=()))


@compiled
def _checked(function: Any, model: Model, groups: Groups, data: Data) -> jax.Array:
    valid = all_hold(requirements_of(model, groups, data)) & all_hold(data_requirements(model, groups, data))
    return jnp.where(valid, function(model, groups, rows_of(data, groups, model.distribution)), jnp.nan)


def _log_likelihood(model: Model, groups: Groups, rows: Rows) -> jax.Array:
    return log_likelihood_of_rows(groups.course(model), rows)


def _information(model: Model, groups: Groups, rows: Rows) -> jax.Array:
    basis = jax.lax.stop_gradient(model.basis(groups.stresses))
    return Information.of(lambda model: _log_likelihood(model, groups, rows), model, basis).matrix


def in_groups(data: Data, groups: Groups) -> Data:
    """The data with each row's group, found from its stress if need be."""
    expect(data, Data, "data", "ss.read_data('lives.csv')")
    if data.group is not None or len(groups.plans) == 1:
        return data
    if data.stress is None or len(groups.stresses) != len(groups.plans):
        raise InputError(
            f"data: with {len(groups.plans)} plans, each row needs a group (the index of its plan), "
            "or a stress if every plan keeps one constant stress."
        )
    matches = _same_stress(data.stress[:, None], groups.stresses[None, :], 2)
    enforce([data.each_row(matches.sum(axis=1) == 1, "stress", "exactly one plan must have that stress")])
    return data.unchecked(group=matches.argmax(axis=1).astype(float))


def data_requirements(model: Model, groups: Groups, data: Data) -> Iterator[Requirement]:
    """What must hold for the data to have come from these plans."""
    xp = namespace(groups, data)
    group = xp.zeros(len(data)) if data.group is None else data.group
    yield data.each_row(group < len(groups.plans), "group", f"there are only {len(groups.plans)} plan(s)")
    for index, plan in enumerate(groups.plans):
        yield from plan.model_requirements(model)
        others = (group != index) | (data.count == 0)
        if not isinstance(plan.censoring, TypeIIHybrid):
            rule = f"the test ends at {show(plan.end)}. Check the end, and the unit of time"
            yield data.each_row(others | (data.time <= plan.end * _ROUNDING), "time", rule)
    if model.distribution.discrete:
        rule = f"{model.distribution} counts whole cycles"
        yield data.each_row(data.time == data.time.round(), "time", rule)
        if data.after is not None:
            yield data.each_row(
                (data.after != data.after) | (data.after == data.after.round()), "after", rule
            )
    if data.stress is not None:
        yield _stresses_follow_the_plan(groups, data)


def _stresses_follow_the_plan(groups: Groups, data: Data) -> Requirement:
    if data.stress.shape[1:] != groups.stresses.shape[1:]:
        raise InputError("data: the rows and the plan have different numbers of stress variables.")
    # At a change time, either neighbouring stress may have been written down.
    levels = [groups.stresses[_step(groups, data.group, data.time * factor)] for factor in (1, _ROUNDING)]
    follows = _same_stress(data.stress, levels[0], 1) | _same_stress(data.stress, levels[1], 1)
    rule = (
        "the plan has another stress at that row's time. If times count from the start of each step, "
        "read them with time_in_step=True; for a constant-stress test, use ss.Groups.constant_from(data)"
    )
    return data.each_row(follows | (data.count == 0), "stress", rule)


def _same_stress(first: Any, second: Any, ndim: int) -> Any:
    same = abs(first - second) <= 1e-9 * abs(second)
    return same.all(axis=-1) if same.ndim > ndim else same


def _step(groups: Groups, group: Any, time: Any) -> Any:
    """Each time's step, counted over all groups. A change time belongs to the earlier step."""
    xp = namespace(groups, group, time)
    step, first = xp.zeros(len(time), int), 0
    for index, plan in enumerate(groups.plans):
        own = first + (time[:, None] > plan.change_times[None, :]).sum(axis=1)
        step = own if group is None else xp.where(group == index, own, step)
        first += len(plan.stresses)
    return step


def moments(groups: Groups, group: Any, time: Any) -> Moment:
    """Times since the start of the test, as moments in the joined course."""
    step = _step(groups, group, time)
    starts = jnp.concatenate([plan.starts for plan in groups.plans])
    return Moment(step, time - starts[step])


def failures_by_step(groups: Groups, data: Data) -> jax.Array:
    """The number of failures in each step of each group."""
    step = _step(groups, data.group, data.time)
    return jax.ops.segment_sum(data.count * data.failed, step, len(groups.stresses))


def last_seen_working(data: Data, law: Distribution) -> Any:
    """Where each failure's window opens; NaN for a row without one, and None if no row can have one."""
    if not law.discrete:
        return data.after
    cycle_before = jnp.where(data.failed, data.time - 1, jnp.nan)
    return cycle_before if data.after is None else jnp.where(jnp.isnan(data.after), cycle_before, data.after)


def rows_of(data: Data, groups: Groups, law: Distribution) -> Rows:
    """Every row in every block that its kind could need, with weight zero in all but one."""
    at, after = moments(groups, data.group, data.time), last_seen_working(data, law)
    failures = jnp.where(data.failed, data.count, 0.0)
    rows: Rows = (Survivals(data.count - failures, at),)
    if after is not None:
        exact = jnp.isnan(after)
        opening = moments(groups, data.group, jnp.where(exact, 0.0, after))
        rows += (Windows(jnp.where(exact, 0.0, failures), opening, at),)
        failures = jnp.where(exact, failures, 0.0)
    return rows if law.discrete else (*rows, Failures(failures, at))
