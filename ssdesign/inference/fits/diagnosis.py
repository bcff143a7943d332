"""Why data have no estimate, in the words of the test."""

from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np

from ...basics.remedies import Remedy
from ...basics.text import show
from ...fisher.identification import confounded, duplicated_scales
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import models_in
from ...lifetimes.model import Model
from ...numerics.arrays import Matrix, Scalar
from ...numerics.compilation import compiled
from ...observations.data import Data, FlagColumn
from ...observations.layouts import Layout
from ...observations.sample import Sample, last_seen_working
from ...profiles.base import Levels
from .likelihood_surface import Surface


def why_no_estimate(last: Lifetime, layout: Layout, data: Data) -> str:
    """The likeliest cause of a failed fit that ended at the model `last`."""
    if not data.failures:
        return f"None of the {show(data.units)} units failed, so life has no upper bound. Test for longer."
    if _never_seen_working(data, last.discrete):
        return (
            f"No unit was ever seen working: all {show(data.units)} had failed when they were first looked "
            "at (left-censored), so life has no lower bound. Inspect sooner, or test at lower stresses."
        )
    reached = ", ".join(f"{p.name} = {show(p.value, 4)}" for p in last.unknowns())
    height, curvature, basis = jax.device_get(_surface_at(last, layout, data))
    if not np.isfinite(height):
        return (
            f"The log-likelihood is not finite at {reached}, or at any other start: the law may overflow "
            "there, or give some row no chance. Run ss.check on the law, or give it other starting values."
        )
    at_fault = _on_the_ridge(last, curvature, basis)
    if duplicates := list(duplicated_scales(last, set(at_fault), "known={{{!r}: 1}}")):
        return " ".join(["The likelihood has no single maximum.", *duplicates])

    def failing(failed: FlagColumn) -> Levels:
        sample = Sample.of(data.unchecked(failed=failed, cause=None), layout, last)
        return np.asarray(sample.levels)[np.asarray(sample.failures)[:, 0] > 0]

    reasons = []
    for cause, model in models_in(last).items():
        own = data.failed & (data.cause == cause) if cause else data.failed
        found = " ".join(shortages(model, data, own, failing, last.parameter_names, cause))
        reasons += [f"The cause {cause!r} cannot be estimated. {found}" if cause else found] * bool(found)
    running = f"{', '.join(at_fault) or 'the parameters'} run{'s' * (len(at_fault) == 1)} off"
    return " ".join(
        [
            f"The likelihood has no maximum: it stays level or keeps rising as {running}.",
            *reasons,
            f"The search stopped at {reached}.",
            f"Share a parameter among the causes with {Remedy('shared')}, fix one with {Remedy('known')}, "
            "or merge causes."
            if last.cause_names
            else "Fix a parameter with known={...}, choose a simpler law or link, or gather more failures.",
        ]
    )


def _never_seen_working(data: Data, discrete: bool) -> bool:
    after = last_seen_working(data, discrete)
    return after is not None and bool(np.all((data.count == 0) | (np.asarray(after) == 0)))


@compiled
def _surface_at(model: Lifetime, layout: Layout, data: Data) -> tuple[Scalar, Matrix, Matrix]:
    """The height and curvature of the likelihood's surface, and the directions of its coordinates."""
    surface = Surface.around(model, Sample.of(data, layout, model))
    origin = jnp.zeros(len(surface.directions))
    height, _, curvature = surface.expand(origin)
    return height, curvature, jax.jacfwd(surface.vector_at)(origin)


def _on_the_ridge(model: Lifetime, curvature: Matrix, basis: Matrix) -> list[str]:
    """The parameters that move along the flat directions, of which the least curved is surely one."""
    if not np.isfinite(curvature).all():
        return []
    values, vectors = np.linalg.eigh(curvature)
    level = vectors[:, 1:] @ np.diag(values[1:]) @ vectors[:, 1:].T
    lost = {name for names in confounded(level, model.parameter_names, basis) for name in names}
    return [name for name in model.parameter_names if name in lost]


def shortages(
    model: Model,
    data: Data,
    failed: FlagColumn,
    stresses_of: Callable[[FlagColumn], Levels],
    unknown: tuple[str, ...],
    cause: str,
) -> Iterator[str]:
    """What the rows that `failed` lack, to fix those of a model's parameters that are its own."""
    link, law = (
        [p.name for p in model.unknowns(part) if f"{cause}.{p.name}".lstrip(".") in unknown]
        for part in (model.link, model.distribution)
    )
    failures = (data.count * failed).sum()
    if not failures:
        yield from ["It has no failures."] * bool(link or law)
        return
    failing = np.unique(stresses_of(failed), axis=0)
    times = np.unique(data.time[failed & (data.count > 0)])
    if len(failing) < len(link):
        yield f"Units failed only at stress {show(failing)}, too few levels to fix {', '.join(link)}."
    if law and len(times) == 1:
        names = ", ".join(law)
        yield f"Every failure is at time {show(times[0])}, which shows no spread of life to fix {names}."
    elif failures < len(link + law):
        yield f"There are fewer failures ({show(failures)}) than parameters."
