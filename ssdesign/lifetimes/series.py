"""The curve of several causes whose hazards add."""

import itertools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray, PyTree

from ..numerics.arrays import Flag, namespace
from ..profiles.base import ByRow, ByStep, Instant, Profile, instant_at
from .base import Lifetime
from .curve import ByCause, HazardCurve
from .model import is_memoryless


def stacked_by_kind(models: Sequence[Lifetime]) -> list[tuple[Lifetime, list[int]]]:
    """Each run of models of one kind, stacked along a first axis, with their places in the list."""

    def kind(place: int) -> object:
        return jax.tree.structure(models[place]), [np.shape(leaf) for leaf in jax.tree.leaves(models[place])]

    def stacked(run: list[int]) -> Lifetime:
        return jax.tree.map(
            lambda *leaves: namespace(leaves).stack(leaves), *(models[place] for place in run)
        )

    runs = [list(run) for _, run in itertools.groupby(range(len(models)), kind)]
    return [(stacked(run), run) for run in runs]


class Series(HazardCurve):
    """Causes of one kind run under `vmap`, so that more of them do not lengthen the program."""

    models: tuple[Lifetime, ...]
    profile: Profile

    def _each(self, function: Callable[[HazardCurve, Array], PyTree]) -> PyTree:
        """A function of each cause's curve and number, stacked."""
        of_batch = jax.vmap(lambda model, number: function(model._under(self.profile), number))
        parts = [of_batch(batch, jnp.asarray(numbers)) for batch, numbers in stacked_by_kind(self.models)]
        return jax.tree.map(lambda *parts: jnp.concatenate(parts), *parts)

    @property
    def causes(self) -> int:
        return len(self.models)

    def log_survival(self, at: Instant) -> ByRow:
        return jnp.sum(self._each(lambda curve, _: curve.log_survival(at)), axis=0)

    def log_densities(self, at: Instant) -> ByCause:
        own, survivals = self._each(lambda curve, _: (curve.log_densities(at)[0], curve.log_survival(at)))
        others = jnp.sum(survivals, axis=0, keepdims=True) - jnp.where(survivals > -jnp.inf, survivals, 0.0)
        return own + others

    def is_resolved(self, at: Instant) -> Flag:
        if self.profile.step_stresses is not None:
            return jnp.asarray(True)
        return self._each(lambda curve, _: curve.is_resolved(at)).all()

    @property
    def constant_rates(self) -> Float[Array, "causes steps"] | None:
        if not all(map(is_memoryless, self.models)):
            return None
        rates = self._each(lambda curve, _: curve.constant_rates)
        return None if rates is None else rates[:, 0]

    @property
    def ages(self) -> ByStep:
        return jnp.min(self._each(lambda curve, _: curve.ages), axis=0)

    def draw(self, key: PRNGKeyArray, units: int) -> Instant:
        def lives(curve: HazardCurve, number: Array) -> ByRow:
            return self.profile.time_of(curve.draw(jax.random.fold_in(key, number), units))

        return instant_at(self.starts, jnp.min(self._each(lives), axis=0))
