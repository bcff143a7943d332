"""The practical limit: both benchmark problems with hand-derived formulas, in numba, on every core.

Each runs Newton's method from one start, with no global search and no checks.
"""

import math

import numba
import numpy as np

_SQUARED_WEIGHTS = np.linalg.solve(np.vander([0.35, 0.65, 1.0], increasing=True).T, [1, 0, 0]) ** 2
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@numba.njit(parallel=True, fastmath=True)
def three_step(mean1, mean2, mean3, end):
    """The variance is a / F₁ + b / (S₁ F₂) + c / (S₁ S₂ F₃); x and y are the first two durations."""
    times = np.empty((len(end), 2))
    a, b, c = _SQUARED_WEIGHTS
    for i in numba.prange(len(end)):
        r1, r2, r3 = 1 / mean1[i], 1 / mean2[i], 1 / mean3[i]
        x, y = 0.55 * end[i], 0.37 * end[i]
        for _ in range(50):
            s1, s2, s3 = math.exp(-r1 * x), math.exp(-r2 * y), math.exp(-r3 * (end[i] - x - y))
            t1, t2, t3 = a / (1 - s1), b / (s1 * (1 - s2)), c / (s1 * s2 * (1 - s3))
            # The first and second derivatives of −log F in the step's duration.
            d1, d2, d3 = -r1 * s1 / (1 - s1), -r2 * s2 / (1 - s2), -r3 * s3 / (1 - s3)
            e1, e2, e3 = d1 * d1 / s1, d2 * d2 / s2, d3 * d3 / s3
            gx = t1 * d1 + t2 * r1 + t3 * (r1 - d3)
            gy = t2 * d2 + t3 * (r2 - d3)
            hxx = t1 * (d1 * d1 + e1) + t2 * r1 * r1 + t3 * ((r1 - d3) ** 2 + e3)
            hxy = t2 * r1 * d2 + t3 * ((r1 - d3) * (r2 - d3) + e3)
            hyy = t2 * (d2 * d2 + e2) + t3 * ((r2 - d3) ** 2 + e3)
            determinant = hxx * hyy - hxy * hxy
            dx, dy = (hxy * gy - hyy * gx) / determinant, (hxy * gx - hxx * gy) / determinant
            share = min(1.0, 0.5 * (end[i] - x - y) / (abs(dx + dy) + 1e-300))
            x, y = x + share * dx, y + share * dy
            if abs(dx) + abs(dy) < 1e-5:
                break
        times[i, 0], times[i, 1] = x, x + y
    return times


@numba.njit(fastmath=True)
def _frechet_log_variance(logit, scale1, scale2, shape):
    tau = 1 / (1 + math.exp(-logit))
    first = tau / scale1
    last = first + (1 - tau) / scale2
    power = last**-shape
    p, q, r = shape * first / last, shape * (1 - first / last), -math.log(last)
    weight = (power / math.expm1(power)) ** 2 * -math.expm1(-power)
    pp, pq, pr, qq, qr, rr = (
        weight * p * p,
        weight * p * q,
        weight * p * r,
        weight * q * q,
        weight * q * r,
        weight * r * r,
    )
    edges = (-math.log(first**-shape + 25) / shape, math.log(first), math.log(last))
    for late in range(2):
        half = (edges[late + 1] - edges[late]) / 2
        for node in range(len(_POINTS)):
            log_u = edges[late] + half * (1 + _POINTS[node])
            power = math.exp(-shape * log_u)
            share = first * math.exp(-log_u) if late else 1.0
            slope = shape * power - shape - 1
            p, q, r = (
                -slope * share - (1 - late),
                -slope * (1 - share) - late,
                1 / shape + (power - 1) * log_u,
            )
            weight = half * _WEIGHTS[node] * shape * power * math.exp(-power)
            pp, pq, pr = pp + weight * p * p, pq + weight * p * q, pr + weight * p * r
            qq, qr, rr = qq + weight * q * q, qr + weight * q * r, rr + weight * r * r
    # The target's gradient is (2, −1, g); eliminate one parameter after another.
    g = math.log(math.log(2)) / shape**2
    qq, qr, rr = qq - pq * pq / pp, qr - pq * pr / pp, rr - pr * pr / pp
    second, third = -1 - 2 * pq / pp, g - 2 * pr / pp
    return math.log(4 / pp + second**2 / qq + (third - second * qr / qq) ** 2 / (rr - qr * qr / qq))


@numba.njit(parallel=True, fastmath=True)
def frechet(scale1, scale2, shape):
    """Newton's method on central differences, in the logit of the change time."""
    times, h = np.empty((len(shape), 1)), 1e-3
    for i in numba.prange(len(shape)):
        logit = 1.8
        for _ in range(50):
            below = _frechet_log_variance(logit - h, scale1[i], scale2[i], shape[i])
            here = _frechet_log_variance(logit, scale1[i], scale2[i], shape[i])
            above = _frechet_log_variance(logit + h, scale1[i], scale2[i], shape[i])
            step = -h * (above - below) / (2 * abs(above - 2 * here + below))
            logit += max(-1.0, min(1.0, step))
            if abs(step) < 1e-4:
                break
        times[i, 0] = 1 / (1 + math.exp(-logit))
    return times
