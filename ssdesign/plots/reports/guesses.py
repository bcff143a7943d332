"""What becomes of a plan if one planning value is wrong."""

import functools
from collections.abc import Callable, Collection, Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...basics.errors import InputError
from ...basics.text import MISPRINT
from ...design.evaluation import evaluate
from ...design.optimization import optimize
from ...design.result import Design
from ...lifetimes.base import Lifetime, full_names
from ...lifetimes.model import Model
from ...lifetimes.scales import rescaled
from ...links.base import Link, nearest_link
from ...numerics.arrays import Number, Scalar, Vector
from ...numerics.compilation import compiled
from ...numerics.linalg import pivot_rows
from ...profiles.base import Levels, Stress
from ..canvas import Wording, figure

_LIFE_FACTORS = {"half as long": 0.5, "twice as long": 2.0}
_MOST_MISSED = 1e-6  # in a log scale; a link that misses by more cannot state that truth
_LAW_FACTORS = (0.8, 1.25)

_rescaled = compiled(rescaled)


def wrong_guesses(
    design: Design, model: Lifetime, stresses: Levels, wording: Wording
) -> Iterator[tuple[str, float, float]]:
    """Truths that differ from `model` at `stresses`, with the design's criterion and efficiency, or NaN."""
    for truth, other in _other_products(model, stresses, wording):
        value = efficiency = np.nan
        try:
            value = float(evaluate(other, design.plan, design.criterion))
            best = optimize(
                other, design.plan, design.criterion, vary=design.vary, constraints=design.constraints
            )
            if best.converged and value > 0:
                efficiency = (float(best.value) / value) ** (1 / design.criterion.degree(other))
        except InputError:
            pass  # under this truth the plan, or every plan, cannot be run: the row shows that
        yield truth, value, efficiency


def _other_products(product: Lifetime, stresses: Levels, wording: Wording) -> Iterator[tuple[str, Lifetime]]:
    """Each cause wrong by itself, and then all together in what they share."""
    parts = product._parts

    def changed(others: dict[str, Lifetime]) -> Lifetime:
        return others[""] if "" in others else product.unchecked(models=tuple((parts | others).values()))

    together: dict[str, dict[str, Lifetime]] = {}
    for cause, part in parts.items():
        names = full_names(product, cause, part.parameters())
        shared = {p.name: p.value for p in part.parameters() if cause and p.name in names}
        for truth, other in _other_parts(part, stresses, wording, kept=shared):
            yield f"{cause}: " * bool(cause) + truth, changed({cause: other})
        for truth, other in _other_parts(part, stresses, wording) if shared else ():
            values = {p.name: p.value for p in other.parameters()}
            if any(abs(values[name] - x) > MISPRINT * abs(values[name]) for name, x in shared.items()):
                together.setdefault(truth, {})[cause] = other
    for truth, others in together.items():
        if all(need.holds for need in changed(others).requirements()):
            yield truth, changed(others)


def _other_parts(
    part: Lifetime, stresses: Levels, wording: Wording, kept: Collection[str] = ()
) -> Iterator[tuple[str, Lifetime]]:
    """A lifetime without a link makes the least move that changes its life at one end of the stresses."""
    if isinstance(part, Model):
        yield from _other_models(part, stresses, wording, kept)
        return
    anchors = np.unique(stresses[[0, -1]], axis=0)
    for anchor, where in () if kept else zip(anchors, np.eye(len(anchors)), strict=True):
        for words, factor in _LIFE_FACTORS.items():
            other = jax.device_get(_rescaled(part, anchors, where * np.log(factor)))
            if all(np.isfinite(parameter.value) for parameter in other.parameters()):
                yield f"Life at {wording.stress(anchor)} is {words}", other


def _other_models(
    model: Model, stresses: Levels, wording: Wording, kept: Collection[str]
) -> Iterator[tuple[str, Model]]:
    free = [name for name in model.parameter_names if name not in kept]
    for anchor, move in _moves(free, model.link, "", stresses):
        for words, factor in _LIFE_FACTORS.items():
            if link := move(np.log(factor)):
                yield f"Life at {wording.stress(anchor)} is {words}", model.unchecked(link=link)
    varying = dict(model.varying or {})
    for parameter in model.distribution.parameters():
        name, unconstrain = parameter.name, parameter.range.unconstrain
        if name not in varying:
            for value, words in () if name in kept else _wrong_values(parameter.value):
                yield f"The {name} {words}", jax.device_get(model.with_values({name: value}))
            continue
        for anchor, move in _moves(free, varying[name], f"{name}.", stresses):
            guess = next(own.value for own in model.law_at(anchor).parameters() if own.name == name)
            for value, words in _wrong_values(guess):
                if link := move(float(unconstrain(value) - unconstrain(guess))):
                    other = model.unchecked(varying=varying | {name: link})
                    yield f"The {name} at {wording.stress(anchor)} {words}", other


def _wrong_values(guess: Number) -> Iterator[tuple[Number, str]]:
    for factor in _LAW_FACTORS if guess else ():
        yield np.asarray(factor * guess), f"is {figure(factor * guess)}, not {figure(guess)}"


def _moves(
    free: Collection[str], link: Link, prefix: str, stresses: Levels
) -> Iterator[tuple[Stress, Callable[[float], Link | None]]]:
    """Stresses that pin a link down best, each with a way to shift the link there and not at the others."""
    unknown = tuple(p.name for p in link.parameters() if prefix + p.name in free)
    if not unknown:
        return
    anchors = stresses[pivot_rows(np.asarray(_slopes(link, unknown, stresses)))]

    def move(where: np.ndarray, shift: float) -> Link | None:
        other, missed = jax.device_get(_shifted(link, unknown, anchors, where * shift))
        return other if missed < _MOST_MISSED else None

    for anchor, where in zip(anchors, np.eye(len(anchors)), strict=True):
        yield anchor, functools.partial(move, where)


@compiled
def _slopes(link: Link, unknown: tuple[str, ...], stresses: Levels) -> Float[Array, "levels size"]:
    def log_scales(values: Vector) -> Vector:
        return jax.vmap(link.with_values(dict(zip(unknown, values, strict=True))).log_scale)(stresses)

    return jax.jacfwd(log_scales)(jnp.stack([p.value for p in link.parameters() if p.name in unknown]))


@compiled
def _shifted(link: Link, unknown: tuple[str, ...], stresses: Levels, shifts: Vector) -> tuple[Link, Scalar]:
    wanted = jax.vmap(link.log_scale)(stresses) + shifts
    other = nearest_link(link, unknown, stresses, wanted)
    return other, abs(jax.vmap(other.log_scale)(stresses) - wanted).max()
