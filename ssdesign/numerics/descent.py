"""The one loop that drives every optimiser to a local minimum."""

from collections.abc import Callable
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.errors import InputError
from .arrays import Flag, Matrix, Number, Scalar, Vector, Whole, select
from .jax_internals.tracing import staged
from .kinks import Expansion, Kink
from .linalg import symmetric_from_lower
from .newton import Box, Optimizer, Path, newton, newton_step, no_worse

Function = Callable[[Vector], Scalar]
Derivatives = Callable[[Vector], tuple[Scalar, Vector, Matrix]]

_LAST_STEP = 1e-4  # taking it leaves an error of about its square
_NEGLIGIBLE_GAIN = 1e-12  # on a plateau, where the step may stay long
_NOISY_GAIN = 1e-7  # enough for Newton's method once noise has stopped its progress
_STALLED, _STALLED_GAIN = 1e-10, 1e-6  # a move that is none, and the rounding of a nearly singular problem
_DIFFERENCE = 1e-5  # balances the truncation of a secant against its rounding


class Minimum(NamedTuple):
    """Where a descent ended."""

    x: Vector
    value: Scalar
    converged: Flag
    blocked: Flag  # it was stopped by a region in which the objective is not finite


def secant_derivatives(objective: Function, box: Box) -> Derivatives:
    """The value, the automatic gradient, and a Hessian from differences of that gradient.

    The Hessian only steers, so its error does not reach the minimum; an automatic one would
    double the time to compile.
    """

    def value_and_gradient(x: Vector) -> tuple[Scalar, Vector]:
        gradient, value = jax.jacfwd(lambda x: (objective(x),) * 2, has_aux=True)(x)
        return value, gradient

    def derivatives(x: Vector) -> tuple[Scalar, Vector, Matrix]:
        inward = jnp.where(x + _DIFFERENCE > box.upper, -_DIFFERENCE, _DIFFERENCE)
        offsets = jnp.eye(len(x) + 1, len(x), k=-1) * inward[None, :]
        values, gradients = jax.vmap(value_and_gradient)(x[None, :] + offsets)
        hessian = (gradients[1:] - gradients[:1]) / inward[:, None]
        return values[0], gradients[0], (hessian + hessian.T) / 2

    return derivatives


def exact_derivatives(function: Function, box: Box | None = None, reverse: bool = False) -> Derivatives:
    """The value, the automatic gradient and the automatic Hessian, in one pass.

    Forward mode is faster for a few variables. A `reverse` gradient saves a factor of their number.
    """
    first = jax.grad if reverse else _forward_jacobian

    def gradient(x: Vector) -> tuple[Vector, tuple[Scalar, Vector]]:
        slope, value = first(lambda x: (staged(function)(x),) * 2, has_aux=True)(x)
        return slope, (value, slope)

    def derivatives(x: Vector) -> tuple[Scalar, Vector, Matrix]:
        hessian, (value, slope) = _forward_jacobian(gradient, has_aux=True)(x)
        return value, slope, symmetric_from_lower(hessian)

    return derivatives


def _forward_jacobian(function: Callable[[Vector], PyTree], has_aux: bool) -> Callable[[Vector], PyTree]:
    """`jacfwd`. For one variable it adds no axis, so XLA sees what two nested ones have in common."""

    def jacobian(x: Vector) -> PyTree:
        if len(x) != 1:
            return jax.jacfwd(function, has_aux=has_aux)(x)
        _, slope, aux = jax.jvp(function, (x,), (jnp.ones_like(x),), has_aux=True)
        return slope[..., None], aux

    return jacobian


def _from_optax(optimizer: Optimizer) -> Optimizer:
    """An optax optimiser that ignores what it does not need, and says so if it needs more."""
    import optax

    tolerant = optax.with_extra_args_support(optimizer)

    def update(*arguments: PyTree, **extras: PyTree) -> tuple[Vector, PyTree]:
        try:
            return tolerant.update(*arguments, **extras)
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                "optimizer must move one plain vector, given its value and gradient, but this one needs more "
                f"({error!s:.200}). So does optax.lookahead, which keeps two sets of parameters. Use "
                "another, such as optax.lbfgs() or optax.adam(0.1)."
            ) from error

    return Optimizer(tolerant.init, update)


class _Progress(NamedTuple):
    x: Vector
    optimizer_state: PyTree
    best: Minimum
    gain: Scalar  # what a Newton step promised at the best point
    finished: Flag
    iteration: Whole
    kink: Kink | None


def descend(
    objective: Function | None,
    derivatives: Derivatives,
    start: Vector,
    box: Box,
    optimizer: Optimizer | None,
    max_iterations: Number,
    first_radius: Number = jnp.inf,
    kinked: bool = False,
    follow: Path = jnp.add,
) -> Minimum:
    """Minimise from `start`, by Newton's method unless an optax optimiser is given.

    Only such an optimiser calls `objective`, for its line search.
    Whatever moves the point, convergence is judged alike: by the Newton step that is left.
    A `kinked` objective may have its minimum where its gradient jumps.
    """
    chosen = newton(jnp.asarray(first_radius, float), follow) if optimizer is None else _from_optax(optimizer)
    patience = 30 if optimizer is None else max_iterations

    def iterate(progress: _Progress) -> _Progress:
        x, best = progress.x, progress.best
        value, gradient, hessian = derivatives(x)
        kink, steering, to_kink = progress.kink, gradient, jnp.zeros(())
        if kink is not None:
            kink = kink.seen_from(Expansion(x, value, gradient, hessian))
            hessian, (steering, to_kink) = kink.last.hessian, kink.mixture(box)
        step = newton_step(x, steering, hessian, box)
        gain = to_kink - jnp.sum(steering * step)
        usable = jnp.isfinite(value) & jnp.isfinite(gain)
        last_step = (jnp.max(abs(step)) < _LAST_STEP) & (gain < _LAST_STEP**2)
        lowest = usable & no_worse(value, best.value, x - best.x, last_step)
        converged = lowest & (
            last_step | (gain < _NEGLIGIBLE_GAIN) | ((gain < _NOISY_GAIN) & (progress.iteration > patience))
        )
        reached = Minimum(jnp.where(last_step, box.clip(x + step), x), value, converged, best.blocked)
        best = select(lowest, reached, best._replace(blocked=~usable))

        if optimizer is None:
            gradient, extras = steering, {"hessian": hessian, "box": box}
        else:
            extras = {"grad": gradient, "value_fn": lambda x: cast(Function, objective)(box.clip(x))}
        updates, optimizer_state = chosen.update(gradient, progress.optimizer_state, x, value=value, **extras)
        following = box.clip(x + updates)
        # Only Newton stands still for good; a schedule may warm up from zero.
        stalled = ~(jnp.max(abs(following - x)) > (_STALLED if optimizer is None else -1))
        gain = jnp.where(lowest, gain, progress.gain)
        # Where rounding has brought Newton's method to a stand, there is no more to be had.
        best = best._replace(converged=converged | (stalled & (gain < _STALLED_GAIN) & ~best.blocked))
        return _Progress(
            following, optimizer_state, best, gain, converged | stalled, progress.iteration + 1, kink
        )

    no = jnp.asarray(False)
    far = jnp.asarray(jnp.inf, float)
    kink = Kink.unmet(start) if kinked else None
    first = _Progress(start, chosen.init(start), Minimum(start, far, no, no), far, no, jnp.asarray(0), kink)
    last = jax.lax.while_loop(lambda now: ~now.finished & (now.iteration < max_iterations), iterate, first)
    return last.best._replace(blocked=last.best.blocked & last.finished & ~last.best.converged)
