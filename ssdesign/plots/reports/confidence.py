"""The confidence limits of one report, all at its level and by its method."""

import contextlib
from collections.abc import Iterable

from ...basics.errors import InputError
from ...basics.text import MISPRINT
from ...criteria.targets import Target
from ...inference.fits.result import Fit
from ...inference.intervals.methods import EXACT_METHODS, Interval, replicates_for
from ...inference.intervals.resampling import Replicates
from ..canvas import figure


class Confidence:
    """Intervals from one fit. A bootstrap's replicates serve them all."""

    def __init__(self, fit: Fit, level: float, method: str, replicates: int | Replicates) -> None:
        self.fit, self.level, self.method = fit, level, method
        self._replicates = replicates_for(fit, method, replicates)

    def __call__(self, target: Target | str) -> Interval:
        """The interval of a target, out of its logarithm, or of a parameter, within its range."""
        found = self.fit.interval(target, self.level, "log-wald" if isinstance(target, str) else "wald")
        # A ratio of lives that known parameters fix has no profile, and does not vary in a bootstrap.
        is_fixed = found.logarithmic and found.upper - found.lower < MISPRINT
        if self.method != "wald" and not is_fixed:
            # Exact limits exist for the mean of a step alone.
            with contextlib.suppress(*[InputError] * (self.method in EXACT_METHODS)):
                found = self.fit.interval(target, self.level, self.method, replicates=self._replicates)
        return found.exp() if found.logarithmic else found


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
