"""Confidence intervals for anything that depends on a fitted model."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ...basics.component import POSITIVE, REAL, UNIT_INTERVAL, Range, convert, ends_of, in_range
from ...basics.errors import InputError, Requirement, all_hold, enforce, expect_choice
from ...basics.seeds import Seed
from ...basics.status import Described, Result, Status, first_that_applies
from ...basics.text import Description, noted, show
from ...criteria.targets import LogMean, LogQuantile, Named, Pair, Reliability, Target, TargetLike, target_for
from ...fisher.information import Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Flag, Matrix, Number, Scalar, Whole, is_concrete
from ...numerics.compilation import compiled
from ...profiles.base import Stress
from ..fits.estimate import Estimate
from ..fits.notes import extrapolation_notes
from . import geometric, resampling
from .expected import expected_information
from .profile_likelihood import profile_limits
from .reliability import is_reliability, life_of, limit_from_reliabilities, limits_from_lives

WALD_METHODS = ("wald", "log-wald")
BOOTSTRAP_METHODS = ("percentile", "shortest-percentile", "studentised", "shortest-studentised")
EXACT_METHODS = ("exact", "conservative")
METHODS = (*WALD_METHODS, "profile", *BOOTSTRAP_METHODS, *EXACT_METHODS)
_TAILS = {"both": (0.5, 0.5), "lower": (1.0, 0.0), "upper": (0.0, 1.0)}
_USUAL_LIVES = {"B1": 0.01, "B10": 0.1, "median": 0.5}
_DISORDER = (
    "Wald limits are unreliable here: those for B1, B10 and the median life are out of order, so no limits "
    "for a reliability can agree with them all. Use the profile."
)


class Interval(Result):
    """An estimate with its limits, on the target's own scale.

    Attributes:
        estimate: The estimate.
        lower: The lower limit. One that was not asked for, or does not exist, is infinite, or the end of
            the target's range.
        upper: The upper limit, likewise.
        level: The confidence level, such as 0.95.
        method: How the limits were found.
        target: What was estimated.
        logarithmic: Whether the figures are the logs of lives. `exp` then gives the lives.
        failed_replicates: For a bootstrap, how many replicates had no estimate and were left out.
        notes: Warnings, such as that the target's stress lies far outside the tested ones.
        converged: Whether the limits could be placed.
        status: A `Status`, which says why if they could not.
    """

    lower: Scalar
    estimate: Scalar
    upper: Scalar
    level: Scalar
    failed_replicates: Whole
    target: Target
    method: str = eqx.field(static=True)
    logarithmic: bool = eqx.field(static=True)
    notes: tuple[str, ...] = eqx.field(static=True, default=())

    def exp(self) -> Self:
        """For a target on the log scale, the interval for the life itself.

        Returns:
            An interval with the exponentials of the estimate and the limits.
        """
        return self.converted(jnp.exp)

    def converted(self, increasing: Callable[[Scalar], Scalar]) -> Self:
        """The interval for an increasing function of the target.

        Args:
            increasing: That function, such as `lambda hours: hours / 8760`.

        Returns:
            An interval with its values at the estimate and the limits.
        """
        figures: dict[str, Number] = {
            name: increasing(getattr(self, name)) for name in ("lower", "estimate", "upper")
        }
        return dataclasses.replace(self, **figures, logarithmic=False)

    def _figures(self) -> dict[str, Number]:
        return {name: getattr(self, name) for name in ("lower", "estimate", "upper", "failed_replicates")}

    def _description(self) -> Description:
        figures, words = np.array([self.estimate, self.lower, self.upper]), self.target.describe()
        limits = "{} ({} to {})".format
        text = limits(*(show(x, 6) for x in figures))
        if self.logarithmic:
            with np.errstate(over="ignore"):
                text = f"{limits(*(show(x, 6) for x in np.exp(figures)))}; log {text}"
        text = f"{words}: {text}; {show(100 * self.level)}% {self.method} interval"
        if self.failed_replicates:
            text += f"; {self.failed_replicates} replicates had no estimate and were left out"
        values = {"target": words, "method": self.method, **self._figures(), "level": self.level}
        return Description(
            text + f"; {self.status}" * (self.status != Status.OK), (), noted(self.notes), values
        )


def as_read(interval: Interval, model: Lifetime) -> Interval:
    """An interval as people read it: a life is a time, and a quantile of cycles is whole."""
    found = interval.exp() if interval.logarithmic else interval
    return found.converted(jnp.ceil) if model.discrete and isinstance(found.target, LogQuantile) else found


class Intervals(Described, dict[str, Interval]):
    """A dict with an `Interval` for each name, which prints as a table.

    From `predict`, the names are "B1", "B10", "median" and, if it exists, "mean".

    Attributes:
        notes: The notes of all the intervals, each once.
    """

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the intervals, each once."""
        return tuple(dict.fromkeys(note for each in self.values() for note in each.notes))

    def _description(self) -> Description:
        rows = list(self.values())
        level = f"{show(100 * rows[0].level)}%"
        labels = {"estimate": "Estimate", "lower": f"Lower {level}", "upper": f"Upper {level}"}
        columns = [
            {"": list(self)},
            {label: [show(getattr(row, name), 6) for row in rows] for name, label in labels.items()},
            {"": ["" if row.converged else str(row.status) for row in rows]},
        ]
        facts = [{"Note": " ".join(self.notes)}] * bool(self.notes)
        return Description("", columns, facts, {name: row.as_dict() for name, row in self.items()}, labels=1)


def level_and_tails(level: Number, side: str) -> tuple[Number, Pair]:
    """A level, checked, with the chances to be left below the lower limit and above the upper one."""
    expect_choice(side, _TAILS, "side")
    level = convert(level, "level", (0,))
    enforce([in_range(level, UNIT_INTERVAL, "level")])
    return level, (1 - level) * np.asarray(_TAILS[side])


def lives_at(
    model: Lifetime, stress: Stress, causes: Mapping[str, Any], interval_for: Callable[[Target], Interval]
) -> Intervals:
    """B1, B10, the median and, if it exists, the mean life, in units of time."""
    targets: dict[str, Target] = {
        name: LogQuantile(share, stress=stress, **causes) for name, share in _USUAL_LIVES.items()
    }
    mean = LogMean(stress=stress, **causes)
    enforce(targets["median"].model_requirements(model))
    if all(np.all(need.holds) for need in mean.model_requirements(model)):
        targets["mean"] = mean
    return Intervals({name: as_read(interval_for(target), model) for name, target in targets.items()})


def interval(
    fit: Estimate,
    target: TargetLike,
    level: Number,
    method: str,
    side: str,
    information: str,
    errors: str,
    replicates: int | resampling.Replicates,
    key: Seed,
) -> Interval:
    """See `Fit.interval`."""
    has_range = isinstance(target, Target | str)
    target = target_for(fit.model, target.name if isinstance(target, Named) else target)
    expect_choice(method, METHODS, "method")
    expect_choice(information, ("observed", "expected"), "information")
    expect_choice(errors, ("own", "common"), "errors")
    if method.startswith("shortest") and side != "both":
        raise InputError(f"method='{method}' has two sides by definition, but side='{side}'.")
    level, tails = level_and_tails(level, side)
    enforce(target.model_requirements(fit.model))

    expected = information == "expected" and (method in WALD_METHODS or "studentised" in method)
    curvature = expected_information(fit) if expected else fit.information
    estimate, error, wald, valid = _wald(target, fit.model, curvature, tails, level)
    failed, notes = jnp.asarray(0), extrapolation_notes(fit, target)
    if method in WALD_METHODS and is_reliability(target):
        limits = _wald_from_lives(target, fit.model, curvature, tails)
        notes += _disorder_notes(fit, target, curvature, tails, level)
    elif method == "wald":
        limits = wald
    elif method == "log-wald":
        # To ask this of a plain function is to say that it is positive.
        limits = _wald_limits(_Within(target.range if has_range else POSITIVE), estimate, error, tails)
        if not has_range:
            enforce([positive := _has_a_log(estimate)])
            valid &= positive.holds
    elif method == "profile":
        limits = _profile_limits(fit, target, estimate, tails)
    elif method in BOOTSTRAP_METHODS:
        replicates = replicates_for(fit, method, replicates, key)
        assert isinstance(replicates, resampling.Replicates)
        if expected and errors == "own":
            replicates = resampling.Replicates(
                replicates.estimates, expected_information(fit, replicates.estimates)
            )
        limits = resampling.limits(replicates, target, fit.model, curvature, tails, method, errors)
        failed = replicates.failed
    else:
        limits = geometric.exact_limits(fit, target, tails, conservative=method == "conservative")
    code, lower, upper = _conclude(fit.code, valid, limits)
    notes += _range_notes(target, method, limits)
    return Interval(code, lower, estimate, upper, level, failed, target, method, target.logarithmic, notes)


@compiled
def _wald(
    target: Target, model: Lifetime, information: Information, tails: Pair, level: Scalar
) -> tuple[Scalar, Scalar, Pair, Flag]:
    estimate, error = target.estimate_and_error(model, information)
    valid = all_hold(
        [
            in_range(level, UNIT_INTERVAL, "level"),
            *target.own_requirements(),
            *target.model_requirements(model),
        ]
    )
    return estimate, error, target.wald_limits(estimate, error, tails), valid


@compiled
def _wald_from_lives(target: Reliability, model: Lifetime, information: Information, tails: Pair) -> Pair:
    return limits_from_lives(
        target, model, lambda life: life.wald_limits(*life.estimate_and_error(model, information), tails)
    )


def _range_notes(target: Target, method: str, limits: Pair) -> tuple[str, ...]:
    """A note if a limit is a value that the target cannot take, as one of a symmetric interval may be."""
    if not is_concrete(limits) or target.range == REAL:
        return ()
    least, most = np.asarray(ends_of(target.range))
    note = (
        f"The {method} interval for {target.describe()} reaches past the values that it can take. "
        "A log-wald or profile interval stays within them."
    )
    return (note,) * any(not least <= limit <= most for limit in np.asarray(limits) if np.isfinite(limit))


def _disorder_notes(
    fit: Estimate, target: Reliability, information: Information, tails: Pair, level: Scalar
) -> tuple[str, ...]:
    """A note if the Wald limits for the usual lives do not rise from each to the next."""
    if not (fit._has_estimates and is_concrete((target, tails))):
        return ()
    lives = [life_of(target, share) for share in _USUAL_LIVES.values()]
    limits = np.array([_wald(life, fit.model, information, tails, level)[2] for life in lives])
    return (_DISORDER,) * bool(np.any(limits[1:] < limits[:-1]))


def _profile_limits(fit: Estimate, target: Target, estimate: Scalar, tails: Pair) -> Pair:
    def limits_of(target: Target) -> Pair:
        return profile_limits(target, fit.model, likelihood, tails)

    likelihood = fit._observations.likelihood(fit.model)
    limits = limits_of(target)
    if (
        type(target) is not LogQuantile
        or fit.model.discrete
        or not (fit._has_estimates and is_concrete(limits))
    ):
        return limits
    # Where the stress jumps, a life has kinks at which a search sticks. A reliability has none.
    mended = [
        limit_from_reliabilities(target, float(estimate), side, limits_of) if np.isnan(limit) else limit
        for side, limit in enumerate(np.asarray(limits))
    ]
    return jnp.asarray(mended)


def replicates_for(
    fit: Estimate, method: str | None, replicates: int | resampling.Replicates, key: Seed = 0
) -> int | resampling.Replicates:
    """The `replicates` for several intervals to share: drawn now, if the method needs them."""
    if method in BOOTSTRAP_METHODS and not isinstance(replicates, resampling.Replicates):
        return resampling.bootstrap(fit, replicates, key)
    return replicates


def _has_a_log(estimate: Scalar) -> Requirement:
    return Requirement(
        ~(estimate <= 0),  # NaN is the fit's own failure
        lambda: f"method='log-wald' needs a positive function, but it is {show(estimate, 6)}. Use 'wald'.",
    )


class _Within(Target):
    """Any number in a range. Its Wald limits are symmetric on the line onto which that is mapped."""

    within: Range = eqx.field(static=True)

    @property
    def range(self) -> Range:
        return self.within


@compiled
def _wald_limits(target: Target, estimate: Scalar, error: Scalar, tails: Pair) -> Pair:
    return target.wald_limits(estimate, error, tails)


@compiled
def parameter_limits(model: Lifetime, covariance: Matrix, level: Number) -> dict[str, Pair]:
    """The two-sided "log-wald" limits of all unknown parameters, from one program."""
    tails = jnp.full(2, (1 - level) / 2)
    return {
        p.name: _Within(p.range).wald_limits(p.value, jnp.sqrt(covariance[i, i]), tails)
        for i, p in enumerate(model.unknowns())
    }


@compiled
def _conclude(fit_code: Whole, valid: Flag, limits: Pair) -> tuple[Whole, Scalar, Scalar]:
    code = first_that_applies(
        (fit_code != Status.OK, fit_code),
        (~valid, Status.INVALID_INPUT),
        (jnp.isnan(limits).any() | jnp.isposinf(limits[0]), Status.NO_LIMIT),
    )
    lower, upper = jnp.where((code == Status.OK) | (code == Status.NO_LIMIT), limits, jnp.nan)
    return code, lower, upper
