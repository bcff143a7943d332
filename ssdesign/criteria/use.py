"""The conditions of use that a target speaks of: one stress, or a profile."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..basics.errors import Requirement
from ..basics.text import MISPRINT, show
from ..laws.base import Distribution
from ..lifetimes.base import Lifetime, law_under, profile_requirements, resolved_until, stress_requirements
from ..numerics.arrays import Number, Scalar, is_concrete
from ..profiles.base import Levels, Profile, Stress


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

    def accuracy(self, model: Lifetime, until: Callable[[], Scalar], name: str) -> Iterator[Requirement]:
        """What must hold for that law to be accurate until some time. At one stress nothing is integrated."""
        yield from ()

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
        return profile_requirements(model, self.profile, name)

    def accuracy(self, model: Lifetime, until: Callable[[], Scalar], name: str) -> Iterator[Requirement]:
        return resolved_until(model, self.profile, until(), name)

    def is_among(self, stresses: Levels) -> bool:
        return False

    def in_words(self, preposition: str) -> str:
        return f"under {self.profile}"
