"""A planning problem: what is believed, the plan, the criterion, what may vary and what must hold."""

from collections.abc import Iterator
from typing import Any, Self

import equinox as eqx
import numpy as np

from ..component import requirements_of
from ..errors import InputError, Requirement, all_hold, expect, expect_whole
from ..models.model import Model
from ..numerics.arrays import is_concrete
from ..plans.groups import Groups, as_groups
from ..plans.plan import Plan
from ..plans.watching import tick
from ..text import show
from .beliefs import Belief, Planning, examples_of, over_models
from .constraints import Constraint, WholeTimes
from .criteria import Criterion
from .levels import Stresses
from .variables import Variables

_MOST_NODES = 512


class Problem(eqx.Module):
    """The arguments of a planning function, with their types checked."""

    planning: Planning
    plan: Any
    criterion: Any
    vary: tuple[Variables, ...]
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(
        cls, planning: Any, plan: Any, criterion: Any = None, vary: Any = (), constraints: Any = ()
    ) -> Self:
        """The problem, with change times last among its variables, as they depend on the others."""
        if not isinstance(planning, Belief):
            expect(planning, Model, "model")
        plan = as_groups(plan) if isinstance(plan, list | tuple | Groups) else plan
        if not isinstance(plan, Groups):
            expect(plan, Plan, "plan")
        if criterion is not None:
            expect(criterion, Criterion, "criterion")
        vary = _listed(vary, Variables, "vary", "ss.search.ChangeTimes()")
        fields = [field for variables in vary for field in variables.fields]
        if len(set(fields)) < len(fields):
            raise InputError(f"vary={list(vary)} varies one thing twice. Leave one of them out.")
        ordered = tuple(sorted(vary, key=lambda variables: "change_times" in variables.fields))
        return cls(
            planning,
            plan,
            criterion,
            ordered,
            _listed(constraints, Constraint, "constraints", "ss.search.ShortestStep(24)"),
        )

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields of the plan that vary."""
        return tuple(field for variables in self.vary for field in variables.fields)

    @property
    def tick(self) -> Any:
        """The time of which varied change times must be multiples, or None if they are free."""
        if not {"change_times", "end"} & set(self.fields) or isinstance(self.plan, Groups):
            return None
        wanted = [each.multiple for each in self.constraints if isinstance(each, WholeTimes)]
        return wanted[0] if wanted else tick(self.plan, examples_of(self.planning)[0].distribution)

    @property
    def counted_units(self) -> int:
        """The largest number of units that are counted one by one."""
        return max(plan.max_units or 0 for plan in as_groups(self.plan).plans)

    def with_room_to_count(self) -> Self:
        """This problem, with capacities fixed before tracing wherever it counts units one by one."""
        for_chances = self.criterion is not None and self.criterion.uses_chances
        plans = [
            plan.unchecked(
                max_units=plan.capacity if plan.censoring.counts_units(plan, for_chances) else None
            )
            for plan in as_groups(self.plan).plans
        ]
        plan = Groups(plans) if isinstance(self.plan, Groups) else plans[0]
        return type(self)(self.planning, plan, self.criterion, self.vary, self.constraints)

    def requirements(self) -> Iterator[Requirement]:
        """Every condition on the input, for one model of each kind."""
        yield from requirements_of(self.plan, self.criterion, self.vary, self.constraints)
        for variables in self.vary:
            yield from variables.plan_requirements(self.plan, self.tick)
        for constraint in self.constraints:
            yield from constraint.plan_requirements(self.plan)
        yield from self._tick_requirements()
        for model in examples_of(self.planning):
            yield from self._model_requirements(model)

    def is_valid(self) -> Any:
        """Whether every condition holds for every model, as a value that can be traced."""
        valid = all_hold(self.requirements())
        if isinstance(self.planning, Belief):
            valid &= over_models(self.planning, lambda model: all_hold(self._model_requirements(model))).all()
        return valid

    def _model_requirements(self, model: Model) -> Iterator[Requirement]:
        if not model.parameter_names:
            raise InputError(
                f"model: known={list(model.known)} leaves nothing to estimate. Free a parameter."
            )
        yield from requirements_of(model)
        for plan in as_groups(self.plan).plans:
            yield from plan.model_requirements(model, with_change_times="change_times" not in self.fields)
        for variables in self.vary:
            for bound in variables.bounds(self.plan) if isinstance(variables, Stresses) else ():
                yield from model.link.accepts(bound, "Stresses: the bounds")
        if self.criterion is not None:
            expect_enough_levels(model, self.plan.stresses, fixed="stresses" not in self.fields)
            yield from self.criterion.model_requirements(model)

    def _tick_requirements(self) -> Iterator[Requirement]:
        wanted = [each for each in self.constraints if isinstance(each, WholeTimes)]
        if len(wanted) > 1 or (wanted and "change_times" not in self.fields):
            raise InputError("WholeTimes may be given once, and only where the change times vary.")
        if self.tick is not None and len(self.vary) > 1:
            raise InputError(
                "Whole-number change times cannot be varied together with other things. Optimise "
                "those with continuous times first, and then the change times alone."
            )
        natural = tick(self.plan, examples_of(self.planning)[0].distribution) if wanted else None
        if natural is not None:
            ratio = self.tick / natural
            yield Requirement(
                abs(ratio - ratio.round()) < 1e-9,
                lambda: f"{wanted[0]} must be a multiple of {show(natural)}, as cycles or inspections are.",
            )


def _listed(value: Any, kind: type, name: str, example: str) -> tuple[Any, ...]:
    items = tuple(value) if isinstance(value, list | tuple) else (value,)
    for item in items:
        expect(item, kind, f"each entry of {name}", example)
    return items


def expect_enough_levels(model: Model, stresses: Any, fixed: bool = True) -> None:
    """Raise if there are fewer stress levels than the link has unknown coefficients."""
    unknown = [parameter.name for parameter in model.unknowns(model.link)]
    levels = len(np.unique(stresses, axis=0) if fixed and is_concrete(stresses) else stresses)
    if levels < len(unknown):
        raise InputError(
            f"Plan: stresses {show(stresses)} hold {levels} distinct level(s), but "
            f"{type(model.link).__name__} has {len(unknown)} coefficients ({', '.join(unknown)}). "
            "Add a stress level, choose a simpler link, or declare a coefficient known."
        )


def expect_nodes(nodes: object) -> None:
    """Raise unless this is a usable number of integration nodes."""
    expect_whole(nodes, "nodes", 4, _MOST_NODES)
