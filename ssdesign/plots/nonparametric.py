"""The share failed, estimated from censored data without any law."""

import numpy as np
from jaxtyping import Float

from ..observations.data import Data, coincide

_MOST_ITERATIONS, _SETTLED, _NO_MASS = 20_000, 1e-10, 1e-7


def plotting_positions(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """Times and the share failed at each, strictly between 0 and 1.

    Exact failures sit at the middle of their jump in the Kaplan-Meier estimate. With failures
    in intervals the estimate is Turnbull's, and is given at the ends of intervals, where it is defined.
    A unit that entered late is at risk only from then on.
    """
    entry, after, time, failed, count = _columns(data)
    if np.isnan(after).all():
        times, shares = _kaplan_meier(entry, time, failed, count)
    else:
        times, shares = _turnbull(entry, after, time, failed, count)
    drawable = (shares > _NO_MASS / 2) & (shares < 1 - _NO_MASS / 2) & (times > 0) & np.isfinite(times)
    return times[drawable], shares[drawable]


def aalen_johansen(
    data: Data, shares: Float[np.ndarray, "rows causes"]
) -> tuple[np.ndarray, Float[np.ndarray, "times causes"]]:
    """The times of failures and each cause's cumulative incidence by then. `shares` gives each row's causes.

    A failure in an interval is spread over it as the estimate itself spreads its cause, until the two
    agree. That is the nonparametric maximum of the likelihood, and exact times need one round.
    """
    entry, after, time, failed, count = _columns(data)
    lower = _lower_bounds(after, time, failed)
    weights = (count[:, None] * shares[np.asarray(data.count) > 0])[failed]
    # Each cell ends at one of these.
    stops = np.union1d(np.append(lower, time), entry)
    first, last = (np.searchsorted(stops, each[failed], side="right") for each in (lower, time))
    censored = np.bincount(np.searchsorted(stops, time), count * ~failed, len(stops))
    yet_to_enter = _yet_to_enter(entry, count, stops)

    masses = np.full((len(stops), shares.shape[1]), 1 / len(stops))
    for _ in range(_MOST_ITERATIONS):
        failures = np.column_stack(
            [_spread(own, weight, first, last) for own, weight in zip(masses.T, weights.T, strict=True)]
        )
        total = failures.sum(axis=1)
        drops = -np.diff(_survival(total, total + censored, yet_to_enter))
        masses, before = failures * (drops / np.where(total > 0, total, 1.0))[:, None], masses
        if np.max(abs(masses - before)) < _SETTLED:
            break
    ends = np.unique(last) - 1
    return stops[ends], np.cumsum(masses, axis=0)[ends]


def unwatched(data: Data, times: np.ndarray) -> np.ndarray:
    """For how long before each time no unit was at risk, so that the data say nothing."""
    if data.entry is None:
        return np.zeros(len(times))
    entry, time = (np.asarray(column)[np.asarray(data.count) > 0] for column in (data.entry, data.time))
    order = np.argsort(entry)
    reached = np.maximum.accumulate(np.append(0, time[order]))[:-1]
    gaps = np.append(0, np.cumsum(np.maximum(entry[order] - reached, 0)))
    return gaps[np.searchsorted(entry[order], times)]


def _columns(data: Data) -> tuple[np.ndarray, ...]:
    rows = np.asarray(data.count) > 0
    time, failed, count = (np.asarray(column)[rows] for column in (data.time, data.failed, data.count))
    after = np.full(len(time), np.nan) if data.after is None else np.asarray(data.after)[rows]
    entry = np.zeros(len(time)) if data.entry is None else np.asarray(data.entry)[rows]
    entry, after, time = _tied(np.stack([entry, np.maximum(after, entry), time]))
    return np.minimum(entry, np.nextafter(time, 0)), after, time, failed, count


def _tied(times: np.ndarray) -> np.ndarray:
    """Times that differ only by rounding made equal, since the estimates rest on their order."""
    distinct, place = np.unique(times, return_inverse=True)
    first = np.append(True, ~coincide(distinct[1:], distinct[:-1]))
    return distinct[first][np.cumsum(first) - 1][place].reshape(times.shape)


def _lower_bounds(after: np.ndarray, time: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """A time that each life exceeds."""
    return np.where(failed, np.where(after < time, after, np.nextafter(time, -np.inf)), time)


def _spread(masses: np.ndarray, weights: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The failures in each cell, if each weight is spread over its span of cells as the masses are."""
    totals, size = np.append(0, np.cumsum(masses)), len(masses)
    pulls = weights / np.where(totals[last] > totals[first], totals[last] - totals[first], np.inf)
    growth = np.cumsum(np.bincount(first, pulls, size + 1) - np.bincount(last, pulls, size + 1))[:-1]
    return np.maximum(masses * growth, 0.0)


def _yet_to_enter(entry: np.ndarray, count: np.ndarray, times: np.ndarray) -> np.ndarray:
    places = np.searchsorted(times, entry, side="right")
    return _from_here_on(np.bincount(places, count, len(times) + 1))[1:]


def _from_here_on(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts[::-1])[::-1]


def _survival(failures: np.ndarray, leaving: np.ndarray, yet_to_enter: np.ndarray) -> np.ndarray:
    """The product-limit estimate, before the first time and after each."""
    at_risk = np.maximum(_from_here_on(leaving) - yet_to_enter, failures)
    surviving = 1 - failures / np.where(at_risk > 0, at_risk, 1.0)
    # If all of an early few fail, an estimate of zero would silence every unit that enters later.
    least = np.where(yet_to_enter > 0, 1 / (np.e * np.maximum(at_risk, 1)), 0.0)
    return np.cumprod(np.append(1, np.maximum(surviving, least)))


def _kaplan_meier(
    entry: np.ndarray, time: np.ndarray, failed: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    times, place = np.unique(time, return_inverse=True)
    failures = np.bincount(place, count * failed)
    survival = _survival(failures, np.bincount(place, count), _yet_to_enter(entry, count, times))
    return times[failures > 0], 1 - ((survival[:-1] + survival[1:]) / 2)[failures > 0]


def _turnbull(
    entry: np.ndarray, after: np.ndarray, time: np.ndarray, failed: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Every life lies in (lower, upper].
    lower, upper = _lower_bounds(after, time, failed), np.where(failed, time, np.inf)
    # Mass can lie only where a lower bound is followed at once by an upper one, or by an entry.
    closing = np.union1d(upper, entry)
    edges = np.union1d(lower, closing)
    innermost = np.isin(edges[:-1], lower) & np.isin(edges[1:], closing)
    starts, stops = edges[:-1][innermost], edges[1:][innermost]
    spans = np.column_stack([np.searchsorted(starts, lower), np.searchsorted(stops, upper, side="right")])
    spans, place = np.unique(spans, axis=0, return_inverse=True)
    weights, (first, last), size = np.bincount(place.ravel(), count), spans.T, len(stops)
    yet_to_enter = _yet_to_enter(entry, count, stops)

    masses = np.full(size, 1 / size)
    for _ in range(_MOST_ITERATIONS):
        failures = _spread(masses, weights, first, last)
        masses, before = -np.diff(_survival(failures, failures, yet_to_enter)), masses
        if np.max(abs(masses - before)) < _SETTLED:
            break
    exact = starts == np.nextafter(stops, -np.inf)
    shares = np.cumsum(masses) - exact * masses / 2
    return stops[masses > _NO_MASS], shares[masses > _NO_MASS]
