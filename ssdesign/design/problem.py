"""A planning problem: what is believed, the plan, the criterion, what may vary and what must hold."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Self, TypeVar

import equinox as eqx
import numpy as np

from ..basics.component import requirements_of
from ..basics.errors import InputError, Requirement, all_hold, expect, expect_whole
from ..basics.text import show
from ..criteria.base import Criterion
from ..fisher.information import SEARCH_NODES, Past
from ..fisher.routes import Route, quickest_route
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief, ByModel, Planning, as_belief
from ..lifetimes.needs import estimability
from ..numerics.arrays import Flag, Number, Whole
from ..numerics.newton import Optimizer
from ..plans.base import keys_of
from ..plans.counting import with_room_to_count
from ..plans.groups import AnyPlan, Groups, PlanLike, as_groups
from ..plans.plan import Plan
from ..schemes.expected.nodes import expect_few_pieces
from ..schemes.expected.windows import ON_THE_LINE
from ..search.base import Lattice, Space, Variables, joint_space
from ..search.constraints import Constraint
from ..search.removals import PATH

_Item = TypeVar("_Item")

_MOST_NODES = 512
_NEWTON_ITERATIONS, _OTHER_ITERATIONS = 200, 5000


class Problem(eqx.Module):
    """The arguments of a planning function, with their types checked."""

    planning: Planning
    plan: AnyPlan
    criterion: Criterion | None
    vary: tuple[Variables, ...]
    constraints: tuple[Constraint, ...]
    optimizer: Optimizer | None
    max_iterations: Number
    nodes: int = eqx.field(static=True)
    # No first step at all may be best for life at a tested stress, however bad a short one is.
    scans_edges: bool = eqx.field(static=True)
    pasts: list[Past] | None = None  # of a running test, for each batch of models
    log_bests: ByModel | None = None  # for a Maximin, each model's own best log criterion
    bests_code: Whole | None = None  # and the worst status of those searches

    @classmethod
    def of(
        cls,
        planning: Planning,
        plan: PlanLike,
        criterion: Criterion | None = None,
        vary: Variables | Sequence[Variables] = (),
        constraints: Constraint | Sequence[Constraint] = (),
        optimizer: Optimizer | None = None,
        max_iterations: int | None = None,
        nodes: int = SEARCH_NODES,
    ) -> Self:
        """The problem, with change times last among its variables, as they depend on the others."""
        as_belief(planning)
        if isinstance(plan, Sequence | Mapping | Groups) and not isinstance(plan, str):
            plan = as_groups(plan)
        else:
            expect(plan, Plan, "plan")
        if criterion is not None:
            expect(criterion, Criterion, "criterion")
        vary = _listed(vary, Variables, "vary", "ss.search.ChangeTimes()")
        paths = [
            [key for key in keys_of(path) if key != "profile"]
            for variables in vary
            for path in variables.fields
        ]
        if any(a[: len(b)] == b for a, b in itertools.permutations(paths, 2)):
            raise InputError(f"vary={list(vary)} varies one thing twice. Leave one of them out.")
        if ["units"] in paths and ["censoring", "removals"] in paths:
            raise InputError(
                "Removals keeps the plan's units, so they cannot vary too. Compare a few sizes instead."
            )
        ordered = tuple(sorted(vary, key=lambda variables: "change_times" in variables.fields))
        constraints = _listed(constraints, Constraint, "constraints", "ss.search.ShortestStep(24)")
        expect_nodes(nodes)
        iterations = _iterations_for(optimizer, max_iterations)
        edges = (
            paths == [["change_times"]]
            and criterion is not None
            and criterion._invites_singular(plan.levels())
        )
        return cls(planning, plan, criterion, ordered, constraints, optimizer, iterations, int(nodes), edges)

    def holding(self, path: str) -> Self:
        """This problem without the variables that change some number."""
        return dataclasses.replace(self, vary=tuple(each for each in self.vary if path not in each.fields))

    def space(self) -> Space | Lattice:
        """Where the search moves."""
        if self.tick is not None:
            return self.vary[0].lattice(self.belief, self.plan, self.tick)
        space = joint_space(self.vary, self.belief, self.plan)
        return space.to_the_edges() if self.scans_edges else space

    def route(self) -> type[Route]:
        """How the search finds the information."""
        if not self.vary or self._needs_chances:
            return Route
        fixed_scheme = not self.varies("units", "censoring")
        return quickest_route(self.belief.batches, self.plan, fixed_scheme, begun=self.pasts is not None)

    @property
    def _needs_chances(self) -> bool:
        return self.criterion is not None and self.criterion.uses_chances

    @property
    def belief(self) -> Belief:
        """The planning values in their general form."""
        return as_belief(self.planning)

    @property
    def past_of_each(self) -> Sequence[Past | None]:
        """For each batch of models, what the test has already taught, if it has begun."""
        return self.pasts or [None] * len(self.belief.batches)

    @property
    def fields(self) -> tuple[str, ...]:
        """The paths of the plan's numbers that vary."""
        return tuple(field for variables in self.vary for field in variables.fields)

    def varies(self, *names: str) -> bool:
        """Whether any of these fields varies, or any number within it."""
        return any(key in names for path in self.fields for key in keys_of(path))

    @property
    def tick(self) -> Number | None:
        """The time of which varied change times must be multiples, or None if they are free."""
        if not self.varies("change_times", "end") or len(self.plan.plans) > 1:
            return None
        return self._on_multiples[0]._multiple if self._on_multiples else self._natural_tick

    @property
    def _on_multiples(self) -> list[Constraint]:
        return [each for each in self.constraints if each._multiple is not None]

    @property
    def _natural_tick(self) -> Number | None:
        return self.plan.plans[0]._time_grain(self.belief.batches[0])

    @property
    def counted_units(self) -> int:
        """The largest number of units that are counted one by one."""
        return max(plan.max_units or 0 for plan in self.plan.plans)

    def with_room_to_count(self, timed: bool = False) -> Self:
        """This problem, with capacities fixed before tracing wherever it counts units one by one."""
        timed = timed or any(each._reads_the_length for each in self.constraints)
        return dataclasses.replace(self, plan=with_room_to_count(self.plan, self._needs_chances, timed))

    def requirements(self) -> Iterator[Requirement]:
        """Every condition on the input, for one model of each kind."""
        yield from self._plan_requirements()
        for model in self.belief.examples():
            yield from self._model_requirements(model)

    def is_valid(self) -> Flag:
        """Whether every condition holds for every model, as a value that can be traced."""
        each_model = self.belief.each(lambda model: all_hold(self._model_requirements(model)))
        return all_hold(self._plan_requirements()) & each_model.all()

    def _plan_requirements(self) -> Iterator[Requirement]:
        yield from requirements_of(self.plan, self.criterion, self.vary, self.constraints)
        for plan in self.plan.plans:
            expect_few_pieces(plan.profile)
        for variables in self.vary:
            yield from variables.plan_requirements(self.plan, self.tick)
        for constraint in self.constraints:
            yield from constraint.plan_requirements(self.plan)
        yield from self._tick_requirements()

    def _model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        if not model.parameter_names:
            known = [parameter.name for parameter in model.parameters()]
            raise InputError(f"model: known={known} leaves nothing to estimate. Free a parameter.")
        yield from requirements_of(model)
        for plan in self.plan.plans:
            yield from plan.model_requirements(model, with_change_times="change_times" not in self.fields)
        for variables in self.vary:
            yield from variables.model_requirements(model, self.plan)
        if self.criterion is not None:
            fixed = not self.varies("stresses", "profile")
            self.criterion._expect_enough_levels(model, self.plan.levels(), fixed)
            if not self.varies("start") and not (self.varies("rate") and len(self.plan.plans) > 1):
                yield from estimability(model, [plan.profile for plan in self.plan.plans])
            yield from self.criterion.model_requirements(model)

    def _tick_requirements(self) -> Iterator[Requirement]:
        wanted = self._on_multiples
        if len(wanted) > 1 or (wanted and "change_times" not in self.fields):
            raise InputError("WholeTimes may be given once, and only where the change times vary.")
        if self.tick is not None and len(set(self.fields) - {PATH}) > len(self.vary[-1].fields):
            raise InputError(
                "Whole-number change times cannot be varied together with other things. Optimise "
                "those with continuous times first, and then the change times alone."
            )
        if wanted and (natural := self._natural_tick) is not None:
            ratio = self.tick / natural
            yield Requirement(
                abs(ratio - ratio.round()) < ON_THE_LINE,
                lambda: f"{wanted[0]} must be a multiple of {show(natural)}, as cycles or inspections are.",
            )


def _listed(value: _Item | Sequence[_Item], kind: type, name: str, example: str) -> tuple[_Item, ...]:
    items = tuple(value) if isinstance(value, list | tuple) else (value,)
    for item in items:
        expect(item, kind, f"each entry of {name}", example)
    return items


def _iterations_for(optimizer: Optimizer | None, most: int | None) -> np.ndarray:
    """The limit on each descent, once it and the optimiser have been checked."""
    if most is None:
        most = _NEWTON_ITERATIONS if optimizer is None else _OTHER_ITERATIONS
    expect_whole(most, "max_iterations", 1, 10**9)
    if optimizer is not None:
        import optax

        if not isinstance(optimizer, optax.GradientTransformation):
            raise InputError(f"optimizer must come from optax, such as optax.lbfgs(), but got {optimizer!r}.")
    return np.asarray(most)


def expect_nodes(nodes: object) -> None:
    """Raise unless this is a usable number of integration nodes."""
    expect_whole(nodes, "nodes", 4, _MOST_NODES)
