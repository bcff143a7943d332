"""Lifetime laws beyond the classical ones, each written as a user would write it."""

import math

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from ..basics.component import positive
from ..numerics.arrays import Number, Scalar
from ..special.gamma import log_gamma_survival
from ..special.tails import log1mexp, log_normal_cdf
from .base import Distribution


class Gamma(Distribution):
    """f(u) = u^(shape − 1) exp(−u) / Γ(shape). The mean life is shape × scale.

    Args:
        shape: Positive. Above 1 the hazard rises; below 1 it falls.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return log_gamma_survival(self.shape, jnp.log(u))

    def log_density(self, u: Number) -> Scalar:
        return (self.shape - 1) * jnp.log(u) - u - gammaln(self.shape)


class GeneralisedGamma(Distribution):
    """F(u) = P(shape, u^power), Stacy's law. P is the regularised lower incomplete gamma function.

    Args:
        shape: Positive. At 1 the law is the `Weibull`.
        power: Positive. At 1 the law is the `Gamma`.
    """

    shape: float = positive()
    power: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return log_gamma_survival(self.shape, self.power * jnp.log(u))

    def log_density(self, u: Number) -> Scalar:
        log_x = self.power * jnp.log(u)
        return jnp.log(self.power) - jnp.log(u) + self.shape * log_x - jnp.exp(log_x) - gammaln(self.shape)


class BirnbaumSaunders(Distribution):
    """F(u) = Φ((√u − 1 / √u) / shape), the fatigue-life law. The scale is the median.

    Args:
        shape: Positive. The larger it is, the more the lives spread.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return log_normal_cdf((1 - u) / (self.shape * jnp.sqrt(u)))


class InverseGaussian(Distribution):
    """f(u) = √(shape / (2π u³)) exp(−shape (u − 1)² / (2u)). The scale is the mean life.

    Args:
        shape: Positive. The variance of u is 1 / shape.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        root = jnp.sqrt(self.shape / u)
        direct, reflected = log_normal_cdf(root * (1 - u)), log_normal_cdf(-root * (1 + u))
        return direct + log1mexp(2 * self.shape + reflected - direct)

    def log_density(self, u: Number) -> Scalar:
        return (jnp.log(self.shape / math.tau) - 3 * jnp.log(u) - self.shape * (u - 1) ** 2 / u) / 2


class Gompertz(Distribution):
    """S(u) = exp(−shape (eᵘ − 1)). The hazard grows by a factor e in each scale of time.

    Args:
        shape: Positive. It is the hazard at u = 0.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return -self.shape * jnp.expm1(u)


class BurrXII(Distribution):
    """S(u) = (1 + u^shape)^−power. It has a mean only if shape × power > 1.

    Args:
        shape: Positive. At 1 the law is the `Lomax`.
        power: Positive. At 1 the law is the `LogLogistic`.
    """

    shape: float = positive()
    power: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return -self.power * jax.nn.softplus(self.shape * jnp.log(u))


class Lomax(Distribution):
    """S(u) = (1 + u)^−shape, the Pareto law of the second kind. It has a mean only if shape > 1.

    Args:
        shape: Positive. The smaller it is, the heavier the tail.
    """

    shape: float = positive()

    def log_survival(self, u: Number) -> Scalar:
        return -self.shape * jnp.log1p(u)


class GeneralisedExponential(Distribution):
    """F(u) = (1 − exp(−u))^shape, also called the exponentiated exponential.

    Args:
        shape: Positive. Above 1 the hazard rises; below 1 it falls.
    """

    shape: float = positive()

    def log_cdf(self, u: Number) -> Scalar:
        return self.shape * log1mexp(-u)


class ExponentiatedWeibull(Distribution):
    """F(u) = (1 − exp(−u^shape))^power. Its hazard may rise, fall, peak or form a bathtub.

    Args:
        shape: Positive. At 1 the law is the `GeneralisedExponential`.
        power: Positive. At 1 the law is the `Weibull`.
    """

    shape: float = positive()
    power: float = positive()

    def log_cdf(self, u: Number) -> Scalar:
        return self.power * log1mexp(-jnp.exp(self.shape * jnp.log(u)))
