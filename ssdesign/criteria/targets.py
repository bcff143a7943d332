"""What a test is meant to find out: one number that depends on the model."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY
from typing import Any, ClassVar, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri
from jaxtyping import Array, Float

from ..basics.component import POSITIVE, REAL, UNIT_INTERVAL, Component, Range, number, setting
from ..basics.errors import InputError, Requirement, enforce, expect_choice, vouched
from ..basics.labels import as_label
from ..basics.remedies import Remedy
from ..basics.text import show
from ..fisher.information import Information
from ..laws.base import Distribution
from ..laws.discrete import mean_life
from ..lifetimes.base import Lifetime
from ..lifetimes.competing import Competing
from ..lifetimes.curve import NEARLY_ALL_FAILED
from ..numerics.arrays import Flag, Number, Scalar, Vector, namespace, without_gradient
from ..numerics.compilation import compiled
from ..profiles.base import Levels, Profile, Stress
from .use import AtOneStress, UnderProfile

Pair: TypeAlias = Float[Array, "2"]

_FEW_CYCLES = 2  # a life that is no longer keeps the phase at which it ends


class Target(Component):
    """The base of all targets: one number that depends on the model.

    A subclass defines `__call__(self, model)`. Wherever a target is asked for, a parameter's name or a plain
    function of the model serves as well.
    """

    logarithmic: ClassVar[bool] = False
    """Whether the target is the log of what people want to read."""

    def __call__(self, model: Lifetime) -> Scalar:
        raise InputError(f"{type(self).__name__} must define __call__(self, model).")

    @property
    def range(self) -> Range:
        """The values that the target can take."""
        return REAL

    @property
    def wald_scale(self) -> Range:
        """The range on whose free scale a Wald interval is symmetric."""
        return self.range

    def gradient(self, model: Lifetime) -> Vector:
        """The gradient in the model's unknown parameters."""
        value, gradient = jax.value_and_grad(lambda vector: self(model.with_vector(vector)))(model.vector())
        return gradient * jnp.where(jnp.isinf(value), jnp.nan, 1.0)

    def estimate_and_error(self, model: Lifetime, information: Information) -> tuple[Scalar, Scalar]:
        """The target's value, and its standard error by the delta method."""
        return self(model), jnp.sqrt(information.variance(self.gradient(model)))

    def wald_limits(self, estimate: Scalar, error: Number, tails: Pair) -> Pair:
        """The lower and upper limit that leave the chances `tails` outside."""
        reach = error * ndtri(tails) * jnp.array([1, -1])
        centre, slope = jax.value_and_grad(self.wald_scale.unconstrain)(estimate)
        # An estimate that has rounded to the end of its range has no room on that scale.
        return jnp.where(
            jnp.isinf(centre), estimate + reach, self.wald_scale.constrain(centre + slope * reach)
        )

    def describe(self) -> str:
        """The target in words, without the logarithm."""
        return type(self).__name__

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        """What must hold for the target to exist under this model."""

        def complaint() -> str:
            self(model)  # on plain numbers, whatever it calls raises the cause
            return f"The {self.describe()} is NaN under {model}. Check its formula."

        value = value_of(*without_gradient((self, model)))
        yield Requirement(~namespace(value).isnan(value), complaint)

    def _lies_apart_from(self, stresses: Levels) -> bool:
        """Whether the target is about life at none of these stresses, as is taken for traced ones."""
        return False


@compiled
def value_of(target: Target, model: Lifetime) -> Scalar:
    """A target's value, by compiled code."""
    return target(model)


def _as_causes(causes: object) -> tuple[str, ...] | None:
    listed = causes if isinstance(causes, list | tuple) else [causes]
    return tuple(name for name in map(as_label, listed) if name is not None) or None


class _AtStress(Target):
    _: KW_ONLY
    stress: Stress | Profile = number(REAL, (0, 1))
    cause: str | None = setting(default=None, converter=as_label)
    without: tuple[str, ...] | None = setting(default=None, converter=_as_causes)

    def finish(self) -> None:
        if self.cause is not None and self.without is not None:
            raise InputError(f"{type(self).__name__} takes either cause= or without=, but not both.")

    def __call__(self, model: Lifetime) -> Scalar:
        """The target under a model, which is refused wherever `ss.evaluate` would refuse it."""
        part, name = self._part(model), f"{type(self).__name__}: stress"
        enforce(needs := list(self._use.requirements(part, name)))
        law, log_scale = self._use.life(part)
        value = self._of(law, log_scale)
        return vouched(value, [*needs, *self._use.accuracy(part, lambda: self._reach(law, value), name)])

    @abstractmethod
    def _of(self, law: Distribution, log_scale: Scalar) -> Scalar:
        """The target, from the law of life and the log of the scale in which that counts time."""

    @abstractmethod
    def _reach(self, law: Distribution, value: Scalar) -> Scalar:
        """The time up to which a law under a profile bears on that value."""

    def _part(self, model: Lifetime) -> Lifetime:
        """What the target is of: the whole product, one cause alone, or all but some."""
        if self.cause is None and self.without is None:
            return model
        if not isinstance(model, Competing):
            raise InputError(
                f"{self} names a cause, but the model has none. Use ss.Competing, or ",
                Remedy("by_cause", True),
                ".",
            )
        if self.cause is None:
            return model.without(*self.without or ())
        expect_choice(self.cause, model.names, f"{type(self).__name__}: cause")
        return model.causes[self.cause]

    def declaration(self, field: dataclasses.Field) -> Mapping[str, Any] | None:
        return None if isinstance(getattr(self, field.name), Profile) else super().declaration(field)

    @property
    def _use(self) -> AtOneStress | UnderProfile:
        return UnderProfile(self.stress) if isinstance(self.stress, Profile) else AtOneStress(self.stress)

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        yield from self._use.requirements(self._part(model), f"{type(self).__name__}: stress")
        if isinstance(self.stress, Profile):
            yield from super().model_requirements(model)

    def _lies_apart_from(self, stresses: Levels) -> bool:
        return not self._use.is_among(stresses)

    def _life(self, model: Lifetime) -> tuple[Distribution, Scalar]:
        return self._use.life(self._part(model))

    def _where(self, preposition: str) -> str:
        where = self._use.in_words(preposition)
        if self.without is not None:
            return f"{where}, without {' or '.join(self.without)}"
        return where if self.cause is None else f"{where}, from {self.cause} alone"


class LogQuantile(_AtStress):
    """The log of the time by which a share of the units fails.

    For a discrete law it is the quantile before rounding up to a whole cycle.

    Args:
        probability: That share, strictly between 0 and 1. 0.1 gives the log of the B10 life, and 0.5 of the
            median.
        stress: The stress in use, on the same scale as the plan's, or a `Profile` such as a daily cycle.
        cause: With competing causes, the one whose life alone is meant. By default it is the whole product's.
        without: In place of `cause`, one or more causes that are taken to be designed out.
    """

    probability: float = number(UNIT_INTERVAL)
    logarithmic: ClassVar[bool] = True

    def _of(self, law: Distribution, log_scale: Scalar) -> Scalar:
        return log_scale + jnp.log(law.quantile(self.probability))

    def _reach(self, law: Distribution, value: Scalar) -> Scalar:
        return jnp.exp(value)

    def gradient(self, model: Lifetime) -> Vector:
        if (period := self._use.period) is None:
            return super().gradient(model)
        # The doubt about a life spans whole cycles, so the slope at its very phase would mislead.
        life, law = jnp.exp(self(model)), self._life(model)[0]
        times = life + jnp.minimum(period, life) * np.array([-0.5, 0.5])
        slope = jax.grad(law.log_survival)(life)
        slope = jnp.where(life > _FEW_CYCLES * period, jnp.diff(law.log_survival(times))[0] / period, slope)
        moves = jax.grad(lambda vector: self._life(model.with_vector(vector))[0].log_survival(life))
        return -moves(model.vector()) / (life * slope)

    def describe(self) -> str:
        life = "median" if self.probability == 0.5 else f"B{show(100 * self.probability, 6)}"
        return f"{life} life {self._where('at')}"


class LogMean(_AtStress):
    """The log of the mean life.

    It is refused for a law whose tail is too heavy to have a mean.

    Args:
        stress: The stress in use, on the same scale as the plan's, or a `Profile` such as a daily cycle.
        cause: As for `LogQuantile`.
        without: As for `LogQuantile`.
    """

    logarithmic: ClassVar[bool] = True

    def _of(self, law: Distribution, log_scale: Scalar) -> Scalar:
        return jnp.log(mean_life(law, jnp.exp(log_scale)))

    def _reach(self, law: Distribution, value: Scalar) -> Scalar:
        return without_gradient(law).exposure_at(NEARLY_ALL_FAILED)

    def describe(self) -> str:
        return f"mean life {self._where('at')}"

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        yield from super().model_requirements(model)
        law = self._life(model)[0]
        yield Requirement(
            _has_mean(law),
            lambda: (
                f"LogMean: the mean of {law} does not exist, as its tail is too heavy. "
                "Use a quantile, such as ss.LogQuantile(0.5, stress=...)."
            ),
        )


@compiled
def _has_mean(law: Distribution) -> Flag:
    return jnp.isfinite(law.mean())


class Reliability(_AtStress):
    """The chance of surviving a time.

    Args:
        time: That time, which is positive. For a discrete law it is rounded down to whole cycles.
        stress: The stress in use, on the same scale as the plan's, or a `Profile` such as a daily cycle.
        cause: As for `LogQuantile`.
        without: As for `LogQuantile`.
    """

    time: float = number(POSITIVE)

    @property
    def range(self) -> Range:
        return UNIT_INTERVAL

    def _of(self, law: Distribution, log_scale: Scalar) -> Scalar:
        time = jnp.floor(self.time) if law.discrete else self.time
        return jnp.exp(law.log_survival(time * jnp.exp(-log_scale)))

    def _reach(self, law: Distribution, value: Scalar) -> Scalar:
        return jnp.where(value > 0, self.time, 0.0)  # no error of integration brings a unit back from zero

    def describe(self) -> str:
        return f"reliability at time {show(self.time)} {self._where('and')}"


class Named(Target):
    """One of the model's parameters."""

    name: str = eqx.field(static=True)
    within: Range = eqx.field(static=True, default=REAL)

    @property
    def range(self) -> Range:
        return self.within

    @property
    def wald_scale(self) -> Range:
        return REAL

    def __call__(self, model: Lifetime) -> Scalar:
        return jnp.asarray(
            next(parameter.value for parameter in model.parameters() if parameter.name == self.name)
        )

    def describe(self) -> str:
        return self.name

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        expect_choice(self.name, model.parameter_names, "target")
        yield from ()


class _Function(Target):
    function: Callable[[Lifetime], Number] = eqx.field(static=True)

    def __call__(self, model: Lifetime) -> Scalar:
        value = jnp.asarray(self.function(model), float)
        if value.ndim:
            raise InputError(f"target must return one number, but returned shape {value.shape}.")
        return value

    def describe(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else "target"


class _Traced(_Function):
    """A callable module, whose arrays must stay visible to `jit` and `vmap`."""

    function: Callable[[Lifetime], Number]


TargetLike: TypeAlias = (
    Target | str | Callable[[Any], Number]
)  # a function may ask for its own kind of lifetime


def as_target(target: TargetLike) -> Target:
    """A target from whatever users may pass as one."""
    if isinstance(target, Target):
        return target
    if isinstance(target, str):
        return Named(target)
    if isinstance(target, type) or not callable(target):
        raise InputError(
            "target must be a target, such as ss.LogQuantile(0.1, stress=0), a parameter's name, "
            f"or a function of the model, but got {target!r}."
        )
    return _Traced(target) if isinstance(target, eqx.Module) else _Function(target)


def target_for(model: Lifetime, target: TargetLike) -> Target:
    """`as_target`, with a parameter's range looked up in the model."""
    ranges = {parameter.name: parameter.range for parameter in model.unknowns()}
    return Named(target, ranges.get(target, REAL)) if isinstance(target, str) else as_target(target)
