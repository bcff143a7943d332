"""The base of all lifetimes: give the cumulative hazard under a profile, and the rest is derived."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int

from ..basics.errors import Requirement, enforce, expect, vouched
from ..basics.parameters import Parameter
from ..laws.base import Distribution
from ..laws.discrete import Discrete
from ..links.base import Link, link_requirements
from ..numerics.arrays import Flag, Number, Numbers, Scalar, without_gradient
from ..numerics.compilation import compiled
from ..profiles.base import (
    FINER,
    THOROUGH,
    UNRESOLVED,
    ByRow,
    Instant,
    Levels,
    Profile,
    Resolution,
    Stress,
    instant_at,
    knots_in_order,
)
from ..profiles.steps import Steps
from ..special.tails import log_of_tiny
from .curve import ByCause, HazardCurve, has_slope_of
from .estimable import Estimable

_Figure = TypeVar("_Figure")


class Names(NamedTuple):
    """What tables call a lifetime. One that a user wrote has the name of its class, and no link."""

    law: str
    link: str | None = None

    def __str__(self) -> str:
        return f"{self.law} lives" + f" with {self.link}" * bool(self.link)


class Lifetime(Estimable):
    """The base of `Model` and `Competing`: how long a product lasts under any stress profile.

    A subclass declares its parameters and defines `cumulative_hazard`.

    Attributes:
        parameter_names: The parameters to estimate, in the order of every information and covariance matrix.
        cause_names: The causes of failure that it tells apart. Only a `Competing` has any.
        discrete: Whether lives are counted in whole cycles.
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

        Raises:
            InputError: If a `Model` or a `Competing` does not suit the profile, or its exposure cannot be
                integrated accurately. Under `jit` and `vmap` the result is NaN instead.
        """

    def law_at(self, stress: Stress) -> Distribution:
        """The law of life at a constant stress: at unit scale for a `Model`, and otherwise in time."""
        return law_under(self, Steps(stress[None]))

    @property
    def cause_names(self) -> tuple[str, ...]:
        """The causes of failure that the lifetime tells apart, if any."""
        return ()

    @property
    def discrete(self) -> bool:
        """Whether lives are counted in whole cycles."""
        return False

    def _under(self, profile: Profile) -> HazardCurve:
        """The survival and density under a profile."""
        return _Differentiated(jnp.asarray(profile.starts), self, profile)

    def _expect_usable(self, profile: Profile) -> None:
        """Raise if this one cause has no meaning under a profile."""

    def _links(self) -> dict[str, Link]:
        """Every link of this one cause, by the prefix of its coefficients' names."""
        return {}

    def _log_scale_at(self, stress: Stress) -> Scalar:
        """The log of the scale to which `law_at` refers."""
        return jnp.zeros(())

    @property
    def _parts(self) -> dict[str, "Lifetime"]:
        """The lifetime of each cause, by name. One without causes is its own only part, named ""."""
        return {"": self}

    @property
    def _names(self) -> Names:
        return Names(type(self).__name__)


def full_names(lifetime: Lifetime, cause: str, parameters: Iterable[Parameter]) -> list[str]:
    """What a lifetime calls some parameters of one of its parts. One that is shared keeps its plain name."""
    taken = {parameter.name for parameter in lifetime.parameters()}
    return [name if (name := f"{cause}.{p.name}") in taken else p.name for p in parameters]


def places_of_parts(lifetime: Lifetime) -> list[Int[np.ndarray, "unknowns"]]:
    """Where each part's unknowns stand in `parameter_names`."""
    place = lifetime.parameter_names.index
    return [
        np.array([place(name) for name in full_names(lifetime, cause, part.unknowns())], int)
        for cause, part in lifetime._parts.items()
    ]


def for_each_cause(lifetime: Lifetime, figure: Callable[[Any], _Figure]) -> _Figure | dict[str, _Figure]:
    """A figure of a plain lifetime, or of each cause by name, as `fit` takes them and JSON holds them."""
    figures = {cause: figure(part) for cause, part in lifetime._parts.items()}
    return figures if lifetime.cause_names else figures[""]


def law_under(lifetime: Lifetime, profile: Profile) -> Distribution:
    """The law of life under a profile, in units of time."""
    law = _UnderProfile(lifetime, profile)
    return Discrete(law) if lifetime.discrete else law


def stress_requirements(lifetime: Lifetime, stresses: Levels, name: str) -> Iterator[Requirement]:
    """Conditions on the stresses at which a lifetime is used. `name` is for the message."""
    for part in lifetime._parts.values():
        for link in part._links().values():
            yield from link_requirements(link, stresses, name)


def profile_requirements(lifetime: Lifetime, profile: Profile, name: str) -> Iterator[Requirement]:
    """The same for a profile that is followed with no plan, and so with no end."""
    expect_usable(lifetime, profile)
    yield knots_in_order(profile)
    yield from stress_requirements(lifetime, profile.staircase(2 * profile.starts[-1] + 1)[1], name)


def expect_usable(lifetime: Lifetime, profile: Profile) -> None:
    """Raise if a lifetime has no meaning under a profile."""
    for part in lifetime._parts.values():
        part._expect_usable(profile)


def resolved_until(lifetime: Lifetime, profile: Profile, time: Numbers, name: str) -> Iterator[Requirement]:
    """The requirement that the exposure is integrated accurately up to a time."""
    if profile.step_stresses is None:
        resolved = _is_resolved(*without_gradient((lifetime, profile, time)))
        yield Requirement(resolved, lambda: f"{name}: {UNRESOLVED}")


@compiled
def _is_resolved(lifetime: Lifetime, profile: Profile, time: Numbers) -> Flag:
    return lifetime._under(profile).is_resolved(instant_at(profile.starts, jnp.asarray(time, float)))


def hazard_of_curve(lifetime: Lifetime, profile: Profile, time: Number) -> Scalar:
    """`cumulative_hazard`, for a lifetime that has a curve of its own."""
    time, name = jnp.asarray(time, float), "cumulative_hazard"
    at = instant_at(profile.starts, time, profile._resolution or THOROUGH)
    if profile._resolution is not None:  # the caller makes the checks, once for all its times
        return -lifetime._under(profile).log_survival(at)
    enforce(needs := list(profile_requirements(lifetime, profile, name)))
    hazard = -lifetime._under(profile).log_survival(at)
    return vouched(hazard, [*needs, *resolved_until(lifetime, profile, time, name)])


def expect_lifetime(model: object, name: str = "model") -> None:
    """Raise unless this is a lifetime, of which users know a `Model` best."""
    expect(model, Lifetime, name, called="Model")


class _Differentiated(HazardCurve):
    lifetime: Lifetime
    profile: Profile
    resolution: Resolution = THOROUGH

    def log_survival(self, at: Instant) -> ByRow:
        time = at.guarded(self.starts[at.step] + at.elapsed)
        return jnp.where(time > 0, -self._hazard(jnp.where(time > 0, time, 1.0)), 0.0)

    def log_densities(self, at: Instant) -> ByCause:
        time = at.guarded(self.starts[at.step] + at.elapsed)
        hazard, rate = jax.jvp(self._hazard, (time,), (jnp.ones_like(time),))
        return (log_of_tiny(rate) - hazard)[None]

    def is_resolved(self, at: Instant) -> Flag:
        # The hazard is the slope of the same integral, so only a finer one can contradict it.
        return has_slope_of(self, dataclasses.replace(self, resolution=FINER), self.profile, at)

    def _hazard(self, times: ByRow) -> ByRow:
        profile = self.profile._integrated_with(self.resolution)
        return jnp.vectorize(lambda time: self.lifetime.cumulative_hazard(profile, time))(times)


class _UnderProfile(Distribution):
    lifetime: Lifetime
    profile: Profile

    def log_survival(self, u: Number) -> Scalar:
        return -self.lifetime.cumulative_hazard(self.profile._integrated_with(THOROUGH), u)

    def __repr__(self) -> str:
        return repr(self.lifetime)
