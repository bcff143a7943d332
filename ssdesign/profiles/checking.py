"""Finding what is wrong with a stress profile before a plan or a fit depends on it."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError, enforce
from ..basics.text import show
from ..basics.tracing_errors import explaining_errors
from ..numerics.arrays import Numbers
from ..numerics.compilation import compiled
from ..numerics.jumps import jumps_of, unlisted
from .base import Profile, knots_in_order
from .cyclic import Cyclic

_FIRST_TIME, _LAST_TIME, _TIMES = 1e-6, 1e6, 2001
_ABSURD = 1e100  # a stress that has grown so far is past any test
_NOTICEABLE = 1e-7  # a jump, as a share of the stress; a bend, as that share over the time so far


def check_profile(profile: Profile, until: float = np.inf) -> None:
    """Raise unless the stress is a finite number that jumps and bends only at its knots."""
    if isinstance(profile, Cyclic):
        return check_profile(profile.profile, min(until, float(profile.period)))
    with explaining_errors(profile, "stress"):
        result = eqx.filter_eval_shape(lambda own, time: own.stress(time), profile, np.ones(()))
    if not isinstance(result, int | float | list | tuple) and len(getattr(result, "shape", (0, 0))) > 1:
        raise InputError(f"{profile}: stress must return a number or a list of them, but returned {result}.")
    enforce([knots_in_order(profile)])
    pieces = np.asarray(profile.pieces)
    last = until if until < np.inf else max(_LAST_TIME, 2 * pieces[pieces < np.inf].max())
    grid = np.geomspace(min(_FIRST_TIME, _FIRST_TIME * last), last, _TIMES)
    stresses, slopes = np.asarray(_stresses_and_slopes(profile, grid))
    plausible = np.cumsum(np.any(abs(stresses) > _ABSURD, axis=1)) == 0
    plausible[0] = True
    for name, values in (("stress", stresses), ("the slope of stress", slopes)):
        for time in grid[plausible & ~np.isfinite(values).all(axis=1)][:1]:
            raise InputError(
                f"{profile}: {name} is not finite at time {show(time, 4)}. Look for the log or root of a "
                "negative number, in both branches of any jnp.where. If the test ends first, check the plan."
            )
    for variable in range(stresses.shape[1]):
        size = abs(stresses[1:, variable]) + np.max(abs(stresses[plausible, variable]).clip(max=1.0))
        least = np.where(plausible[1:], _NOTICEABLE * size, np.inf)
        _check_smoothness(profile, grid, variable, least)


def _check_smoothness(profile: Profile, grid: Numbers, variable: int, least: Numbers) -> None:
    for order, (flaw, bound) in enumerate([("stress jumps", least), ("its slope jumps", least / grid[1:])]):

        def values(times: Numbers, order: int = order) -> Numbers:
            return np.asarray(_stresses_and_slopes(profile, times))[order, :, variable]

        if jump := unlisted(jumps_of(values, grid, bound), np.asarray(profile.pieces)):
            raise InputError(
                f"{profile}: {flaw} from {show(jump.before, 6)} to {show(jump.after, 6)} at time "
                f"{show(jump.place, 7)}, which is no knot. List such times as knots, or if the profile "
                "repeats, give one period to ss.profiles.Cyclic."
            )


@compiled
def _stresses_and_slopes(profile: Profile, times: Numbers) -> Float[Array, "2 times variables"]:
    both = jax.jvp(profile.stresses_at, (times,), (jnp.ones_like(times),))
    return jnp.stack(both).reshape(2, len(times), -1)
