"""How many units to take off at each failure of a progressive test."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError, Requirement, expect
from ..numerics.arrays import NDArray, Number, Scalar, Vector, is_concrete, select
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..schemes.progressive import ProgressiveTypeII
from .base import Variables

Candidates: TypeAlias = Float[NDArray, "candidates failures"]

PATH = "censoring.removals"
MOST_ENUMERATED = 2000
_SOURCES, _TARGETS = 3, 12  # failures from which, and to which, a round of the local search moves units
_MOST_ROUNDS = 100
_GAIN = 1e-9  # in the log criterion, which makes a move worth another round


class Removals(Variables[Plan]):
    """Vary the removals of a `ProgressiveTypeII` test, keeping its units and its number of failures.

    Up to 2,000 candidates are all tried, each with everything else optimised. Beyond that a local search
    starts from the best of the plan's own removals and of those that take all at one failure, and moves one,
    half or all of the units from one failure to another for as long as that helps.
    """

    fields = (PATH,)

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        expect(plan, Plan, "With Removals, plan")
        scheme = plan.plans[0].censoring
        expect(
            scheme, ProgressiveTypeII, "With Removals, censoring", "ss.schemes.ProgressiveTypeII([2, 0, 4])"
        )
        if not is_concrete(plan.read(PATH)):
            raise InputError(
                "Removals counts its candidates beforehand, so the plan's removals cannot be traced."
            )
        yield from ()


def number_of_candidates(removals: Vector) -> int:
    """In how many ways so many removals can be spread over so many failures."""
    return math.comb(int(np.sum(removals)) + len(removals) - 1, len(removals) - 1)


def all_candidates(removals: Vector) -> Candidates | None:
    """Every way to spread the removals, if there are few enough."""
    if number_of_candidates(removals) > MOST_ENUMERATED:
        return None
    places = int(np.sum(removals)) + len(removals) - 1
    bars = itertools.combinations(range(places), len(removals) - 1)
    return np.array([np.diff([-1, *each, places]) - 1 for each in bars], float)


def best_removals(merits: Callable[[Candidates], Vector], given: Vector, listed: Candidates | None) -> Vector:
    """The removals with the least merit: among those `listed`, or else by the local search."""
    if listed is not None:
        return listed[jnp.argmin(merits(listed))]
    moves = _neighbours(given)
    at_one = jnp.sum(given) * jnp.eye(len(given))[_spread_places(len(given), len(moves) - 1)]

    def another_round(
        state: tuple[Vector, Scalar, Candidates, Scalar],
    ) -> tuple[Vector, Scalar, Candidates, Scalar]:
        best, least, candidates, rounds = state
        found = merits(candidates)
        better = jnp.min(found) < least - _GAIN
        best, least = select(better, (candidates[jnp.argmin(found)], jnp.min(found)), (best, least))
        return best, least, _neighbours(best), jnp.where(better, rounds + 1, _MOST_ROUNDS)

    first = given, jnp.asarray(jnp.inf, float), jnp.append(at_one, given[None], axis=0), jnp.asarray(0)
    return jax.lax.while_loop(lambda state: state[3] < _MOST_ROUNDS, another_round, first)[0]


def _spread_places(failures: int, count: int) -> np.ndarray:
    return np.linspace(0, failures - 1, count).round().astype(int)


def _neighbours(removals: Vector) -> Candidates:
    """Moves from the failures with most removals, to those beside them and to others along the test."""
    places = jnp.eye(len(removals))

    def from_one(source: Array) -> Float[Array, "targets amounts failures"]:
        targets = jnp.asarray(_spread_places(len(removals), min(len(removals), _TARGETS)))
        if len(removals) > _TARGETS:
            targets = jnp.append(targets, jnp.clip(source + np.array([-1, 1]), 0, len(removals) - 1))
        held = removals[source]
        amounts = jnp.stack([jnp.minimum(held, 1), jnp.ceil(held / 2), held])
        moves = (places[targets] - places[source][None, :])[:, None, :] * amounts[None, :, None]
        return removals[None, None, :] + moves

    return jax.vmap(from_one)(jnp.argsort(-removals)[:_SOURCES]).reshape(-1, len(removals))
