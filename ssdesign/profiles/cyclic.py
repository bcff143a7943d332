"""A stress that repeats."""

from collections.abc import Callable, Iterator

import jax.numpy as jnp
from jaxtyping import Float

from ..basics.component import POSITIVE, number
from ..basics.errors import InputError, Requirement, expect
from ..numerics.arrays import NDArray, Number, Numbers, Scalar, namespace
from .base import ByRow, Instant, Levels, Profile, Resolution, Stress, instant_at, knots_in_order, step_at

_LOST = 1e-6  # of a period, to the rounding of a time
_COUNTED_OFF = 1e-15  # of a time, to the rounding of its phase


class Cyclic(Profile):
    """The first period of a profile, repeated for ever. More cycles cost no more.

    Args:
        profile: Any profile that does not repeat already.
        period: The length of a cycle.
    """

    profile: Profile
    period: Number = number(POSITIVE)

    def finish(self) -> None:
        expect(
            self.profile,
            Profile,
            "Cyclic: profile",
            "ss.profiles.Piecewise(times=[0, 12, 24], stresses=[20, 60, 20])",
        )
        if self.profile.cycle is not None:
            raise InputError(
                "Cyclic: the profile repeats already. Write one whole period of it as a Piecewise."
            )

    def requirements(self) -> Iterator[Requirement]:
        yield knots_in_order(self.profile)

    @property
    def cycle(self) -> Float[NDArray, "edges"]:
        xp = namespace(self)
        return xp.append(
            xp.where(self.profile.pieces < self.period, self.profile.pieces, self.period), self.period
        )

    @property
    def _may_hide_knots(self) -> bool:
        return self.profile._may_hide_knots

    def stress(self, time: Number) -> Stress:
        return self.profile.stress(self._phase(time))

    def stresses_at(self, times: Float[NDArray, "times"]) -> Levels:
        return self.profile.stresses_at(self._phase(times))

    def staircase(self, until: Number) -> tuple[Float[NDArray, "levels"], Levels]:
        # One cycle, stretched: each stress keeps its share of the time.
        starts, stresses = self.profile.staircase(self.period)
        return starts * (until / self.period), stresses

    def _staircase_reached(self, until: Number) -> tuple[Float[NDArray, "levels"], Levels]:
        seen = jnp.minimum(until, self.period)
        starts, stresses = self.profile.staircase(seen)
        return starts * (until / seen), stresses

    def _integral(self, function: Callable[[Stress], Scalar], at: Instant) -> ByRow:
        cycles, phase = self._cycles_and_phase(at.guarded(self.time_of(at), 0.0))
        whole, rest = (
            self.profile.integral(
                function, instant_at(self.profile.starts, time, Resolution(at.resolution.nodes))
            )
            for time in (jnp.asarray(self.period), phase)
        )
        return cycles * whole + rest

    def _phase(self, time: Numbers) -> Numbers:
        """The time within its cycle. Counting off the cycles must not round it past a jump."""
        xp = namespace(self, time)
        phase = xp.asarray(self._cycles_and_phase(time)[1])
        edges = xp.asarray(self.cycle)
        edge = edges[step_at(edges, phase)]
        on_edge = (phase - edge <= _COUNTED_OFF * time) & (time > self.period)
        return xp.where(on_edge, xp.where(edge > 0, edge, self.period), phase)

    def _cycles_and_phase(self, time: Numbers) -> tuple[Numbers, Numbers]:
        """The whole cycles before a time, and the rest. The end of a cycle belongs to it."""
        xp = namespace(self, time)
        cycles = xp.maximum(xp.ceil(time / self.period) - 1, 0)
        phase = time - cycles * self.period
        # Far out, rounding is coarser than a period, and any phase will do.
        return cycles, xp.where((phase >= 0) & (phase <= self.period * (1 + _LOST)), phase, self.period)
