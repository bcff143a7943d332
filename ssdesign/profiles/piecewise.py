"""A stress that follows straight lines."""

from collections.abc import Iterator

from jaxtyping import Float

from ..basics.component import REAL, number
from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..numerics.arrays import NDArray, Number, Numbers, namespace
from .base import Levels, Stress, step_at
from .straight import Straight


class Piecewise(Straight):
    """Straight lines from point to point, and the last stress from then on.

    Args:
        times: Two or more, in order and beginning at 0. A repeated time is a jump.
        stresses: The stress at each time. With several stress variables, each is a list.
    """

    times: Float[NDArray, "points"] = number(REAL, 1)
    stresses: Levels = number(REAL, (1, 2))

    def finish(self) -> None:
        if len(self.times) != len(self.stresses) or len(self.times) < 2 or not self.stresses.size:
            raise InputError(
                f"Piecewise needs two or more times, each with its stress, but got times {show(self.times)} "
                f"and stresses {show(self.stresses)}."
            )

    def requirements(self) -> Iterator[Requirement]:
        times = self.times
        yield Requirement(
            (times[0] == 0) & (times[1] > 0),
            lambda: (
                "Piecewise: times must begin at 0, once, so that all the exposure is known, "
                f"but got {show(times)}."
            ),
        )
        yield Requirement(
            (times[1:] >= times[:-1]).all() & (times[2:] > times[:-2]).all(),
            lambda: f"Piecewise: times must not fall, and only a jump repeats one, but got {show(times)}.",
        )

    @property
    def knots(self) -> Numbers:
        """The times after the first."""
        return self.times[1:]

    def stress(self, time: Number) -> Stress:
        return self.stresses_at(namespace(time).asarray(time, float)[None])[0]

    def stresses_at(self, times: Float[NDArray, "times"]) -> Levels:
        xp = namespace(self, times)
        knots, stresses, times = xp.asarray(self.times), xp.asarray(self.stresses), xp.asarray(times)
        before = step_at(knots, times)
        after = xp.minimum(before + 1, len(knots) - 1)
        length = knots[after] - knots[before]
        share = xp.where(length > 0, times - knots[before], 0.0) / xp.where(length > 0, length, 1.0)
        return stresses[before] + share.reshape((-1,) + (1,) * (stresses.ndim - 1)) * (
            stresses[after] - stresses[before]
        )
