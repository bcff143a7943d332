"""What one report finds from a fit or a posterior: all at its level, by its method and in its words."""

import functools
from collections.abc import Callable, Iterable

from ...criteria.optimality import Variance
from ...criteria.targets import Target, TargetLike
from ...inference.intervals.methods import Interval, as_read
from ...profiles.base import Profile, Stress
from ..canvas import Wording, figure
from ..lives import question
from ..stresses import Tested
from . import page


class Findings:
    """The intervals and figures of one report."""

    def __init__(
        self,
        fit: Tested,
        wording: Wording,
        level: float,
        target: TargetLike | Variance | None,
        stress: Stress | Profile | None = None,
    ) -> None:
        self.fit, self.wording, self.level = fit, wording, level
        self.target, self.stress = question(fit, target, stress)

    def interval(self, target: Target | str) -> Interval:
        """As people read it: a life is out of its logarithm."""
        return as_read(self.fit.interval(target, self.level), self.fit.model)

    @functools.cached_property
    def lives(self) -> dict[str, Interval]:
        """The lives in use, by the names that `predict` gives them."""
        return {} if self.stress is None else self.fit.predict(self.stress, self.level)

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
    """What kind of limits some intervals have. They are all at one level."""
    found = list(intervals)
    level, methods = f"{100 * float(found[0].level):g}%", sorted({each.method for each in found})
    if methods == ["posterior"]:
        return f"{level} credible limits, and each estimate is a posterior median"
    return f"{level} {' or '.join(methods).replace('wald', 'Wald')} confidence limits"


def bracketed(interval: Interval, digits: int = 4) -> str:
    """An estimate, with its limits in brackets."""
    estimate, lower, upper = (figure(x, digits) for x in (interval.estimate, interval.lower, interval.upper))
    return f"{estimate} ({lower} to {upper})"
