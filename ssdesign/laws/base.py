"""The base of all lifetime laws: give the survival function, and the rest is derived."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from ..basics.errors import InputError
from ..basics.parameters import Parametric
from ..numerics.arrays import Elementwise, Numbers, Scalar, without_gradient
from ..numerics.compilation import compiled
from ..numerics.jax_internals.formulas import inside_final_log, with_cheap_powers
from ..numerics.precision import expect_float64
from ..numerics.roots import increasing_root
from ..special.tails import LARGEST_LOG, log1mexp, log_of_tiny

# Exposures are kept within e^±160, where their fourth powers still fit in a float.
LOG_EXPOSURE_LIMIT = 160.0
# If a formula takes the log of a survival of e^−140, the derivatives behind a derived density overflow.
LAST_DERIVED_HAZARD = 100.0
HEAVIEST_TAIL = 1 + 1e-6  # the power with which a survival must fall to have a mean, beyond rounding
ROUNDED_HAZARD = 1e-15  # below this, a formula such as log(1 − F) gives zero
_LAST_QUANTILE_HAZARD = 30  # above this, a probability hardly differs from one
_RESOLVED = 1e-9  # how closely a formula must give back a far hazard to be trusted there

_PLACEHOLDERS = np.array([1.0, 0.5, 0.1, 1e-2, 1e-4, 1e-8])
_START_GRID = np.array(
    [-32.0, -16, -8, -4, -2, -0.5, 1, 3.5]
)  # log cumulative hazards between which a start is interpolated

SCALAR_METHODS = ("log_survival", "log_cdf", "log_density", "quantile", "exposure_at")
_MEAN_NODES = np.polynomial.legendre.leggauss(24)
# Cumulative hazards that cut the mean's integral into panels.
_MEAN_PANELS = np.array([1e-14, 1e-7, 1e-3, 0.05, 0.3, 1, 2, 4, 8, 14, 21])
_FAR_MEAN_PANELS = np.array([32.0, 50, 75, 110])  # used as far as the law's formula resolves them


def _elementwise(method: Callable[["Distribution", Scalar], Scalar]) -> Callable[..., Elementwise]:
    """Let a method that was written for one number take arrays."""

    @functools.wraps(method)
    def on_arrays(self: "Distribution", values: Numbers) -> Elementwise:
        expect_float64()
        return jnp.vectorize(lambda value: method(self, value))(jnp.asarray(values, float))

    return on_arrays


class Distribution(Parametric):
    """The base of all laws: the distribution of life at scale 1. The link supplies the scale.

    A subclass declares its parameters, and defines `log_survival` or `log_cdf` for one exposure u = time /
    scale. The other methods follow from that one, and may be overridden for speed. Those that are written for
    one number take arrays too.
    """

    memoryless: ClassVar[bool] = False
    """Whether the hazard is constant, which makes one integration node a step exact."""

    discrete: ClassVar[bool] = False
    """Whether lives are counted in whole cycles."""

    _undeclared_start: ClassVar[float] = 1.0  # zero is seldom a valid shape

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in SCALAR_METHODS:
            if name in vars(cls):
                setattr(cls, name, _elementwise(vars(cls)[name]))

    def finish(self) -> None:
        if not (defines(self, "log_survival") or defines(self, "log_cdf")):
            raise InputError(f"{type(self).__name__} must define log_survival(self, u) or log_cdf(self, u).")

    @property
    def name(self) -> str:
        """What to call the law in tables."""
        return type(self).__name__

    @property
    def _continuous(self) -> "Distribution":
        """The law whose formulas this one has, before any rounding to whole cycles."""
        return self

    def log_survival(self, u: Numbers) -> Elementwise:
        """The log of the chance of outliving exposure u.

        Args:
            u: A positive exposure, or an array of them.

        Returns:
            log S(u), in the shape of `u`.
        """
        return log1mexp(self.log_cdf(u))

    def log_cdf(self, u: Numbers) -> Elementwise:
        """The log of the chance of failing by exposure u.

        Args:
            u: A positive exposure, or an array of them.

        Returns:
            log F(u), in the shape of `u`.
        """
        return log1mexp(self.log_survival(u))

    def log_density(self, u: Numbers) -> Elementwise:
        """The log density at exposure u.

        Args:
            u: A positive exposure, or an array of them.

        Returns:
            log f(u), in the shape of `u`.
        """
        u = jnp.asarray(u, float)
        # Differentiate the defining function: its complement would lose a tail.
        log_chance, sign = (self.log_survival, -1) if defines(self, "log_survival") else (self.log_cdf, 1)
        chance, log_u = inside_final_log(log_chance, u), jnp.log(u)
        value, slope = jax.jvp(
            with_cheap_powers(chance or log_chance), (u, log_u), (sign * u, jnp.full_like(u, sign))
        )
        log_factor = 0.0 if chance else value
        # Far out, the slope rounds to zero or the chance does; neither may put NaN into a derivative.
        lost = (slope <= 0) | (value == -jnp.inf)
        return jnp.where(lost, -jnp.inf, log_factor + log_of_tiny(jnp.where(lost, 1.0, slope)) - log_u)

    def exposure_at(self, hazard: Numbers) -> Elementwise:
        """The exposure at which the cumulative hazard, −log survival, reaches a value.

        Unlike a probability, a cumulative hazard resolves both tails.

        Args:
            hazard: A cumulative hazard of at least 0, or an array of them.

        Returns:
            An exposure for each, which is infinite if the hazard never gets so far.
        """
        return _search_exposure(self, hazard, rough=False)

    def quantile(self, probability: Numbers) -> Elementwise:
        """The exposure by which a unit has failed with this probability.

        Args:
            probability: From 0 to 1, or an array of such.

        Returns:
            An exposure for each. Times the scale, it is a life.
        """
        return self.exposure_at(-jnp.log1p(-jnp.asarray(probability, float)))

    def sample(self, key: PRNGKeyArray, shape: tuple[int, ...] = ()) -> Elementwise:
        """Random exposures at failure.

        Args:
            key: A JAX key.
            shape: The shape of the array to draw.

        Returns:
            That array. For a discrete law the draws are not yet rounded up.
        """
        return self.exposure_at(jax.random.exponential(key, shape))

    def mean(self) -> Scalar:
        """The mean exposure at failure.

        Returns:
            One number, which is infinite if the tail is too heavy.
        """
        return mean_beyond(self, jnp.asarray(0.0))


def defines(law: Distribution | type[Distribution], method: str) -> bool:
    """Whether a law has its own version of a method, rather than the derived one."""
    kinds = (law if isinstance(law, type) else type(law)).__mro__
    return any(method in vars(kind) for kind in kinds[: kinds.index(Distribution)])


def last_hazard_of(law: Distribution) -> float:
    """The cumulative hazard past which plans count no survivors."""
    return np.inf if defines(law._continuous, "log_density") else LAST_DERIVED_HAZARD


def harmless_exposure(law: Distribution) -> Scalar:
    """An exposure for padding to stand at, which the law's units can outlive even if its support ends."""
    if type(law).__module__.rpartition(".")[0] == __package__:  # no shipped law's does
        return jnp.ones(())
    finite = jnp.isfinite(without_gradient(law).log_survival(_PLACEHOLDERS))
    return jnp.max(jnp.where(finite, _PLACEHOLDERS, _PLACEHOLDERS[-1]))


def exposure_near(law: Distribution, hazard: Numbers) -> Elementwise:
    """`exposure_at`, only as closely as the placing of integration nodes needs it."""
    law = law._continuous
    if defines(law, "exposure_at"):
        return law.exposure_at(hazard)
    # A few quantiles depend on the law alone, so a whole scan shares them as starting points.
    log_quantiles = jnp.log(_search_roughly(law, np.exp(_START_GRID), np.zeros(len(_START_GRID))))
    log_hazard = jnp.log(hazard)
    start = log_quantiles[0] + sum(
        rise * jnp.clip((log_hazard - low) / (high - low), 0, 1)
        for rise, low, high in zip(jnp.diff(log_quantiles), _START_GRID, _START_GRID[1:], strict=False)
    )
    if not 0 < start.size <= len(_START_GRID):
        return _search_roughly(law, hazard, start)
    # A few hazards are repeated up to the size of the grid, so that one trace serves all such searches.
    repeated = (jnp.resize(jnp.asarray(each, float), _START_GRID.shape) for each in (hazard, start))
    return _search_roughly(law, *repeated)[: start.size].reshape(start.shape)


@compiled
def _search_roughly(law: Distribution, hazard: Numbers, start: Numbers) -> Elementwise:
    return _search_exposure(law, hazard, rough=True, start=start)


def _search_exposure(
    law: Distribution, hazard: Numbers, rough: bool, start: Elementwise | None = None
) -> Elementwise:
    hazard = jnp.asarray(hazard, float)
    inside = (hazard > 0) & (hazard < jnp.inf)
    sought = jnp.where(inside, hazard, 1.0)

    # On these scales a tail is nearly straight or nearly exponential, and the search is exact for both.
    def excess(log_u: Elementwise) -> Elementwise:
        return log_of_tiny(jnp.abs(with_cheap_powers(law.log_survival)(jnp.exp(log_u), log_u))) - goal

    goal = log_of_tiny(sought)
    start = jnp.zeros_like(hazard) if start is None else start
    if defines(law, "quantile"):
        guess = jnp.log(law.quantile(-jnp.expm1(-jnp.clip(sought, ROUNDED_HAZARD, _LAST_QUANTILE_HAZARD))))
        start = jax.lax.stop_gradient(jnp.where(jnp.isfinite(guess), guess, 0.0))
    lost = rough & (sought < ROUNDED_HAZARD)
    log_u = increasing_root(excess, start, -LARGEST_LOG, LARGEST_LOG, rough=rough, may_be_lost=lost)
    exposure = jnp.exp(log_u)
    if not rough:  # the search ends at its limit if some units never fail
        exposure *= jnp.where(log_u > LARGEST_LOG - 1, jnp.inf, 1.0)
    return jnp.where(inside, exposure, jnp.maximum(jax.lax.stop_gradient(hazard), 0.0))


def mean_beyond(law: Distribution, start: Scalar) -> Scalar:
    """The integral of the survival function from `start` upward."""
    edges = _mean_edges(jax.lax.stop_gradient(law))
    edges = jnp.log(jnp.where(edges > start, edges, start))
    points, weights = _MEAN_NODES
    half_widths = jnp.diff(edges)[:, None] / 2
    log_u = edges[:-1, None] + half_widths * (1 + points[None, :])
    body = jnp.sum(half_widths * weights[None, :] * jnp.exp(log_u + law.log_survival(jnp.exp(log_u))))
    # Past the last panel, the tail is taken as the power law with the same slope.
    last = jnp.exp(edges[-1])
    log_survival, slope = jax.jvp(law.log_survival, (last,), (last,))
    tail = jnp.where(slope < -HEAVIEST_TAIL, last * jnp.exp(log_survival) / (-slope - 1), jnp.inf)
    return jnp.exp(edges[0]) - start + body + tail


def _mean_edges(law: Distribution) -> Float[Array, "edges"]:
    hazards = np.concatenate([_MEAN_PANELS, _FAR_MEAN_PANELS])
    edges = jnp.minimum(law.exposure_at(hazards), np.exp(LARGEST_LOG))
    resolved = (abs(law.log_survival(edges) + hazards) < _RESOLVED) & (jnp.log(edges) < LOG_EXPOSURE_LIMIT)
    return jax.lax.cummax(jnp.where(resolved | (hazards < _FAR_MEAN_PANELS[0]), edges, 0.0))
