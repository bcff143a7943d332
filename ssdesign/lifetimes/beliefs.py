"""Doubt about the planning values: a prior to average over, or a set of models to guard against."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray, PyTree

from ..basics.component import POSITIVE, Range, convert, in_range
from ..basics.errors import InputError, Requirement, enforce, expect_whole
from ..basics.parameters import line_slopes, shifted
from ..basics.seeds import Seed, as_key
from ..basics.text import MISPRINT, show
from ..numerics.arrays import Elementwise, Flag, Matrix, NDArray, Numbers, Vector, namespace
from ..numerics.compilation import compiled
from ..profiles.base import Levels
from ..special.tails import NORMAL_975
from .base import Lifetime, expect_lifetime, stress_requirements
from .model import is_memoryless, parts_with_laws
from .needs import least_levels
from .scales import rescaled
from .series import stacked_by_kind

MOST_MODELS = 100_000
_FACTOR = Range("at least 1 and finite", lambda x: (x >= 1) & (x < np.inf))


ByModel: TypeAlias = Float[Array, "models"]
Report: TypeAlias = Callable[[Lifetime | None, float], dict[str, str]]


class Belief(eqx.Module):
    """Several models with weights. It stands in for the model in `optimize`, `evaluate` and `efficiency`."""

    batches: tuple[Lifetime, ...]  # each holds consecutive models of one kind, stacked along a first axis
    weights: ByModel

    worst_case: ClassVar[bool] = False
    """Whether each model's criterion counts relative to that of its own best plan."""

    def __init__(self, models: Sequence[Lifetime], weights: Float[NDArray, "models"] | None = None) -> None:
        name = type(self).__name__
        if not isinstance(models, list | tuple) or not 0 < len(models) <= MOST_MODELS:
            raise InputError(f"{name} takes a list of 1 to {MOST_MODELS:,} models, but got {models!r:.200}.")
        for model in models:
            expect_lifetime(model, f"{name}: each model")
        if len({model.discrete for model in models}) > 1:
            raise InputError(f"{name} cannot mix discrete and continuous laws.")
        weights = np.ones(len(models)) if weights is None else convert(weights, f"{name}: weights", (1,))
        if len(weights) != len(models):
            raise InputError(f"{name} has {len(models)} models but {len(weights)} weights.")
        enforce([in_range(weights, POSITIVE, f"{name}: weights")])
        self.batches = tuple(batch for batch, _ in stacked_by_kind(models))
        self.weights = weights / weights.sum()

    @classmethod
    def _stacked(cls, batch: Lifetime, count: int) -> Self:
        belief = object.__new__(cls)
        object.__setattr__(belief, "batches", (batch,))
        object.__setattr__(belief, "weights", np.full(count, 1 / count))
        return belief

    def examples(self) -> list[Lifetime]:
        """One model of each kind."""
        return [jax.tree.map(lambda leaf: leaf[0, ...], batch) for batch in self.batches]

    def each_batch(self, function: Callable[..., PyTree], *extras: Sequence[PyTree]) -> list[PyTree]:
        """A function of a model, over each batch. `extras` are further arguments, batched alike."""
        return [jax.vmap(function)(*arguments) for arguments in zip(self.batches, *extras, strict=True)]

    def each(self, function: Callable[..., PyTree], *extras: Sequence[PyTree]) -> PyTree:
        """A function of a model for all models, stacked."""
        return jax.tree.map(lambda *parts: jnp.concatenate(parts), *self.each_batch(function, *extras))

    def average(self, values: Float[Array, "models *shape"]) -> Elementwise:
        """The weighted mean of figures that `each` gave."""
        return self.weights @ values

    def terms(
        self, log_values: ByModel, on_log_scale: bool, log_efficiencies: Callable[[], ByModel]
    ) -> Vector:
        """From each model's log criterion, the terms whose largest is to be minimised."""
        if on_log_scale:
            return self.average(log_values)[None]
        return jax.nn.logsumexp(log_values, b=self.weights, keepdims=True)

    def report(self, value: float, of_criterion: Report) -> dict[str, str]:
        """Labelled lines that explain a design's value to people."""
        return {"Planning values": f"{self!r}; the figures are averages", **of_criterion(None, value)}

    def __repr__(self) -> str:
        return f"{type(self).__name__} over {self.weights.shape[-1]:,} models"


class Prior(Belief):
    """Doubt about the planning values, as weighted models. It goes in place of the model in planning.

    The criterion is averaged over the models; `DOptimal` on the log scale.

    Args:
        models: A list of 1 to 100,000 models. Their laws may differ, but are all discrete or all continuous.
        weights: A positive weight for each, which need not add up to 1. By default they are equal.
    """

    @classmethod
    def normal(
        cls, model: Lifetime, covariance: Float[NDArray, "size size"], *, draws: int = 1000, key: Seed = 0
    ) -> Self:
        """Normal draws around a model.

        Positive parameters are drawn on the log scale, by the delta method, so they stay positive.

        Args:
            model: The centre.
            covariance: Of its unknown parameters, in the order of `model.parameter_names`.
            draws: How many models to draw. The time to plan grows with them.
            key: A JAX key or an integer seed.

        Returns:
            A prior with equal weights.

        Raises:
            InputError: If the covariance has the wrong size, or is not symmetric and positive semi-definite.
        """
        expect_lifetime(model)
        covariance, size = convert(covariance, "covariance", (2,)), len(model.parameter_names)
        if covariance.shape != (size, size):
            raise InputError(f"covariance must be {size} by {size}, for {', '.join(model.parameter_names)}.")
        batch, sound = _normal_draws(model, covariance, _deviates(key, draws, size))
        enforce([Requirement(sound, lambda: "covariance must be symmetric and positive semi-definite.")])
        return cls._stacked(batch, draws)

    @classmethod
    def from_fit(cls, fit: Any, *, draws: int = 1000, key: Seed = 0) -> Self:
        """What a pilot test leaves uncertain: `normal` with a fit's estimates and covariance.

        Args:
            fit: The result of `ss.fit`.
            draws: How many models to draw.
            key: A JAX key or an integer seed.

        Returns:
            A prior with equal weights.
        """
        return cls.normal(fit.model, fit.covariance, draws=draws, key=key)

    @classmethod
    def from_posterior(cls, posterior: Any, *, draws: int = 1000) -> Self:
        """What a posterior leaves uncertain, to plan the next test or the rest of this one.

        Args:
            posterior: The result of `ss.posterior`.
            draws: How many of its draws to keep, evenly spaced. The time to plan grows with them.

        Returns:
            A prior with equal weights.

        Raises:
            InputError: If the posterior did not converge. Under `jit` and `vmap` the models are then NaN.
        """
        if not hasattr(posterior, "r_hat"):
            raise InputError(
                f"from_posterior takes the result of ss.posterior, but got a {type(posterior).__name__}. "
                "For a fit, use Prior.from_fit."
            )
        expect_whole(draws, "draws", 1, MOST_MODELS)
        if posterior._is_single and not posterior.converged:
            raise InputError(
                f"This posterior cannot be planned with: {posterior.status}. {posterior.notes[0]}"
            )
        xp = namespace(posterior)
        vectors = xp.stack([each.ravel() for each in posterior.draws.values()], axis=1)
        kept = vectors[np.linspace(0, len(vectors) - 1, min(draws, len(vectors))).astype(int)]
        return cls._stacked(
            _at_vectors(posterior.model, xp.where(posterior.converged, kept, np.nan)), len(kept)
        )

    @classmethod
    def around(
        cls, model: Lifetime, stresses: Levels, factor: Numbers, *, draws: int = 1000, key: Seed = 0
    ) -> Self:
        """Doubt in an engineer's terms: the life at each stress may be off by some factor.

        The scales at the stresses are independent and lognormal. Each cause of a `Competing` is in doubt by
        itself. For a `Lifetime` of your own, the scale is the time by which 63.2% have failed, and the
        parameters move as little as will change it so.

        Args:
            model: The best guess.
            stresses: Where life was guessed: one stress for each unknown coefficient of any link.
            factor: With 95% chance a scale lies within this factor of the model's, either way. It is at least
                1: one number, or one for each stress.
            draws: How many models to draw. The time to plan grows with them.
            key: A JAX key or an integer seed.

        Returns:
            A prior with equal weights.
        """
        stresses, spread = _doubts(model, stresses, factor)
        shifts = _deviates(key, draws, len(spread)) * spread[None, :] / NORMAL_975
        return cls._stacked(_rescaled(model, stresses, shifts), draws)


class Maximin(Belief):
    """A set of models to guard against. It goes in place of the model in planning.

    The plan's worst efficiency over the models is maximised. As every criterion is minimised, the `value` of
    a design is one over that efficiency.

    Args:
        models: A list of 1 to 100,000 models. Their laws may differ, but are all discrete or all continuous.
    """

    worst_case: ClassVar[bool] = True

    def __init__(self, models: Sequence[Lifetime]) -> None:
        super().__init__(models)

    def terms(
        self, log_values: ByModel, on_log_scale: bool, log_efficiencies: Callable[[], ByModel]
    ) -> Vector:
        return -log_efficiencies()

    def report(self, value: float, of_criterion: Report) -> dict[str, str]:
        return {"Planning values": repr(self), "Worst efficiency": f"{1 / value:.1%}"}

    @classmethod
    def around(cls, model: Lifetime, stresses: Levels, factor: Numbers) -> Self:
        """Every combination of the scale at each stress being right, or off by a factor either way.

        Args:
            model: The best guess.
            stresses: Where life was guessed: one stress for each unknown coefficient of any link.
            factor: At least 1: one number, or one for each stress.

        Returns:
            A set of 3ⁿ models, where n is the number of stresses times the number of causes.

        Raises:
            InputError: If n is more than 10.
        """
        stresses, spread = _doubts(model, stresses, factor)
        if 3 ** len(spread) > MOST_MODELS:
            raise InputError(
                f"{len(spread)} doubtful scales make too many combinations. Use ss.Prior.around."
            )
        shifts = np.array(list(itertools.product([0, -1, 1], repeat=len(spread)))) * spread[None, :]
        return cls._stacked(_rescaled(model, stresses, shifts), len(shifts))


def _deviates(key: Seed, draws: int, size: int) -> Float[Array, "draws size"]:
    """Standard normal draws in opposite pairs, which halves the noise of an average."""
    expect_whole(draws, "draws", 1, MOST_MODELS)
    half = jax.random.normal(as_key(key), ((draws + 1) // 2, size))
    return jnp.concatenate([half, -half])[:draws]


def _doubts(model: Lifetime, stresses: Levels, factor: Numbers) -> tuple[Levels, Float[NDArray, "levels"]]:
    expect_lifetime(model)
    stresses, factor = convert(stresses, "stresses", (1, 2)), convert(factor, "factor", (0, 1))
    size = least_levels(model) if parts_with_laws(model) else len(stresses)
    if len(stresses) != size or factor.shape not in ((), (size,)):
        each = f"each of the link's {size} unknown coefficients" if parts_with_laws(model) else "each guess"
        raise InputError(f"Give one stress for {each}, and one factor or as many.")
    enforce([in_range(factor, _FACTOR, "factor"), *stress_requirements(model, stresses, "stresses")])
    spread = namespace(factor).log(factor) * np.ones(size)
    return stresses, spread[np.tile(np.arange(size), len(model._parts))]


def _rescaled(model: Lifetime, stresses: Levels, shifts: Float[Array, "models levels"]) -> Lifetime:
    batch, reached = _at_shifts(model, stresses, shifts)
    complaint = (
        "No values of the parameters of {} move its life so far at each of the stresses {} apart from the "
        "others. Give fewer stresses or a smaller factor, or use Prior.normal."
    )
    enforce([Requirement(reached, lambda: complaint.format(model._names.law, show(stresses)))])
    return batch


@compiled
def _at_shifts(
    model: Lifetime, stresses: Levels, shifts: Float[Array, "models levels"]
) -> tuple[Lifetime, Flag]:
    batch = jax.vmap(lambda shift: rescaled(model, stresses, shift))(shifts)
    return batch, jnp.isfinite(batch.vector()).all()


@compiled
def _at_vectors(model: Lifetime, vectors: Float[Array, "models size"]) -> Lifetime:
    return jax.vmap(model.with_vector)(vectors)


@compiled
def _normal_draws(
    model: Lifetime, covariance: Matrix, deviates: Float[Array, "draws size"]
) -> tuple[Lifetime, Flag]:
    unknowns = model.unknowns()
    errors = jnp.sqrt(jnp.diag(covariance))
    sizes = jnp.where(errors > 0, errors, 1.0)
    correlation = covariance / jnp.outer(sizes, sizes)
    values, vectors = jnp.linalg.eigh(correlation)
    sound = (values[0] > -MISPRINT) & jnp.all(abs(correlation - correlation.T) < MISPRINT)
    shifts = (
        deviates
        @ (vectors * jnp.sqrt(jnp.maximum(values, 0))[None, :] @ vectors.T)
        * (errors * line_slopes(unknowns))[None, :]
    )
    drawn = jax.vmap(lambda shift: model.with_vector(shifted(unknowns, shift)))
    return drawn(jnp.where(sound, shifts, jnp.nan)), sound


class _Certainty(Belief):
    """One model, which goes without `vmap`."""

    def __init__(self, model: Lifetime) -> None:
        self.batches, self.weights = (model,), np.ones(1)  # type: ignore[assignment]

    def examples(self) -> list[Lifetime]:
        return list(self.batches)

    def each_batch(self, function: Callable[..., PyTree], *extras: Sequence[PyTree]) -> list[PyTree]:
        return [function(self.batches[0], *(extra[0] for extra in extras))]

    def each(self, function: Callable[..., PyTree], *extras: Sequence[PyTree]) -> PyTree:
        return jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], self.each_batch(function, *extras)[0])

    def average(self, values: Float[Array, "models *shape"]) -> Elementwise:
        return values[0]

    def terms(
        self, log_values: ByModel, on_log_scale: bool, log_efficiencies: Callable[[], ByModel]
    ) -> Vector:
        return log_values

    def report(self, value: float, of_criterion: Report) -> dict[str, str]:
        return of_criterion(self.batches[0], value)


Planning: TypeAlias = Lifetime | Belief


def as_belief(planning: Planning) -> Belief:
    """Planning values in their general form: one model is a prior with one point."""
    if isinstance(planning, Belief):
        return planning
    expect_lifetime(planning)
    return _Certainty(planning)


def is_one_constant_hazard(belief: Belief) -> bool:
    """Whether a belief is one memoryless model, whose criteria are smooth and cheap."""
    return len(belief.weights) == 1 and is_memoryless(belief.batches[0])


def keys_for(belief: Belief, key: PRNGKeyArray) -> list[PRNGKeyArray]:
    """A random key for each model, batched as the models are."""
    shapes = [np.shape(batch.unknowns()[0].value) for batch in belief.batches]
    return [jax.random.split(jax.random.fold_in(key, index), shape) for index, shape in enumerate(shapes)]
