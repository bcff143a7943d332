"""A stress that rises steadily."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from ..basics.component import REAL, Range, number
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..numerics.arrays import NDArray, Number, Numbers, namespace
from .base import Levels, Stress
from .straight import Straight

_RATE = Range("at least 0 and finite", lambda rate: (rate >= 0) & (rate < np.inf))


class Ramp(Straight):
    """A stress that rises steadily: stress = start + rate × time.

    With several stress variables each argument is a list, and a rate of 0 keeps a variable constant.

    Args:
        start: The stress at time 0.
        rate: The rise per unit of time, which is positive.
        ceiling: A stress above `start`, which is held once it is reached. By default there is none.
    """

    start: Stress = number(REAL, (0, 1))
    rate: Stress = number(_RATE, (0, 1))
    ceiling: Stress = number(REAL, (0, 1), default=None)

    def finish(self) -> None:
        if len({each.shape for each in (self.start, self.rate, self.ceiling) if each is not None}) > 1:
            raise InputError(f"{self} must give a start, a rate and any ceiling for each stress variable.")

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(
            (self.rate > 0).any(), lambda: f"Ramp: rate must be positive, but got {show(self.rate)}."
        )
        if self.ceiling is not None:
            yield Requirement(
                (self.ceiling > self.start) | ((self.ceiling == self.start) & (self.rate == 0)),
                lambda: f"Ramp: ceiling={show(self.ceiling)} must lie above start={show(self.start)}.",
            )

    @property
    def knots(self) -> Numbers:
        """When each variable reaches its ceiling."""
        if self.ceiling is None:
            return ()
        xp, rises = namespace(self), self.rate > 0
        times = xp.where(rises, (self.ceiling - self.start) / xp.where(rises, self.rate, 1.0), 0.0)
        return times[None] if not times.ndim else xp.sort(xp.where(rises, times, times.max()))

    def stress(self, time: Number) -> Stress:
        return self.stresses_at(namespace(time).asarray(time, float)[None])[0]

    def stresses_at(self, times: Float[NDArray, "times"]) -> Levels:
        rising = self.start[None] + self.rate[None] * times.reshape((-1,) + (1,) * self.rate.ndim)
        if self.ceiling is None:
            return rising
        return namespace(self, times).where(rising < self.ceiling[None], rising, self.ceiling[None])
