"""The conditions of use that a target speaks of: one stress, or a profile."""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..basics.errors import Requirement
from ..basics.text import MISPRINT, show
from ..laws.base import Distribution
from ..lifetimes.base import Lifetime, law_under
from ..lifetimes.curve import UNRESOLVED
from ..lifetimes.needs import expect_usable, stress_requirements
from ..numerics.arrays import Flag, Number, Scalar, is_concrete, without_gradient
from ..numerics.compilation import compiled
from ..profiles.base import Levels, Profile, Stress, instant_at, knots_in_order


class AtOneStress(NamedTuple):
    """Use at a constant stress."""

    stress: Stress
    period: None = None

    def life(self, model: Lifetime) -> tuple[Distribution, Scalar]:
        """The law of life, and the log of the scale in which it counts time."""
        return model.law_at(self.stress), model._log_scale_at(self.stress)

    def requirements(self, model: Lifetime, name: str) -> Iterator[Requirement]:
        """What must hold for the model to say anything of such use."""
        return stress_requirements(model, self.stress[None], name)

    def is_among(self, stresses: Levels) -> bool:
        """Whether it is known to be one of some tested stresses."""
        if not is_concrete((self.stress, stresses)):
            return False
        own, tested = np.asarray(self.stress), np.asarray(stresses)
        return any(own.shape == each.shape and np.allclose(own, each, MISPRINT, atol=0) for each in tested)

    def in_words(self, preposition: str) -> str:
        """Such as "at stress 40"."""
        return f"{preposition} stress {show(self.stress)}"


class UnderProfile(NamedTuple):
    """Use at a stress that changes. The methods are those of `AtOneStress`."""

    profile: Profile

    @property
    def period(self) -> Number | None:
        """The time after which the stress repeats, if it does."""
        return None if self.profile.cycle is None else self.profile.cycle[-1]

    def life(self, model: Lifetime) -> tuple[Distribution, Scalar]:
        return law_under(model, self.profile), jnp.zeros(())

    def requirements(self, model: Lifetime, name: str) -> Iterator[Requirement]:
        profile = self.profile
        expect_usable(model, profile)
        yield knots_in_order(profile)
        yield from stress_requirements(model, profile.staircase(2 * profile.starts[-1] + 1)[1], name)
        yield Requirement(_is_resolved(model, profile), lambda: f"{name}: {UNRESOLVED}")

    def is_among(self, stresses: Levels) -> bool:
        return False

    def in_words(self, preposition: str) -> str:
        return f"under {self.profile}"


@compiled
def _is_resolved(model: Lifetime, profile: Profile) -> Flag:
    curve = without_gradient(model._under(profile))
    return curve.is_resolved(instant_at(curve.starts, curve.time_at(np.array([0.01, 0.1, 1.0]))))
