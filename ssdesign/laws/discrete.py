"""Lives counted in whole cycles."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ..basics.errors import InputError, expect
from ..numerics.arrays import Elementwise, Number, Scalar
from .base import Distribution, mean_beyond
from .log_location_scale import Exponential

_SUMMED_CYCLES = 200


class Discrete(Distribution):
    """A continuous law rounded up to whole cycles: P(X = x) = S((x − 1) / scale) − S(x / scale).

    It needs a plan of constant steps, whose times are whole numbers.

    Args:
        law: The continuous law, such as `ss.Weibull(shape=2)`.
    """

    law: Distribution
    discrete: ClassVar[bool] = True

    def finish(self) -> None:
        expect(self.law, Distribution, "Discrete: law", "ss.Weibull(shape=2)")
        if self.law.discrete:
            raise InputError(f"Discrete: {self.law} is discrete already.")

    @property
    def memoryless(self) -> bool:  # type: ignore[override]
        return self.law.memoryless

    @property
    def name(self) -> str:
        return "Geometric" if isinstance(self.law, Exponential) else f"Discrete {self.law.name}"

    @property
    def _continuous(self) -> Distribution:
        return self.law

    def log_survival(self, u: Number) -> Scalar:
        return self.law.log_survival(u)

    def log_cdf(self, u: Number) -> Scalar:
        return self.law.log_cdf(u)

    def log_density(self, u: Number) -> Scalar:
        return self.law.log_density(u)

    def exposure_at(self, hazard: Number) -> Scalar:
        return self.law.exposure_at(hazard)

    def sample(self, key: PRNGKeyArray, shape: tuple[int, ...] = ()) -> Elementwise:
        return self.law.sample(key, shape)

    def mean(self) -> Scalar:
        return self.law.mean()


class Geometric(Discrete):
    """A fixed chance p of failing in each cycle: P(X = x) = (1 − p)^(x − 1) p.

    It is the `Exponential` rounded up to whole cycles, and its scale is −1 / log(1 − p).
    """

    law: Distribution = eqx.field(default=Exponential())

    def __init__(self) -> None:
        self.law = Exponential()

    def __repr__(self) -> str:
        return "Geometric()"


def mean_life(law: Distribution, scale: Scalar) -> Scalar:
    """The mean life at a scale. In cycles it is the sum of S(x): by terms at first, then by midpoints."""
    if not isinstance(law, Discrete):
        return scale * law.mean()
    law = law.law
    if law.memoryless:
        return 1 / -jnp.expm1(law.log_survival(1 / scale))
    survival = jnp.exp(law.log_survival(jnp.arange(1, _SUMMED_CYCLES + 1) / scale))
    rest = scale * mean_beyond(law, (_SUMMED_CYCLES - 0.5) / scale) + (survival[-1] - survival[-2]) / 24
    return 1 + jnp.sum(survival[:-1]) + rest
