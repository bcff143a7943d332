"""The share failed, estimated from censored data without any law."""

import numpy as np

from ..data import Data

_MOST_ITERATIONS, _SETTLED, _NO_MASS = 20_000, 1e-10, 1e-7


def plotting_positions(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """Times and the share failed at each, strictly between 0 and 1.

    Exact failures sit at the middle of their jump in the Kaplan-Meier estimate. With failures
    in intervals the estimate is Turnbull's, and is given at the ends of intervals, where it is defined.
    """
    rows = np.asarray(data.count) > 0
    time, failed, count = (np.asarray(column)[rows] for column in (data.time, data.failed, data.count))
    after = np.full(len(time), np.nan) if data.after is None else np.asarray(data.after)[rows]
    if np.isnan(after).all():
        times, shares = _kaplan_meier(time, failed, count)
    else:
        times, shares = _turnbull(after, time, failed, count)
    drawable = (shares > _NO_MASS / 2) & (shares < 1 - _NO_MASS / 2) & (times > 0) & np.isfinite(times)
    return times[drawable], shares[drawable]


def _kaplan_meier(time: np.ndarray, failed: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times, place = np.unique(time, return_inverse=True)
    failures = np.bincount(place, count * failed)
    at_risk = np.cumsum(np.bincount(place, count)[::-1])[::-1]
    survival = np.cumprod(np.append(1, 1 - failures / at_risk))
    return times[failures > 0], 1 - ((survival[:-1] + survival[1:]) / 2)[failures > 0]


def _turnbull(
    after: np.ndarray, time: np.ndarray, failed: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Every life lies in (lower, upper].
    lower = np.where(failed, np.where(after < time, after, np.nextafter(time, -np.inf)), time)
    upper = np.where(failed, time, np.inf)
    # Mass can lie only where a lower bound is followed at once by an upper one.
    edges = np.union1d(lower, upper)
    innermost = np.isin(edges[:-1], lower) & np.isin(edges[1:], upper)
    starts, stops = edges[:-1][innermost], edges[1:][innermost]
    spans = np.column_stack([np.searchsorted(starts, lower), np.searchsorted(stops, upper, side="right")])
    spans, place = np.unique(spans, axis=0, return_inverse=True)
    weights, (first, last), size = np.bincount(place.ravel(), count) / count.sum(), spans.T, len(stops)

    masses = np.full(size, 1 / size)
    for _ in range(_MOST_ITERATIONS):
        totals = np.append(0, np.cumsum(masses))
        pulls = weights / (totals[last] - totals[first])
        growth = np.cumsum(np.bincount(first, pulls, size + 1) - np.bincount(last, pulls, size + 1))[:-1]
        masses, before = masses * growth, masses
        if np.max(abs(masses - before)) < _SETTLED:
            break
    exact = starts == np.nextafter(stops, -np.inf)
    shares = np.cumsum(masses) - exact * masses / 2
    return stops[masses > _NO_MASS], shares[masses > _NO_MASS]
