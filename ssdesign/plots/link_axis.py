"""An axis of stress along which a link is a straight line."""

import functools
from typing import NamedTuple, Self

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..lifetimes.base import Lifetime
from ..lifetimes.model import parts_with_laws
from ..links.base import ByLevel, Link
from ..numerics.compilation import compiled
from ..profiles.base import Levels
from .canvas import levels

POINTS = 401
_REFINEMENTS = 4
_STRAIGHT = 1e-6  # of the axis
_TICKS, _TICK_GAPS, _TICK_SHIFT = 6, (0.08, 0.36), 0.04  # the last two in shares of the axis


class LinkAxis(NamedTuple):
    """Rising stresses at about equal distances, their places from 0 to 1, and the link that bends them."""

    stresses: np.ndarray
    places: np.ndarray
    link_name: str = ""

    @classmethod
    def of(cls, model: Lifetime, low: float, high: float) -> Self:
        """The axis of the first link that only falls or only rises. It is linear if there is none."""
        even, linear = np.linspace(0, 1, POINTS), np.linspace(low, high, POINTS)
        for link in (part.link for part in parts_with_laws(model).values()):
            stresses, places = linear, _places(link, linear)
            if places is not None and np.allclose(places, even, atol=_STRAIGHT, rtol=0):
                break
            for _ in range(_REFINEMENTS):
                if places is not None:
                    places = _places(link, stresses := np.interp(even, places, stresses))
            if places is not None:
                return cls(stresses, places, type(link).__name__)
        return cls(linear, even)

    def apply(self, ax: Axes) -> None:
        """Make this the horizontal axis."""
        if not self.link_name:
            ax.locator_params(axis="x", nbins=_TICKS)
            return
        forward = functools.partial(_along, self.stresses, self.places)
        ax.set_xscale("function", functions=(forward, functools.partial(_along, self.places, self.stresses)))
        ticks = self._ticks()
        ax.set_xticks(ticks, [levels(tick) for tick in ticks])
        ax.set_xlabel(f"{ax.get_xlabel()}, on the {self.link_name} scale")

    def _ticks(self) -> np.ndarray:
        """Equal steps of stress, unless they crowd; then the roundest stresses at about equal distances."""
        place = functools.partial(_along, self.stresses, self.places)
        ticks = np.asarray(MaxNLocator(_TICKS, steps=[1, 2, 2.5, 5]).tick_values(*self.stresses[[0, -1]]))
        ticks = ticks[(place(ticks) > -_STRAIGHT) & (place(ticks) < 1 + _STRAIGHT)]
        gaps = np.diff([0, *place(ticks), 1])
        if gaps.max() < _TICK_GAPS[1] and gaps[1:-1].min() > _TICK_GAPS[0]:
            return ticks

        def roundest(stress: float) -> float:
            rounded = (float(f"{stress:.{digits}g}") for digits in range(1, 18))
            inside = (each for each in rounded if self.stresses[0] <= each <= self.stresses[-1])
            return next(each for each in inside if abs(place(each) - place(stress)) < _TICK_SHIFT)

        return np.array([roundest(stress) for stress in self.stresses[:: POINTS // (_TICKS - 1)]])


def _places(link: Link, stresses: np.ndarray) -> np.ndarray | None:
    """The share of its whole change that the log scale has made at each stress; None if it turns or rests."""
    logs = np.asarray(_log_scales(link, stresses))
    if not (np.isfinite(logs).all() and (np.all(np.diff(logs) < 0) or np.all(np.diff(logs) > 0))):
        return None
    return (logs - logs[0]) / (logs[-1] - logs[0])


@compiled
def _log_scales(link: Link, stresses: Levels) -> ByLevel:
    return jax.vmap(link.log_scale)(stresses)


def _along(xs: np.ndarray, ys: np.ndarray, x: np.ndarray | float) -> np.ndarray:
    """The line through some points, continued past both ends for the margins."""
    right = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    return ys[right] + (x - xs[right]) * (ys[right] - ys[right - 1]) / (xs[right] - xs[right - 1])
