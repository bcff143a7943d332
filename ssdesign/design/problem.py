"""What a model, a plan and a criterion must satisfy together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..component import requirements_of
from ..errors import InputError, Requirement, expect, expect_whole
from ..models.model import Model
from ..numerics.arrays import is_concrete
from ..plans.plan import Plan
from ..text import show
from .criteria import Criterion
from .variables import Variables

_MOST_NODES = 512


def problem_requirements(
    model: Model, plan: Plan, criterion: Criterion | None = None, vary: Variables | None = None
) -> Iterator[Requirement]:
    """Every condition on the input of a planning function."""
    expect(model, Model, "model", "ss.Model(ss.Weibull(shape=2), link)")
    expect(plan, Plan, "plan", "ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)")
    if criterion is not None:
        expect(criterion, Criterion, "criterion", "ss.Variance(ss.LogQuantile(0.1, stress=0))")
    if not model.parameter_names:
        raise InputError(f"model: known={list(model.known)} leaves nothing to estimate. Free a parameter.")
    yield from requirements_of(model, plan, criterion)
    yield from plan.model_requirements(model, with_change_times=vary is None)
    if vary is not None:
        expect(vary, Variables, "vary", "ss.ChangeTimes()")
        yield from requirements_of(vary)
        yield from vary.problem_requirements(model, plan)
    if criterion is not None:
        yield from criterion.model_requirements(model)


def expect_enough_levels(model: Model, stresses: Any) -> None:
    """Raise if there are fewer stress levels than the link has unknown coefficients."""
    unknown = [parameter.name for parameter in model.unknowns(model.link)]
    levels = len(np.unique(stresses, axis=0) if is_concrete(stresses) else stresses)
    if levels < len(unknown):
        raise InputError(
            f"Plan: stresses {show(stresses)} hold {levels} distinct level(s), but "
            f"{type(model.link).__name__} has {len(unknown)} coefficients ({', '.join(unknown)}). "
            "Add a stress level, choose a simpler link, or declare a coefficient known."
        )


def with_room_to_count(plan: Plan, criterion: Criterion | None) -> Plan:
    """The plan, with its capacity fixed before tracing if the problem counts units one by one."""
    counts = plan.censoring.counts_units(plan, for_chances=criterion is not None and criterion.uses_chances)
    return plan.unchecked(max_units=plan.capacity if counts else None)


def expect_nodes(nodes: object) -> None:
    """Raise unless this is a usable number of integration nodes."""
    expect_whole(nodes, "nodes", 4, _MOST_NODES)
