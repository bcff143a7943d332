"""The base of all stress profiles: give the stress at one time, and the rest is derived."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from ..basics.component import Component
from ..basics.errors import InputError, Requirement, vouched
from ..basics.text import show
from ..basics.tracing_errors import explaining_errors
from ..numerics.arrays import NDArray, Number, Numbers, Scalar, namespace, sums_before, weighted_sum
from ..numerics.gauss import unit_gauss
from ..numerics.user_code import is_ours

Stress: TypeAlias = Float[NDArray, "*variables"]
Levels: TypeAlias = Float[NDArray, "levels *variables"]
ByStep: TypeAlias = Float[Array, "steps"]
ByNode: TypeAlias = Float[Array, "steps nodes"]
ByRow: TypeAlias = Float[Array, "*rows"]
StepIndex: TypeAlias = Int[NDArray, "*rows"]

EACH_STEP: StepIndex = np.s_[:, None]
"""In place of step numbers, for times that have one row a step."""

ROUNDING = 1e-12
"""The share by which a sum of durations may miss a knot or the end."""

UNRESOLVED = (
    "The integration of the exposure failed its own check. If the profile jumps, bends or swings, or life "
    "changes very steeply along it, list more times as its knots; if it repeats, give one period to "
    "ss.profiles.Cyclic."
)

_MISSED = 1e-6  # the share by which an integral may differ from a finer one
_JUST_AFTER = 1e-6  # the share of a step that stands for its start, where the stress may have no scale
_STAIRS = np.array([_JUST_AFTER, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0])  # shares of a step
_FEW_STEPS = 24  # with which every time is compared; among more it is searched for, to spare memory
_VALUES_AT_ONCE = 2**20  # of an integrand; more are added node by node, to spare memory
_IN_A_GAP = 3  # nodes between two instants that lie close


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Resolution:
    """How an integral up to some instants is taken."""

    nodes: int  # in each smooth piece
    dense: bool = False  # whether each step's instants rise closely, so that one integral carries on the last


THOROUGH = Resolution(40)
FINER = Resolution(61)  # to check that against
ROUGH = Resolution(6)  # enough to place integration nodes, and to rank plans


class Instant(NamedTuple):
    """Points in a test: the step, and the time since it began.

    Where `used` is false a point is padding, and is moved to where no derivative can be NaN.
    """

    step: StepIndex
    elapsed: ByRow
    used: Bool[Array, "*rows"] | None = None
    resolution: Resolution = THOROUGH

    def only(self, used: Bool[Array, "*rows"]) -> "Instant":
        """These points, with all others made padding."""
        return self._replace(used=used)

    def guarded(self, values: ByRow, harmless: ArrayLike = 1.0) -> ByRow:
        """Values at these points, with a harmless one at the padding."""
        return values if self.used is None else jnp.where(self.used, values, harmless)


class Profile(Component):
    """The base of all profiles, which give the stress over the time of a test.

    A subclass declares its fields and defines `stress`.

    Attributes:
        knots: The positive times, in order, at which the stress jumps or bends; by default none. It may be a
            property. The time from one knot to the next counts as a step.
    """

    _example: ClassVar[str] = "ss.Ramp(start=20, rate=0.5, ceiling=60)"

    knots: ClassVar[Numbers] = ()
    """The positive times, in order, at which the stress jumps or bends. It may be a property."""

    _resolution: ClassVar[Resolution | None] = None  # set on a copy, by `_integrated_with`

    def __check_init__(self) -> None:
        # The shipped profiles give their stresses by other methods, which would pass such a formula by.
        first = next(kind for kind in type(self).__mro__ if {"stress", "stresses_at"} & vars(kind).keys())
        if "stresses_at" not in vars(first) and type(self).stresses_at is not Profile.stresses_at:
            raise InputError(
                f"{first.__name__} overrides the stress of a profile whose other methods would ignore that. "
                "Subclass ss.Profile, and hold the other profile as a field."
            )

    @abstractmethod
    def stress(self, time: Number) -> Stress:
        """The stress at one time.

        Args:
            time: The time since the test began. A knot belongs to the earlier step.

        Returns:
            A number, or an array with one for each stress variable.
        """

    @property
    def step_stresses(self) -> Levels | None:
        """The stress in each step if it is constant there, which spares all integration; otherwise None."""
        return None

    @property
    def set_points(self) -> Levels | None:
        """The stress that each step is set to, if the knots are change times that a plan chooses."""
        return self.step_stresses

    @property
    def _may_hide_knots(self) -> bool:
        """Whether the stress is a user's formula, which may jump or bend where it does not say so."""
        return not is_ours(type(self).stress)

    @property
    def bends(self) -> Float[NDArray, "bends"]:
        """Times within steps at which the stress is not smooth."""
        return np.zeros(0)

    @property
    def cycle(self) -> Float[NDArray, "edges"] | None:
        """If the profile repeats, the edges of the smooth pieces of its first cycle."""
        return None

    @property
    def pieces(self) -> Float[NDArray, "pieces"]:
        """When each smooth piece begins."""
        xp = namespace(self.starts, self.bends)
        return xp.sort(xp.concatenate([self.starts, self.bends])) if len(self.bends) else self.starts

    @property
    def starts(self) -> Float[NDArray, "steps"]:
        """When each step begins."""
        xp = namespace(self.knots)
        return xp.concatenate([np.zeros(1), xp.asarray(self.knots, float)])

    def stresses_at(self, times: Float[NDArray, "times"]) -> Levels:
        """The stress at each of several times."""
        with explaining_errors(self, "stress"):
            return jax.vmap(lambda time: jnp.asarray(self.stress(time), float))(jnp.asarray(times, float))

    def stress_at(self, time: Scalar) -> Stress:
        """`stress`, as an array whatever the formula returns."""
        return self.stresses_at(time[None])[0]

    def staircase(self, until: Number) -> tuple[Float[NDArray, "levels"], Levels]:
        """The starts and stresses of constant steps that roughly follow the profile until a time."""
        xp = namespace(self, until, self.knots)
        edges = xp.minimum(xp.append(self.starts, until), until)
        stops = (edges[:-1, None] + xp.diff(edges)[:, None] * _STAIRS[None, :]).ravel()
        starts = xp.append(0.0, stops[:-1])
        return starts, self.stresses_at((starts + stops) / 2)

    def _staircase_reached(self, until: Number) -> tuple[Float[NDArray, "levels"], Levels]:
        """The same for a test that was over by that time, perhaps within its first cycle."""
        return self.staircase(until)

    def integral(self, function: Callable[[Stress], Scalar], at: Instant | Numbers) -> ByRow:
        """The integral over time of a function of the stress, as a `Lifetime` of your own needs it.

        Args:
            function: From one stress to one number.
            at: The time, or an array of times, up to which to integrate from the start of the test.

        Returns:
            An integral for each time.

        Raises:
            InputError: If it cannot be taken accurately. Under `jit` and `vmap` it is NaN instead.
        """
        pieces = self.in_pieces(at)
        found = self._integral(function, pieces)
        if isinstance(at, Instant) or self._resolution is not None or self.step_stresses is not None:
            return found  # it is exact, or the caller checks it
        finer = pieces._replace(resolution=FINER)
        size = self._integral(lambda stress: abs(function(stress)), finer)
        missed = abs(self._integral(function, finer) - found) > _MISSED * size
        return vouched(found, [Requirement(~missed, lambda: UNRESOLVED)])

    def _integral(self, function: Callable[[Stress], Scalar], at: Instant) -> ByRow:
        """`integral`, up to instants that are counted in smooth pieces."""
        starts = jnp.asarray(self.pieces)
        roots, weights = unit_gauss(at.resolution.nodes)
        # Nodes crowd towards a piece's start, where a ramp from zero is not smooth and a lag does its work.
        crowded = roots**2, 2 * roots * weights

        def over(start: ByRow, length: ByRow, rule: tuple[Numbers, Numbers] = crowded) -> ByRow:
            # No stress is read at the very start of the test, where it may have no scale.
            reach = jnp.where((length > 0) | (start > 0), length, 1.0)
            power = self._crowding(function, start, reach) if at.resolution in (THOROUGH, FINER) else None

            def values_at(shares: Numbers) -> ByRow:
                shares = shares.reshape((-1,) + (1,) * length.ndim)
                stretch = 1.0 if power is None else jnp.exp((power[None] - 1) * jnp.log(shares))
                times = start[None] + reach[None] * (shares * stretch)
                values = jax.vmap(function)(self.stresses_at(times.ravel())).reshape(times.shape)
                return values if power is None else values * (power[None] * stretch)

            if length.size * len(rule[0]) <= _VALUES_AT_ONCE:
                return length * weighted_sum(rule[1], values_at(rule[0]))

            @jax.checkpoint
            def add(total: ByRow, node: tuple[Scalar, Scalar]) -> tuple[ByRow, None]:
                return total + node[1] * values_at(node[0])[0], None

            return length * jax.lax.scan(add, jnp.zeros_like(reach), rule)[0]

        before = sums_before(jnp.append(over(starts[:-1], jnp.diff(starts)), 0.0))[at.step]
        start, elapsed = jnp.broadcast_arrays(starts[at.step], at.elapsed)
        if not at.resolution.dense:
            return before + over(start, at.guarded(elapsed, 0.0))
        elapsed = elapsed if at.used is None else jnp.where(at.used.any(axis=1, keepdims=True), elapsed, 0.0)
        gaps = over(start[:, 1:] + elapsed[:, :-1], jnp.diff(elapsed), unit_gauss(_IN_A_GAP))
        return before + jnp.cumsum(jnp.append(over(start[:, :1], elapsed[:, :1]), gaps, axis=1), axis=1)

    def _crowding(self, function: Callable[[Stress], Scalar], start: ByRow, length: ByRow) -> ByRow | None:
        """The power of their shares that moves the nodes to where an integrand needs them, if it is known."""
        return None

    def _integrated_with(self, resolution: Resolution) -> Self:
        """A copy for a user's formula, whose caller chooses the nodes of its integrals, and checks them."""
        return self.unchecked(_resolution=self._resolution or resolution)

    def in_pieces(self, at: Instant | Numbers) -> Instant:
        """Instants or times, counted from the start of their smooth piece."""
        if not isinstance(at, Instant):
            return instant_at(self.pieces, jnp.asarray(at, float), self._resolution or THOROUGH)
        if not len(self.bends):
            return at
        return instant_at(self.pieces, self.time_of(at))._replace(
            used=at.used, resolution=Resolution(at.resolution.nodes)
        )

    def time_of(self, at: Instant) -> ByRow:
        """The time since the start of the test."""
        return jnp.asarray(self.starts)[at.step] + at.elapsed


def step_at(starts: Float[NDArray, "steps"], time: Numbers) -> StepIndex:
    """The step in which each time lies. A knot belongs to the earlier step."""
    if len(starts) > _FEW_STEPS:
        return namespace(starts, time).searchsorted(starts[1:], time)
    return (time[..., None] > starts[1:].reshape((1,) * time.ndim + (-1,))).sum(axis=-1)


def instant_at(starts: Float[NDArray, "steps"], time: ByRow, resolution: Resolution = THOROUGH) -> Instant:
    """Times since the start of the test, as instants."""
    step = step_at(starts, time)
    return Instant(step, time - jnp.asarray(starts)[step], None, resolution)


def knots_in_order(profile: Profile) -> Requirement:
    """The requirement that a profile's knots divide time into steps."""
    starts = profile.starts
    return Requirement(
        (starts[1:] >= starts[:-1]) & (starts[1:] > 0) & (starts[1:] < np.inf),
        lambda: (
            f"{type(profile).__name__}: knots must be positive, finite and in order, "
            f"but got {show(starts[1:])}."
        ),
    )
