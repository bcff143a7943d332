"""What a search may vary, as free numbers that map onto valid plans."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..component import Component
from ..errors import InputError, Requirement
from ..numerics.newton import Box
from .beliefs import Planning


def _never(x: jax.Array) -> jax.Array:
    return jnp.asarray(False)


class Space(NamedTuple):
    """Free real numbers x, and what they do to a plan."""

    box: Box
    apply: Callable[[Any, jax.Array], Any]
    spread: Callable[[Any, jax.Array], jax.Array]  # from the unit cube to where optima are found
    scan_points: int
    empties_a_step: Callable[[jax.Array], jax.Array] = _never
    runs_away: Callable[[jax.Array], jax.Array] = _never  # whether x stands for a limit, not for a plan


class Lattice(NamedTuple):
    """A few whole numbers, each from 1 to `top`, and what they do to a plan."""

    dimensions: int
    top: jax.Array
    apply: Callable[[Any, jax.Array], Any]
    admits: Callable[[jax.Array], jax.Array]
    status_at: Callable[[jax.Array], jax.Array]  # the status of an optimum that lies there


class Variables(Component):
    """A choice of what `optimize` varies."""

    fields: ClassVar[tuple[str, ...]]
    """The fields of the plan that change."""

    def space(self, planning: Planning, plan: Any) -> Space:
        """Free real numbers for this problem."""
        raise InputError(f"{type(self).__name__} must define space(self, planning, plan).")

    def lattice(self, planning: Planning, plan: Any, tick: Any) -> Lattice:
        """Whole numbers that give change times at multiples of `tick`."""
        raise InputError(
            f"{type(self).__name__} cannot be paired with cycles, periodic inspections or WholeTimes."
        )

    def roomiest(self, planning: Planning, plan: Any) -> Any:
        """The plan within reach that leaves the change times most room."""
        return plan

    def rounded(self, plan: Any) -> list[Any]:
        """Plans with whole units near this one, if this choice varies units."""
        return []

    def plan_requirements(self, plan: Any, tick: Any) -> Iterator[Requirement]:
        """What must hold for there to be something to vary."""
        yield from ()


def joint_space(vary: Sequence[Variables], planning: Planning, plan: Any) -> Space:
    """All the variables side by side. Each acts on the plan that the earlier ones have made."""
    if len(vary) == 1:
        return vary[0].space(planning, plan)
    spaces = []
    for variables in vary:
        spaces.append(variables.space(planning, plan))
        plan = variables.roomiest(planning, plan)
    edges = np.cumsum([len(space.box.lower) for space in spaces])

    def parts(x: jax.Array) -> Iterator[tuple[Space, jax.Array]]:
        return zip(spaces, jnp.split(x, edges[:-1]), strict=True)

    def apply(plan: Any, x: jax.Array) -> Any:
        for space, part in parts(x):
            plan = space.apply(plan, part)
        return plan

    def spread(plan: Any, unit: jax.Array) -> jax.Array:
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
    )


def scan_points(dimensions: int, smooth: bool = False) -> int:
    """Enough to see every basin. A constant hazard makes the criteria `smooth` in the change times."""
    return ((8, 9, 64, 256) if smooth else (20, 400, 1000, 2401))[min(dimensions, 4) - 1]
