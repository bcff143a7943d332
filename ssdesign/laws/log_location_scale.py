"""The classical lifetime laws, with closed forms for speed."""

import math
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax.scipy import special

from ..basics.component import positive
from ..numerics.arrays import Number, Scalar
from ..special.tails import log1mexp, log_normal_cdf
from .base import Distribution

_FAR = 600.0  # the log of a number that derivatives can still multiply


class Exponential(Distribution):
    """S(u) = exp(−u). The scale is the mean life."""

    memoryless: ClassVar[bool] = True

    def log_survival(self, u: Number) -> Scalar:
        return -u

    def log_density(self, u: Number) -> Scalar:
        return -u

    def exposure_at(self, hazard: Number) -> Scalar:
        return hazard

    def mean(self) -> Scalar:
        return jnp.asarray(1.0)


class Weibull(Distribution):
    """S(u) = exp(−u^shape). By the scale, 63.2% of the units have failed.

    Args:
        shape: Positive. Above 1 the hazard rises, as in wear; below 1 it falls.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return -jnp.exp(self.shape * jnp.log(u))

    def log_density(self, u: Number) -> Scalar:
        return jnp.log(self.shape) + (self.shape - 1) * jnp.log(u) + self.log_survival(u)

    def exposure_at(self, hazard: Number) -> Scalar:
        return jnp.exp(jnp.log(hazard) / self.shape)

    def mean(self) -> Scalar:
        return jnp.exp(special.gammaln(1 + 1 / self.shape))


class Frechet(Distribution):
    """F(u) = exp(−u^−shape), the inverse Weibull. It has a mean only if shape > 1.

    Args:
        shape: Positive. The larger it is, the less the lives spread.
    """

    shape: float = positive()

    def log_cdf(self, u: Number) -> Scalar:
        # An overflow would turn the derivatives of a certain survival to NaN.
        log_power = -self.shape * jnp.log(u)
        return -jnp.exp(jnp.where(log_power > _FAR, _FAR, log_power))

    def log_density(self, u: Number) -> Scalar:
        return jnp.log(self.shape) - (self.shape + 1) * jnp.log(u) + self.log_cdf(u)

    def exposure_at(self, hazard: Number) -> Scalar:
        return jnp.exp(-jnp.log(-log1mexp(-hazard)) / self.shape)

    def mean(self) -> Scalar:
        return jnp.where(self.shape > 1, jnp.exp(special.gammaln(1 - 1 / self.shape)), jnp.inf)


class LogLogistic(Distribution):
    """S(u) = 1 / (1 + u^shape). The scale is the median; there is a mean only if shape > 1.

    Args:
        shape: Positive. The larger it is, the less the lives spread.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return -jax.nn.softplus(self.shape * jnp.log(u))

    def log_density(self, u: Number) -> Scalar:
        return jnp.log(self.shape) + (self.shape - 1) * jnp.log(u) + 2 * self.log_survival(u)

    def exposure_at(self, hazard: Number) -> Scalar:
        return jnp.exp((hazard + log1mexp(-hazard)) / self.shape)

    def mean(self) -> Scalar:
        return jnp.where(self.shape > 1, 1 / jnp.sinc(1 / self.shape), jnp.inf)


class LogNormal(Distribution):
    """F(u) = Φ(log(u) / sigma). The scale is the median.

    Args:
        sigma: The standard deviation of the natural log of life. Positive.
    """

    sigma: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return log_normal_cdf(-jnp.log(u) / self.sigma)

    def log_cdf(self, u: Number) -> Scalar:
        return log_normal_cdf(jnp.log(u) / self.sigma)

    def log_density(self, u: Number) -> Scalar:
        return -((jnp.log(u) / self.sigma) ** 2) / 2 - jnp.log(u) - jnp.log(self.sigma * math.sqrt(math.tau))

    def exposure_at(self, hazard: Number) -> Scalar:
        early = hazard < math.log(2)
        deviation = special.ndtri(jnp.where(early, -jnp.expm1(-hazard), jnp.exp(-hazard)))
        return jnp.exp(self.sigma * jnp.where(early, deviation, -deviation))

    def mean(self) -> Scalar:
        return jnp.exp(self.sigma**2 / 2)


POWER_LAWS = (Weibull, Frechet, LogLogistic, LogNormal)
"""The laws whose one parameter acts as a power of the exposure."""
