"""The base of all lifetimes: give the cumulative hazard under a profile, and the rest is derived."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import jax
import jax.numpy as jnp

from ..basics.errors import Requirement, expect
from ..basics.parameters import Parameter, Parametric, each
from ..laws.base import LAST_DERIVED_HAZARD, Distribution
from ..laws.discrete import Discrete
from ..numerics.arrays import Matrix, Number, Scalar, Vector
from ..profiles.base import ByRow, Instant, Levels, Profile, Stress, instant_at
from ..profiles.steps import Steps
from ..special.tails import log_of_tiny
from .curve import ByCause, HazardCurve


class Lifetime(Parametric):
    """The base of `Model` and `Competing`: how long a product lasts under any stress profile.

    A subclass declares its parameters and defines `cumulative_hazard`.

    Attributes:
        parameter_names: The parameters to estimate, in the order of every information and covariance matrix.
    """

    _example: ClassVar[str] = "ss.Model(ss.Weibull(shape=2), link)"

    @abstractmethod
    def cumulative_hazard(self, profile: Profile, time: Number) -> Scalar:
        """Minus the log of the chance of outliving a time.

        Args:
            profile: The `Profile` that the unit follows.
            time: One positive time since it began.

        Returns:
            One number, which rises with the time.
        """

    def under(self, profile: Profile) -> HazardCurve:
        """The survival and density under a profile."""
        return _Differentiated(jnp.asarray(profile.starts), self, profile)

    @property
    def discrete(self) -> bool:
        """Whether lives are counted in whole cycles."""
        return False

    @property
    def memoryless(self) -> bool:
        """Whether the hazard depends on the present stress alone."""
        return False

    @property
    def last_hazard(self) -> float:
        """The cumulative hazard past which plans count no survivors."""
        return LAST_DERIVED_HAZARD

    @property
    def least_levels(self) -> int:
        """How many stress levels a test needs to estimate the effect of stress."""
        return 1

    @property
    def cause_names(self) -> tuple[str, ...]:
        """The causes of failure that the lifetime tells apart, if any."""
        return ()

    @property
    def link_parameters(self) -> tuple[str, ...]:
        """The parameters, known or not, through which stress sets a scale."""
        return ()

    def law_at(self, stress: Stress) -> Distribution:
        """The law of life at a constant stress, in units of the scale there."""
        return law_under(self, Steps(stress[None]))

    def log_scale_at(self, stress: Stress) -> Scalar:
        """The log of the scale to which `law_at` refers."""
        return jnp.zeros(())

    def accepts(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        """Conditions on the stresses at which the lifetime is used. `name` is for the message."""
        yield from ()

    def expect_usable(self, profile: Profile) -> None:
        """Raise if the lifetime has no meaning under a profile."""

    def expect_enough_levels(self, stresses: Levels, fixed: bool = True) -> None:
        """Raise if these stresses are too few to estimate the effect of stress."""

    def estimability(self, profiles: Sequence[Profile]) -> Iterator[Requirement]:
        """What must hold for a test on these profiles to tell the parameters apart."""
        yield from ()

    def unknowns(self) -> list[Parameter]:
        """The parameters to estimate."""
        return list(self.parameters())

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters to estimate, in the order of every information and covariance matrix."""
        return tuple(parameter.name for parameter in self.unknowns())

    def vector(self) -> Vector:
        """The values of the parameters to estimate."""
        return each(self.unknowns(), lambda _, parameter: parameter.value)

    def with_vector(self, vector: Vector) -> Self:
        """This model with other values for the parameters to estimate."""
        return self.with_values(dict(zip(self.parameter_names, vector, strict=True)))

    def basis(self, stresses: Levels) -> Matrix:
        """Directions in parameter space, as columns, that each change the model about equally.

        Derivatives along them stay accurate where a link's own coefficients are nearly collinear,
        as with stresses of 19,995 and 20,005. The matrix is upper triangular.
        """

        def natural_size(_: int, parameter: Parameter) -> Scalar:
            slope = jax.grad(parameter.range.unconstrain)(parameter.value)
            return jnp.where(slope == 1, jnp.maximum(1, abs(parameter.value)), 1 / slope)

        return jnp.diag(each(self.unknowns(), natural_size))


def law_under(lifetime: Lifetime, profile: Profile) -> Distribution:
    """The law of life under a profile, in units of time."""
    law = _UnderProfile(lifetime, profile)
    return Discrete(law) if lifetime.discrete else law


def hazard_of_curve(lifetime: Lifetime, profile: Profile, time: Number) -> Scalar:
    """`cumulative_hazard`, for a lifetime that has a curve of its own."""
    return -lifetime.under(profile).log_survival(instant_at(profile.starts, jnp.asarray(time, float)))


def expect_lifetime(model: object, name: str = "model") -> None:
    """Raise unless this is a lifetime, of which users know a `Model` best."""
    expect(model, Lifetime, name, called="Model")


class _Differentiated(HazardCurve):
    lifetime: Lifetime
    profile: Profile

    def log_survival(self, at: Instant) -> ByRow:
        time = at.guarded(self.starts[at.step] + at.elapsed)
        return jnp.where(time > 0, -self._hazard(jnp.where(time > 0, time, 1.0)), 0.0)

    def log_densities(self, at: Instant) -> ByCause:
        time = at.guarded(self.starts[at.step] + at.elapsed)
        hazard, rate = jax.jvp(self._hazard, (time,), (jnp.ones_like(time),))
        return (log_of_tiny(rate) - hazard)[None]

    def _hazard(self, times: ByRow) -> ByRow:
        return jnp.vectorize(lambda time: self.lifetime.cumulative_hazard(self.profile, time))(times)


class _UnderProfile(Distribution):
    lifetime: Lifetime
    profile: Profile

    def log_survival(self, u: Number) -> Scalar:
        return -self.lifetime.cumulative_hazard(self.profile, u)

    def __repr__(self) -> str:
        return repr(self.lifetime)
