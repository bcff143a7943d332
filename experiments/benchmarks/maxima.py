"""Random fits against SciPy from the true values: python experiments/benchmarks/maxima.py [count] [seed]"""

import collections
import itertools
import sys
from typing import NamedTuple

import numpy as np
from random_tests import KINDS, LAWS, random_test
from scipy import optimize
from timing import require

import ssdesign as ss

ROWS = 64  # empty rows fill every test up, so that each family of tests compiles once
TIE = 1e-6  # in the log-likelihood
LARGEST_LOG_SHAPE = 21.0  # beyond this, rounding could pass for a gain
# Each kind of test meets both links and all four laws.
FAMILIES = [
    (kind, ("InversePower", "Arrhenius")[(row + column) % 2], law)
    for (row, kind), (column, law) in itertools.product(enumerate(KINDS), enumerate(LAWS))
]


class End(NamedTuple):
    """Where SciPy's search ended, the log-likelihood there, and whether that is a maximum."""

    x: np.ndarray
    value: float
    is_maximum: bool


def climb(log_likelihood, start):
    """SciPy's trust-region search. At a maximum the curvature is steady and Newton's step is nothing."""
    offsets = np.r_[np.zeros((1, 3)), np.eye(3), -np.eye(3)]
    known = {}

    def expansion(x):
        if x.tobytes() not in known:
            width = 1e-6 * np.exp(np.clip(x[2], 0, 15) / 3)  # rounding grows with the shape
            points = (x + width * offsets)[:, None, :] + 1e-20j * np.eye(3)
            values = -log_likelihood(points.reshape(-1, 3)).reshape(7, 3)
            slopes = values.imag * 1e20
            hessian = (slopes[1:4] - slopes[4:]) / (2 * width)
            usable = np.isfinite(values).all() and abs(hessian).max() < 1e100 and x[2] < LARGEST_LOG_SHAPE
            terms = values[0, 0].real, slopes[0], (hessian + hessian.T) / 2
            known[x.tobytes()] = terms if usable else (np.inf, np.zeros(3), np.eye(3))
        return known[x.tobytes()]

    x = optimize.minimize(
        lambda x: expansion(x)[:2],
        start,
        jac=True,
        hess=lambda x: expansion(x)[2],
        method="trust-exact",
        options={"gtol": 1e-9, "maxiter": 200},
    ).x
    # The slope outlasts the value, so a few plain Newton steps finish the search.
    value, settled, least = expansion(x)[0], x, []
    for _ in range(4):
        height, slope, hessian = expansion(settled)
        curvatures = np.linalg.eigvalsh(hessian)
        if not height < value + TIE or curvatures[0] < 1e-10 * max(curvatures[-1], 1):
            return End(x, -value, False)
        step = np.linalg.solve(hessian, -slope)
        settled = settled + step
        least.append(curvatures[0])
    # Just off the floor of a level ridge there seems to be curvature along it, but it does not last.
    return End(x, -value, abs(step).max() < 1e-4 and np.ptp(least[1:]) < 0.1 * least[-1])


def plan_of(kind, group):
    durations, first, last = group.history
    if kind in ("two ramps", "ramp and hold"):
        ceiling = last[0] if kind == "ramp and hold" else None
        return ss.Plan(profile=ss.Ramp(first[0], (last[0] - first[0]) / durations[0], ceiling), end=group.end)
    edges = np.append(0, np.cumsum(durations))
    if kind == "cycles":
        cycle = ss.profiles.Piecewise(edges, np.append(first, last[-1]))
        return ss.Plan(profile=ss.profiles.Cyclic(cycle, edges[-1]), end=group.end)
    return ss.Plan(first, change_times=edges[1:-1], end=group.end)


def arguments_of(test):
    """The data, the plans, the law and the link, for `ss.fit`."""
    rows = []
    for index, group in enumerate(test.groups):
        after = np.full(len(group.times), np.nan) if group.after is None else group.after
        rows += [(time, True, 1, index, opened) for time, opened in zip(group.times, after, strict=True)]
        rows += [(group.end, False, group.survivors, index, np.nan)] * bool(group.survivors)
    rows += [(*rows[-1][:2], 0, *rows[-1][3:])] * (ROWS - len(rows))
    time, failed, count, group, after = map(np.array, zip(*rows, strict=True))
    data = ss.Data(time, failed, count, group=group, after=None if np.isnan(after).all() else after)
    link = ss.InversePower(0, 0) if test.ageing.link == "InversePower" else ss.Arrhenius(0, 0, "celsius")
    return data, [plan_of(test.kind, own) for own in test.groups], getattr(ss, test.law), link


def point_of(test, estimates):
    intercept, slope, spread = estimates
    shape = 1 / spread if test.law == "LogNormal" else spread
    return test.point(intercept - slope * test.ageing.reference, slope * test.ageing.span, shape)


def far_ends(log_likelihood):
    """SciPy's searches from far steeper and flatter links, where a likelihood may rise without end."""
    for slope, log_shape in itertools.product((30, 5, 0, -1, -5), (0, -2, 2, 12)):
        yield climb(log_likelihood, np.array([0.0, slope, log_shape]))


def verdict(test):
    """How the fit of one test compares. A fault is in capitals."""
    log_likelihood = test.log_likelihood()
    theirs = climb(log_likelihood, test.truth)
    try:
        fit = ss.fit(*arguments_of(test))
    except ss.InputError:
        return "REFUSED"
    except ss.EstimationError:
        if not theirs.is_maximum:
            return "neither finds a maximum"
        if not test.is_representable(theirs.x):
            return "no maximum: SciPy's lies beyond floating point"
        higher = [end for end in far_ends(log_likelihood) if end.value > theirs.value + TIE]
        if higher and not (best := max(higher, key=lambda end: end.value)).is_maximum:
            return "no maximum: SciPy's is local, below an endless rise"
        if higher and not test.is_representable(best.x):
            return "no maximum: SciPy's is local, below one beyond floating point"
        return "MISSED"
    point = point_of(test, fit.model.vector())
    if abs(log_likelihood(point[None])[0] - fit.log_likelihood) > TIE:
        return "WRONG LOG-LIKELIHOOD"
    if theirs.value > fit.log_likelihood + TIE:
        return "MISSED A HIGHER ONE" if theirs.is_maximum else "CLAIMED BELOW AN ENDLESS RISE"
    if theirs.is_maximum and theirs.value > fit.log_likelihood - TIE:
        return "the same maximum"
    units = np.array([1, max(abs(point[1]), 1), 1])  # a slope may be thousands of times the true one
    again = climb(lambda points: log_likelihood(points * units), point / units)
    if not again.is_maximum or again.value > fit.log_likelihood + TIE:
        return "CLAIMED"
    return "a higher maximum than SciPy reached"


def numbered(index, seed):
    return random_test(np.random.default_rng([seed, index]), *FAMILIES[index % len(FAMILIES)])


def main(count=5000, seed=0):
    tally = collections.Counter()
    for first, family in enumerate(FAMILIES):
        with np.errstate(all="ignore"):
            verdicts = {index: verdict(numbered(index, seed)) for index in range(first, count, len(FAMILIES))}
        faults = {index: found for index, found in verdicts.items() if found.isupper()}
        print(f"{', '.join(family)}: {len(verdicts)} tests; faults: {faults or 'none'}", flush=True)
        tally.update(verdicts.values())
    for found, times in tally.most_common():
        print(f"{times:6,}  {found}")
    require(
        not any(found.isupper() for found in tally), "a maximum was missed, or claimed where there is none"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
