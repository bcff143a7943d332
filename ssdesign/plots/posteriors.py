"""What was believed before a test, against what is believed after it."""

from typing import NamedTuple

import jax
import numpy as np
from jax.scipy.special import ndtri
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..basics.component import POSITIVE
from ..basics.errors import InputError, enforce
from ..basics.status import Status
from ..criteria.optimality import Variance
from ..criteria.targets import LogMean, LogQuantile, Named, Reliability, Target, TargetLike, target_for
from ..inference.bayes.prior import ParameterPrior
from ..inference.bayes.result import Posterior, target_at
from ..inference.intervals.methods import level_and_tails
from ..lifetimes.model import Model
from ..numerics.compilation import compiled
from .canvas import BLUE, ORANGE, PALE, Wording, axes, expect_single, legend_below, plain_log_ticks, titled
from .reports.parameter_table import parameter_label
from .reports.phrases import causes_phrase, life_name

_PRIOR_DRAWS, _BINS = 2**16, 40
_SHOWN = (0.001, 0.999)  # the quantiles between which a belief is drawn
_WIDEST = 4  # widths of the posterior, beyond which a vague prior is cut off
_LARGEST_LOG = 300.0

_values = compiled(target_at)


class _Scale(NamedTuple):
    """How a quantity is shown."""

    name: str
    label: str
    logarithmic: bool


def posterior(
    posterior: Posterior,
    target: TargetLike | Variance,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    time_unit: str = "",
    stress_label: str = "Stress",
    stress_unit: str = "",
) -> Axes:
    """The prior and the posterior of a parameter or a target, each with its median and central interval.

    The prior is drawn for a parameter that has a range, and for any other target if all parameters have one.
    It is left out if there was a `log_prior`.

    Args:
        posterior: The result of `ss.posterior`. If its chains failed their checks, the title says so.
        target: A parameter's name, a target, a function of the model, or a `Variance` criterion.
        ax: The axes to draw on; by default those of a new figure.
        level: The belief that each interval holds.
        time_unit: The unit of life, for the labels.
        stress_label: The name of the stress.
        stress_unit: Its unit.

    Returns:
        The axes.

    Raises:
        InputError: If the posterior is improper, or the model cannot give the target.
    """
    expect_single(posterior, Posterior, "posterior", "ss.posterior(data, plan, ss.Weibull, ss.LogLinear)")
    if posterior.status == Status.IMPROPER:
        raise InputError(f"There is no posterior to draw. {posterior.notes[0]}")
    target = target_for(posterior.model, target.target if isinstance(target, Variance) else target)
    enforce(target.model_requirements(posterior.model))
    tail = float(level_and_tails(level, "both")[1][0])
    scale = _scale(posterior, target, Wording(time_unit, stress_label, stress_unit))

    def heights(vectors: Float[np.ndarray, "draws size"]) -> Float[np.ndarray, "draws"]:
        values = np.asarray(_values(target, posterior.model, vectors))
        values = np.log(values) if scale.logarithmic and not target.logarithmic else values
        return np.clip(values, -_LARGEST_LOG, _LARGEST_LOG) if scale.logarithmic else values

    after = heights(np.column_stack([draws.ravel() for draws in posterior.draws.values()]))
    before = heights(_prior_draws(posterior)) if has_prior(posterior, target) else None
    what = "Posterior" if before is None else "Prior and posterior"
    title = f"{what}: {scale.name}" if posterior.converged else f"NOT CONVERGED: {scale.name}"
    ax = axes(ax, title, scale.label, "Density of belief")
    _draw(ax, before, after, scale.logarithmic, tail)
    if isinstance(target, Reliability):
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def has_prior(posterior: Posterior, target: Target) -> bool:
    """Whether the stated ranges are all that was believed of a target."""
    needed = [target.name] if isinstance(target, Named) else posterior.model.parameter_names
    return not posterior._has_log_prior and all(name in posterior.prior for name in needed)


def label_of(posterior: Posterior, name: str, wording: Wording) -> str:
    """A parameter's name, with its unit if that is known."""
    model = posterior.model
    parameter = next(each for each in model.parameters() if each.name == name)
    return parameter_label(model, parameter, wording) if isinstance(model, Model) else name


def _scale(posterior: Posterior, target: Target, wording: Wording) -> _Scale:
    if isinstance(target, Named):
        within = next(each.range for each in posterior.model.parameters() if each.name == target.name)
        return _Scale(target.name, label_of(posterior, target.name, wording), within is POSITIVE)
    if not isinstance(target, LogQuantile | LogMean | Reliability):
        return _Scale(target.describe(), target.describe(), target.logarithmic)
    where = wording.where(target.stress) + causes_phrase(target)
    if isinstance(target, Reliability):
        return _Scale(f"reliability {where}", f"Share that survives to {wording.time(target.time)}", False)
    life = life_name(float(target.probability)) if isinstance(target, LogQuantile) else "mean"
    return _Scale(f"{life} life {where}", titled("Life", wording.time_unit), True)


def _prior_draws(posterior: Posterior) -> Float[np.ndarray, "draws size"]:
    """A Latin hypercube, so that each parameter's curve is smooth. One without a range keeps its median."""
    prior, random = ParameterPrior(posterior.prior, None), np.random.default_rng(0)
    deviates = np.asarray(ndtri((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS))
    columns = []
    for parameter in posterior.model.unknowns():
        if parameter.name in prior.ranges:
            mean, spread = jax.device_get(prior.normal(parameter))
            columns.append(parameter.range.constrain(mean + spread * random.permutation(deviates)))
        else:
            columns.append(np.full(_PRIOR_DRAWS, parameter.value))
    return np.column_stack(columns)


def _draw(ax: Axes, before: np.ndarray | None, after: np.ndarray, logarithmic: bool, tail: float) -> None:
    """Densities of values that are logarithms if the axis is, with a bar for each interval below them."""
    place = np.exp if logarithmic else np.asarray
    edges, density = _histogram(after, _span(after))
    ax.stairs(
        density, place(edges), fill=True, facecolor=PALE, edgecolor=BLUE, linewidth=1.5, label="Posterior"
    )
    view, bars = edges[[0, -1]], [(after, BLUE)]
    if before is not None:
        room = view + _WIDEST * np.ptp(view) * np.array([-1, 1])
        span = _span(before)
        # A prior that the data contradict must stay in sight, however far off it lies.
        span = np.clip(span, *room) if span[0] < view[1] and span[1] > view[0] else span
        edges, own = _histogram(before, span)
        ax.plot(place((edges[:-1] + edges[1:]) / 2), own, "--", color=ORANGE, linewidth=2, label="Prior")
        view, density = np.array([min(view[0], span[0]), max(view[1], span[1])]), np.append(density, own)
        bars.append((before, ORANGE))
    for row, (values, colour) in enumerate(bars, 1):
        limits = place(np.nanquantile(values, [tail, 0.5, 1 - tail], method="nearest"))
        label = f"Median and {100 * (1 - 2 * tail):g}% interval" if row == 1 else None
        depth = np.full(3, -0.06 * row * density.max())
        ax.plot(limits, depth, "o-", markevery=[1], color=colour, linewidth=2, label=label)
    if logarithmic:
        ax.set_xscale("log")
    ax.set_xlim(*place(view + 0.03 * np.ptp(view) * np.array([-1, 1])))
    ax.set_yticks([])
    if logarithmic:
        plain_log_ticks(ax.xaxis)
    legend_below(ax, 3)


def _span(values: np.ndarray) -> Float[np.ndarray, "2"]:
    return np.quantile(values[np.isfinite(values)], _SHOWN)


def _histogram(values: np.ndarray, span: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges and the density, which counts the values outside the span too."""
    counts, edges = np.histogram(values, _BINS, (span[0], span[1]))
    return edges, counts / (len(values) * np.diff(edges))
