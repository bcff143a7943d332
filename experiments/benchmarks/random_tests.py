"""Random life tests with their log-likelihood, written by hand in NumPy for `maxima.py`.

With z = shape × log(exposure), the parameters are z at one typical moment of the test, the link's slope as a
multiple of the true one, and the log of the shape. In these the likelihood has no narrow, bent valleys. Every
formula takes complex parameters, which gives derivatives without cancellation.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from scipy import special

INVERSE_BOLTZMANN, FREEZING = 11604.518, 273.15
_NODES, _WEIGHTS = special.roots_sh_legendre(40)


def _softplus(z):
    positive = z.real > 0
    return np.where(positive, z, 0) + special.log1p(np.exp(np.where(positive, -z, z)))


def _log_one_less(log_chance):
    far = log_chance.real < -1
    return np.where(far, special.log1p(-np.exp(log_chance)), np.log(-special.expm1(log_chance)))


# In z: the log survival, the log density and the quantile.
LAWS = {
    "Weibull": (lambda z: -np.exp(z), lambda z: z - np.exp(z), lambda p: np.log(-np.log1p(-p))),
    "LogNormal": (lambda z: special.log_ndtr(-z), lambda z: -(z**2 + np.log(2 * np.pi)) / 2, special.ndtri),
    "LogLogistic": (lambda z: -_softplus(z), lambda z: z - 2 * _softplus(z), special.logit),
    "Frechet": (
        lambda z: _log_one_less(-np.exp(-z)),
        lambda z: -z - np.exp(-z),
        lambda p: -np.log(-np.log(p)),
    ),
}


def harshness(link, stress):
    """What the link's slope multiplies in the log of the rate of ageing."""
    return np.log(stress) if link == "InversePower" else -INVERSE_BOLTZMANN / (stress + FREEZING)


class History(NamedTuple):
    """Straight pieces of stress, which repeat after the last."""

    durations: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def until(self, times):
        """For each time, a row of pieces: the whole ones, with all their repeats, then the unfinished one."""
        edges = np.append(0, np.cumsum(self.durations))
        cycles = np.maximum(np.ceil(times / edges[-1] - 1e-12) - 1, 0)
        phase = times - cycles * edges[-1]
        piece = np.sum(phase[:, None] > edges[None, 1:-1] * (1 + 1e-14), axis=1)
        whole = (cycles[:, None] + (np.arange(len(self.first))[None] < piece[:, None])) * self.durations
        elapsed = phase - edges[piece]
        reached = self.first[piece] + (self.last - self.first)[piece] * elapsed / self.durations[piece]
        return np.c_[whole, elapsed], np.append(self.first, self.first[piece]), np.append(self.last, reached)


class Ageing(NamedTuple):
    """A link, with the harshness at which its scale is given and the range that its slope spans."""

    link: str
    reference: float
    span: float

    def log_rate(self, slope, stress):
        return np.multiply.outer(slope, (harshness(self.link, stress) - self.reference) / self.span)

    def log_mean_rate(self, slope, first, last):
        """Over straight pieces, for each of several slopes."""
        if np.array_equal(first, last):
            return self.log_rate(slope, first)
        if self.link == "Arrhenius":
            # Under a steep slope only the stretch next to the fastest ageing counts.
            rising = (slope.real[:, None] > 0) == (last > first)
            fast, slow = np.where(rising, last, first), np.where(rising, first, last)
            fall = abs(self.log_rate(slope.real, last) - self.log_rate(slope.real, first))
            share = 1 / np.maximum(fall / 60, 1)
            stresses = fast[..., None] + (share * (slow - fast))[..., None] * _NODES
            rates = slope[:, None, None] * (harshness(self.link, stresses) - self.reference) / self.span
            return _log_sum(rates, _WEIGHTS) + np.log(share)
        high, power = np.maximum(first, last), slope[:, None] / self.span + 1
        fall = np.log(np.minimum(first, last) / high)
        share = np.where(np.isinf(fall), np.where(power.real > 0, 1, np.nan), -special.expm1(power * fall))
        return self.log_rate(slope, high) + np.log(np.where(fall == 0, 1, share / power / -np.expm1(fall)))

    def log_exposure(self, slope, pieces):
        """At unit scale, for each slope and each row of `History.until`."""
        spent, first, last = pieces
        means, count = self.log_mean_rate(slope, first, last), spent.shape[1] - 1
        whole = np.broadcast_to(means[:, None, :count], (len(slope), len(spent), count))
        return _log_sum(np.concatenate([whole, means[:, count:, None]], axis=2), spent)

    def time_at(self, history, log_exposures, end):
        """When exposures are reached under the true slope, by bisection; `end` if they are not."""
        low, high = np.full(len(log_exposures), np.log(end) - 80), np.full(len(log_exposures), np.log(end))
        for _ in range(42):
            middle = (low + high) / 2
            early = self.log_exposure(np.ones(1), history.until(np.exp(middle)))[0] < log_exposures
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.exp(high)


def _log_sum(logs, weights):
    logs = np.where(weights > 0, logs, -np.inf)
    top = logs.real.max(axis=-1)
    return top + np.log(np.sum(weights * np.exp(logs - top[..., None]), axis=-1))


class Group(NamedTuple):
    """Units on one history. Failures are exact, or lie between `after` and `times`."""

    history: History
    end: float
    times: np.ndarray
    after: np.ndarray | None
    survivors: int


@dataclasses.dataclass
class LifeTest:
    """A test that was run, and the truth that it was drawn from."""

    kind: str
    law: str
    ageing: Ageing
    groups: list[Group]
    log_scale: float  # the true one, at the highest stress
    shape: float

    @property
    def truth(self):
        return self.point(self.log_scale, 1.0, self.shape)

    @functools.cached_property
    def _typical(self):
        group = max(self.groups, key=lambda own: len(own.times))
        return group.history.until(np.median(np.append(group.times, group.end), keepdims=True))

    def point(self, log_scale, slope, shape):
        """The parameters of a model that has this log scale at the highest stress."""
        log_exposure = self.ageing.log_exposure(np.array([slope]), self._typical)[0, 0]
        return np.array([shape * (log_exposure - log_scale), slope, np.log(shape)])

    def is_representable(self, point):
        """Whether the shape is below 10⁵, and the exposure at each failure is within e^±300."""
        own = [self.ageing.log_exposure(point[1:2], each.history.until(each.times)) for each in self.groups]
        away = np.concatenate(own, axis=1) - self.ageing.log_exposure(point[1:2], self._typical)
        return np.exp(point[2]) < 1e5 and abs(away + point[0] / np.exp(point[2])).max() < 300

    def log_likelihood(self):
        """A function of points, one in each row."""
        log_survival, log_density, _ = LAWS[self.law]
        moments = [np.r_[own.end, own.times, () if own.after is None else own.after] for own in self.groups]
        pieces = [
            own.history.until(np.where(times > 0, times, own.end))
            for own, times in zip(self.groups, moments, strict=True)
        ]

        def of_group(points, typical, group, own):
            slope, log_shape = points[:, 1], points[:, 2:]
            log_exposure = self.ageing.log_exposure(slope, own)
            z = points[:, :1] + np.exp(log_shape) * (log_exposure - typical)
            total = group.survivors * log_survival(z[:, 0]) if group.survivors else 0
            if group.after is not None:
                behind, before = np.split(log_survival(z[:, 1:]), 2, axis=1)
                before = np.where(group.after > 0, before, 0)
                return total + np.sum(before + _log_one_less(behind - before), axis=1)
            log_rate = self.ageing.log_rate(slope, own[2][len(group.history.first) :])
            return total + np.sum((log_density(z) + log_shape + log_rate - log_exposure)[:, 1:], axis=1)

        def of_all(points):
            typical = self.ageing.log_exposure(points[:, 1], self._typical)
            return sum(of_group(points, typical, *each) for each in zip(self.groups, pieces, strict=True))

        return of_all


def _log_uniform(random, low, high, size=None):
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def _histories(random, kind, idle, low, high, acceleration):
    """Each group's history, in a time of about one."""

    def pieces(durations, first, last=None):
        return History(
            *(np.array(each, float) for each in (durations, first, first if last is None else last))
        )

    if kind == "two ramps":
        return [pieces([time], [idle], [high]) for time in (1, 1 / _log_uniform(random, 2, 100))]
    if kind == "ramp and hold":
        return [pieces([1, _log_uniform(random, 0.1, 3)], [random.choice([idle, low]), high], [high, high])]
    if kind == "cycles":
        half, peaks = _log_uniform(random, 1e-4, 0.1), (low + (high - low) * random.uniform(0.2, 0.8), high)
        return [pieces([half, half], [low, peak], [peak, low]) for peak in peaks]
    if kind == "groups":
        return [pieces([1], [stress]) for stress in np.linspace(low, high, 3)]
    steps = 2 if kind == "two steps" else 5
    # From equal steps, as in a classic test, to steps that each do the same damage.
    durations = np.exp(-np.linspace(0, acceleration, steps) * random.uniform(0, 1) ** 0.5)
    return [pieces(durations, np.linspace(low, high, steps))]


KINDS = ("two ramps", "ramp and hold", "two steps", "five steps", "inspected steps", "cycles", "groups")


def random_test(random, kind, link, law):
    """Between 8 and 60 units, of which from 30% to nearly all are expected to fail at the harshest."""
    shape = _log_uniform(random, 0.3, 20)
    # The stresses differ by as much as lets the milder ones still count, or by far more.
    acceleration = min(_log_uniform(random, 1, 20) / min(shape, 3), 14)
    if link == "InversePower":
        slope, idle, low = random.uniform(2, 40), 0.0, _log_uniform(random, 0.1, 1000)
        high = low * min(np.exp(acceleration / slope), 10)
    else:
        slope, idle, low = random.uniform(0.2, 2), 25.0, random.uniform(40, 150)
        high = min(-INVERSE_BOLTZMANN / min(harshness(link, low) + acceleration / slope, -1) - FREEZING, 350)
    # The true slope is 1: the span is the range of harshness over which life changes by a factor e.
    ageing, unit = Ageing(link, harshness(link, high), 1 / slope), _log_uniform(random, 0.1, 1e4)
    histories = _histories(random, kind, idle, low, high, -ageing.log_rate(1, low))
    histories = [own._replace(durations=own.durations * unit) for own in histories]
    ends = [unit if kind == "cycles" else own.durations.sum() for own in histories]

    def log_exposure(history, time):
        return ageing.log_exposure(np.ones(1), history.until(np.array([time])))[0, 0]

    quantile, reached = LAWS[law][2], [log_exposure(*each) for each in zip(histories, ends, strict=True)]
    if kind in ("cycles", "groups"):  # the milder groups run for longer, though often not long enough
        longer = np.exp((max(reached) - np.array(reached)) * random.uniform(0.6, 1))
        ends = list(np.array(ends) * longer)
    anchor = min(reached) if kind == "two ramps" and random.random() < 0.7 else max(reached)
    log_scale = anchor - quantile(1 - _log_uniform(random, 1e-4, 0.7)) / shape
    units, groups = round(_log_uniform(random, 8, 60) / len(histories)), []
    for history, end in zip(histories, ends, strict=True):
        lives = log_scale + quantile(random.random(units)) / shape
        times, after = ageing.time_at(history, lives[lives < log_exposure(history, end)], end), None
        if kind == "inspected steps":  # twice in each step
            looks = np.append(0, np.cumsum(np.repeat(history.durations / 2, 2)))
            looks[::2] = np.append(0, np.cumsum(history.durations))
            after, times = (looks[np.searchsorted(looks, times) - back] for back in (1, 0))
        groups.append(Group(history, end, times, after, units - len(times)))
    return LifeTest(kind, law, ageing, groups, log_scale, shape)
