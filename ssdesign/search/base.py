"""What a search may vary, as free numbers that map onto valid plans."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from ..basics.component import Component
from ..basics.errors import InputError, Requirement
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Flag, Number, Scalar, Vector, Whole
from ..numerics.newton import Box
from ..plans.groups import AnyPlan


def _never(x: Vector) -> Flag:
    return jnp.asarray(False)


class Space(NamedTuple):
    """Free real numbers x, and what they do to a plan."""

    box: Box
    apply: Callable[[PyTree, Vector], PyTree]
    spread: Callable[[PyTree, Vector], Vector]  # from the unit cube to where optima are found
    scan_points: tuple[int, int]  # on the general path and on the fast one
    empties_a_step: Callable[[Vector], Flag] = _never
    runs_away: Callable[[Vector], Flag] = _never  # whether x stands for a limit, not for a plan
    shortcut: Callable[[PyTree, Vector], PyTree] | None = None  # `apply` after `spread`, but cheaper
    rugged: bool = True  # whether shallow basins may hide between the points of the scan
    kinked: bool = False  # whether the criterion's slope may jump, as where a knot passes the end

    def scanned(self, plan: PyTree, unit: Vector) -> PyTree:
        """The plan at a point of the unit cube."""
        return self.shortcut(plan, unit) if self.shortcut else self.apply(plan, self.spread(plan, unit))

    def to_the_edges(self) -> "Space":
        """This space with a scan that reaches its lower bounds."""
        return self._replace(
            spread=lambda plan, unit: jnp.where(unit > 0, self.spread(plan, unit), self.box.lower),
            shortcut=None,
        )


class Lattice(NamedTuple):
    """A few whole numbers, each from 1 to `top`, and what they do to a plan."""

    dimensions: int
    top: Scalar
    apply: Callable[[PyTree, Vector], PyTree]
    admits: Callable[[Vector], Flag]
    status_at: Callable[[Vector], Whole]  # the status of an optimum that lies there
    box: None = None  # whole numbers do not move with a small change in the problem
    kinked: bool = False

    def runs_away(self, x: Vector) -> bool:
        """Whether a point without an optimum stands for a limit, as here it always does."""
        return True


_Plan = TypeVar("_Plan", bound=AnyPlan)


class Variables(Component, Generic[_Plan]):
    """A choice of what `optimize` varies."""

    fields: ClassVar[tuple[str, ...]]
    """The paths of the plan's numbers that change."""

    keeps_plans_valid: ClassVar[bool] = True
    """Whether every plan within reach meets its own requirements. If not, each is checked."""

    def space(self, planning: Belief, plan: _Plan) -> Space:
        """Free real numbers for this problem."""
        raise InputError(f"{type(self).__name__} must define space(self, planning, plan).")

    def lattice(self, planning: Belief, plan: _Plan, tick: Number | None) -> Lattice:
        """Whole numbers that give change times at multiples of `tick`."""
        raise InputError(
            f"{type(self).__name__} cannot be paired with cycles, periodic inspections or WholeTimes."
        )

    def roomiest(self, planning: Belief, plan: _Plan) -> _Plan:
        """The plan within reach that leaves the change times most room."""
        return plan

    def rounded(self, plan: _Plan) -> list[_Plan]:
        """Plans with whole units near this one, if this choice varies units."""
        return []

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        """What must hold for there to be something to vary."""
        yield from ()

    def model_requirements(self, model: Lifetime, plan: AnyPlan) -> Iterator[Requirement]:
        """What must hold for the model to make sense of every plan within reach."""
        yield from ()


def joint_space(vary: Sequence[Variables], planning: Belief, plan: AnyPlan) -> Space:
    """All the variables side by side. Each acts on the plan that the earlier ones have made."""
    if len(vary) == 1:
        return vary[0].space(planning, plan)
    spaces = []
    for variables in vary:
        spaces.append(variables.space(planning, plan))
        plan = variables.roomiest(planning, plan)
    edges = np.cumsum([len(space.box.lower) for space in spaces])

    def parts(x: Vector) -> Iterator[tuple[Space, Vector]]:
        return zip(spaces, jnp.split(x, edges[:-1]), strict=True)

    def apply(plan: AnyPlan, x: Vector) -> AnyPlan:
        for space, part in parts(x):
            plan = space.apply(plan, part)
        return plan

    def spread(plan: AnyPlan, unit: Vector) -> Vector:
        placed = []
        for space, part in parts(unit):
            placed.append(space.spread(plan, part))
            plan = space.apply(plan, placed[-1])
        return jnp.concatenate(placed)

    return Space(
        box=Box(*(jnp.concatenate(bounds) for bounds in zip(*(space.box for space in spaces), strict=True))),
        apply=apply,
        spread=spread,
        scan_points=scan_points(edges[-1]),
        empties_a_step=lambda x: jnp.stack([space.empties_a_step(part) for space, part in parts(x)]).any(),
        runs_away=lambda x: jnp.stack([space.runs_away(part) for space, part in parts(x)]).any(),
        kinked=any(space.kinked for space in spaces),
    )


def scan_points(dimensions: int, smooth: bool = False) -> tuple[int, int]:
    """Enough to see every basin. A constant hazard makes the criteria `smooth` in the change times."""
    counts = (
        ((8, 8), (16, 16), (64, 64), (256, 256))
        if smooth
        else ((32, 64), (400, 1024), (1000, 2744), (2401, 2401))
    )
    return counts[min(dimensions, 4) - 1]
