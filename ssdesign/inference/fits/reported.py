"""A fit as a study asks for it, so that the terminal, JSON, the figures and the page show the same limits."""

import contextlib
import dataclasses
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ...basics.component import REAL, ends_of
from ...basics.errors import InputError
from ...basics.seeds import Seed
from ...basics.text import MISPRINT
from ...criteria.targets import Named, Pair, TargetLike
from ..intervals.methods import BOOTSTRAP_METHODS, EXACT_METHODS, Interval, Intervals, replicates_for
from ..intervals.resampling import Replicates
from .result import Fit


class Reported(Fit):
    """A fit whose every interval has one level and one method. One bootstrap serves them all."""

    method: str | None = eqx.field(static=True)
    replicates: int | Replicates

    @classmethod
    def of(
        cls, fit: Fit, level: float, method: str | None, replicates: int | Replicates, key: Seed = 0
    ) -> Self:
        """A fit with these choices, which are as for `Fit.interval`."""
        own: dict[str, Any] = {field.name: getattr(fit, field.name) for field in dataclasses.fields(Fit)}
        own["_level"] = level
        return cls(**own, method=method, replicates=replicates_for(fit, method, replicates, key))

    def interval(self, target: TargetLike, *_: Any, **__: Any) -> Interval:
        """The interval at the chosen level and by the chosen method, whatever else is asked for."""
        name = target.name if isinstance(target, Named) else target
        is_bounded = any(each.name == name and each.range != REAL for each in self.model.unknowns())
        found = Fit.interval(self, target, self._level, "log-wald" if is_bounded else "wald")
        # A ratio of lives that known parameters fix has no profile, and does not vary in a bootstrap.
        if self.method is None or (found.logarithmic and found.upper - found.lower < MISPRINT):
            return found
        # Exact limits exist for the mean of a step alone.
        with contextlib.suppress(*[InputError] * (self.method in EXACT_METHODS)):
            found = Fit.interval(self, target, self._level, self.method, replicates=self.replicates)
        return _within_range(found)

    @property
    def _parameters(self) -> Intervals:
        return Intervals({name: self.interval(name) for name in self.model.parameter_names})

    def _parameter_limits(self) -> dict[str, Pair]:
        return {name: jnp.stack([each.lower, each.upper]) for name, each in self._parameters.items()}

    def _about_limits(self) -> dict[str, str]:
        if self.method in (None, "log-wald"):
            return super()._about_limits()
        found = self._parameters
        faults = [f"{name}: {each.status}." for name, each in found.items() if not each.converged]
        return {
            "Limits": ". ".join(filter(None, [self._method_of(found), " ".join([*found.notes, *faults])]))
        }

    def _method_of(self, found: dict[str, Interval]) -> str:
        """How some of the fit's intervals were found, in words."""
        words = " or ".join(sorted({each.method for each in found.values()})) + " intervals"
        if self.method in BOOTSTRAP_METHODS and isinstance(self.replicates, Replicates):
            return f"{words} from {len(self.replicates.estimates):,} replicates"
        return words


def _within_range(found: Interval) -> Interval:
    """An interval cut off where its target's range ends, which one that is symmetric may pass."""
    ends = np.asarray(ends_of(found.target.range))
    lower, upper = np.clip(jax.device_get([found.lower, found.upper]), *ends)
    if not (lower > found.lower or upper < found.upper):
        return found
    note = "Here it is cut off at the end of that range."
    return dataclasses.replace(found, lower=lower, upper=upper, notes=(*found.notes, note))
