"""Notes on how an estimated life depends on stress, within the tested stresses and beyond them."""

from collections.abc import Iterator

import jax
import numpy as np

from ...basics.text import MISPRINT, show
from ...criteria.targets import Target
from ...lifetimes.base import Lifetime
from ...lifetimes.model import parts_with_laws
from ...lifetimes.scales import log_scales
from ...numerics.arrays import is_concrete
from ...numerics.compilation import compiled
from ...profiles.base import Levels, Profile
from .estimate import Analysis

# How far past the tested stresses is far: in widths of their range as the link sees it, or in life.
_FAR_MILDER, _FAR_HARSHER, _FAR_FACTOR = 6.0, 2.0, 1e6

_log_scales = compiled(log_scales)


def acceleration_notes(model: Lifetime, tested: Levels) -> Iterator[str]:
    """A note for each range of the tested stresses in which fitted life rises."""
    for cause, part in model._parts.items():
        life = "Fitted life" + f" to the cause {cause!r}" * bool(cause)
        for low, high in _rises(part, tested):
            yield (
                f"{life} rises with stress, from {show(low, 6)} to {show(high, 6)}, so the data show no "
                "acceleration there. Unless that is chance, check the order of the stresses and plans."
            )


def extrapolation_notes(fit: Analysis, target: Target) -> tuple[str, ...]:
    """A note if a target's stress is so far from the tested ones that it may be in another unit."""
    stress = getattr(target, "stress", None)
    if not (fit._has_estimates and is_concrete(target)) or (used := _stresses_in_use(stress)) is None:
        return ()
    tested = fit._observations.tested()
    if used.shape[1:] != tested.shape[1:]:
        return ()
    for part in fit.model._parts.values():
        seen, wanted = np.split(np.asarray(_log_scales(part, np.concatenate([tested, used]))), [len(tested)])
        milder, harsher = wanted.min() - seen.max(), seen.min() - wanted.min()
        width = np.ptp(seen) if np.ptp(seen) > MISPRINT else np.inf
        widths = max(milder / _FAR_MILDER, harsher / _FAR_HARSHER)
        if widths > width or max(milder, harsher) > np.log(_FAR_FACTOR):
            return (
                f"The stress {show(used[wanted.argmin()], 6)} lies far outside the tested stresses, "
                f"{show(tested.min(axis=0), 6)} to {show(tested.max(axis=0), 6)}. Check that it is in their "
                "unit. The limits do not allow for the link being wrong out there.",
            )
    return ()


def _stresses_in_use(stress: object) -> Levels | None:
    """None where the stress has no settled range, as on a ramp."""
    if not isinstance(stress, Profile):
        return np.asarray(stress)[None] if isinstance(stress, np.ndarray | jax.Array) else None
    if stress.cycle is not None:
        return np.asarray(stress.staircase(stress.cycle[-1])[1])
    return None if stress.set_points is None else np.asarray(stress.set_points)


def _rises(model: Lifetime, tested: Levels) -> Iterator[Levels]:
    """Two stresses between which the scale rises: for the one stress variable, or for each of several."""
    if tested.ndim == 1:
        paths = [tested]
    elif all(each.link.interpolates for each in parts_with_laws(model).values()):
        lowest, highest = tested.min(axis=0), tested.max(axis=0)
        # A variable that is only 0 or 1 names a supplier or a lot, and is no stress.
        moved = np.eye(len(lowest), dtype=bool)[~np.isin(tested, (0, 1)).all(axis=0)]
        paths = [np.stack([lowest, np.where(own, highest, lowest)]) for own in moved]
    else:
        paths = []
    for path in paths:
        rising = np.diff(np.asarray(_log_scales(model, path))) > MISPRINT
        if rising.any():
            first = rising.argmax()
            yield path[[first, first + np.append(rising[first:], False).argmin()]]
