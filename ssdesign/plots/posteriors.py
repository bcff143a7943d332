"""What was believed before a test, against what is believed after it."""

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
from ..criteria.targets import Named, Reliability, Target, TargetLike, target_for
from ..inference.bayes.prior import ParameterPrior
from ..inference.bayes.result import Posterior, target_at
from ..inference.intervals.methods import level_and_tails
from ..numerics.compilation import compiled
from .canvas import BLUE, ORANGE, PALE, Wording, axes, expect_single, legend_below, plain_log_ticks
from .phrases import Quantity, parameter_labels

_PRIOR_DRAWS, _BINS = 2**16, 40
_SHOWN = (0.001, 0.999)  # the quantiles between which a belief is drawn
_WIDEST = 4  # widths of the posterior, beyond which a vague prior is cut off
_LARGEST_LOG = 300.0

_values = compiled(target_at)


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
    expect_single(posterior, Posterior, "posterior")
    if posterior.status == Status.IMPROPER:
        raise InputError(f"There is no posterior to draw. {posterior.notes[0]}")
    target = target_for(posterior.model, target.target if isinstance(target, Variance) else target)
    enforce(target.model_requirements(posterior.model))
    tail = float(level_and_tails(level, "both")[1][0])
    wording = Wording(time_unit, stress_label, stress_unit)
    quantity, logarithmic = Quantity.of(target, wording), target.logarithmic
    if isinstance(target, Named):
        quantity = quantity._replace(axis=parameter_labels(posterior.model, wording)[target.name])
        logarithmic = target_for(posterior.model, target.name).range is POSITIVE

    def heights(vectors: Float[np.ndarray, "draws size"]) -> Float[np.ndarray, "draws"]:
        values = np.asarray(_values(target, posterior.model, vectors))
        values = np.log(values) if logarithmic and not target.logarithmic else values
        return np.clip(values, -_LARGEST_LOG, _LARGEST_LOG) if logarithmic else values

    after = heights(np.column_stack([draws.ravel() for draws in posterior.draws.values()]))
    before = heights(_prior_draws(posterior)) if has_prior(posterior, target) else None
    what = "Posterior" if before is None else "Prior and posterior"
    title = f"{what if posterior.converged else 'NOT CONVERGED'}: {quantity.name}{quantity.where}"
    ax = axes(ax, title, quantity.axis, "Density of belief")
    _draw(ax, before, after, logarithmic, tail)
    if isinstance(target, Reliability):
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def has_prior(posterior: Posterior, target: Target) -> bool:
    """Whether the stated ranges are all that was believed of a target."""
    needed = [target.name] if isinstance(target, Named) else posterior.model.parameter_names
    return not posterior._has_log_prior and all(name in posterior.prior for name in needed)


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
    ax.set_xscale("log" if logarithmic else "linear")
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
