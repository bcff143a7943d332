"""What one report finds from a fit or a posterior: all at its level, by its method and in its words."""

import contextlib
import functools
from collections.abc import Callable, Iterable

from ...basics.errors import InputError
from ...basics.text import MISPRINT
from ...criteria.optimality import Variance
from ...criteria.targets import Named, Target, TargetLike
from ...inference.fits.result import Fit
from ...inference.intervals.methods import EXACT_METHODS, Interval, as_read, replicates_for
from ...inference.intervals.resampling import Replicates
from ...profiles.base import Profile, Stress
from ..canvas import Wording, figure
from ..lives import question
from ..stresses import Tested
from . import page


class Findings:
    """The intervals and figures of one report. A bootstrap's replicates serve them all."""

    def __init__(
        self,
        fit: Tested,
        wording: Wording,
        level: float,
        target: TargetLike | Variance | None,
        stress: Stress | Profile | None = None,
        method: str = "wald",
        replicates: int | Replicates = 1000,
    ) -> None:
        self.fit, self.wording, self.level, self.method = fit, wording, level, method
        self.target, self.stress = question(fit, target, stress)
        self._replicates = replicates_for(fit, method, replicates) if isinstance(fit, Fit) else replicates

    def interval(self, target: Target | str) -> Interval:
        """As people read it: a target out of its logarithm, and a parameter within its range."""
        fit, target = self.fit, target.name if isinstance(target, Named) else target
        if not isinstance(fit, Fit):
            return as_read(fit.interval(target, self.level), fit.model)
        found = fit.interval(target, self.level, "log-wald" if isinstance(target, str) else "wald")
        # A ratio of lives that known parameters fix has no profile, and does not vary in a bootstrap.
        is_fixed = found.logarithmic and found.upper - found.lower < MISPRINT
        if self.method != "wald" and not is_fixed:
            # Exact limits exist for the mean of a step alone.
            with contextlib.suppress(*[InputError] * (self.method in EXACT_METHODS)):
                found = fit.interval(target, self.level, self.method, replicates=self._replicates)
        return as_read(found, fit.model)

    @functools.cached_property
    def lives(self) -> dict[str, Interval]:
        """The lives in use, by the names that `predict` gives them."""
        lives = {} if self.stress is None else self.fit.predict(self.stress)
        return {name: self.interval(life.target) for name, life in lives.items()}

    @functools.cached_property
    def answer(self) -> Interval | None:
        """The target, or else the median life in use."""
        return self.lives.get("median") if self.target is None else self.interval(self.target)

    def picture(
        self, name: str, caption: str, plot: Callable[..., object], *args: object, **options: object
    ) -> str:
        """A plot of the fit."""
        options |= {"level": self.level, **self.wording._asdict()}
        return page.picture(name, caption, plot, self.fit, *args, **options)


def limits_phrase(intervals: Iterable[Interval]) -> str:
    """What kind of limits some intervals have."""
    names = {(f"{100 * float(each.level):g}%", each.method.replace("wald", "Wald")) for each in intervals}
    if min(names)[1] == "posterior":
        return f"{min(names)[0]} credible limits, and each estimate is a posterior median"
    return f"{min(names)[0]} {' or '.join(method for _, method in sorted(names))} confidence limits"


def bracketed(interval: Interval, digits: int = 4) -> str:
    """An estimate, with its limits in brackets."""
    estimate, lower, upper = (figure(x, digits) for x in (interval.estimate, interval.lower, interval.upper))
    return f"{estimate} ({lower} to {upper})"
