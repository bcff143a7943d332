"""An independent check on the information: I = n ∫ w f ∇log h ∇log hᵀ dt, by hand and in NumPy.

Every law here has log(u) × shape = z distributed as a standard one. The parameters are the
coefficients of a polynomial link and the shape (for the lognormal, sigma = 1 / shape).
"""

import numpy as np
from scipy import optimize, stats

# The law of z, the range that holds its mass, and the slope of its log density.
_STANDARD = {
    "weibull": (stats.gumbel_l, (-45, 4), lambda z: 1 - np.exp(z)),
    "frechet": (stats.gumbel_r, (-5.5, 45), lambda z: np.exp(-z) - 1),
    "lognormal": (stats.norm, (-15, 9), lambda z: -z),
    "loglogistic": (stats.logistic, (-45, 45), lambda z: -np.tanh(z / 2)),
}
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def information(name, shape, stresses, scales, change_times, end, *, degree=1, on_test=None, panels=60):
    """The information of one unit. `on_test(step, F)` is its chance of being watched, if alive."""
    standard, (lowest, highest), density_slope = _STANDARD[name]
    features = np.vander(stresses, degree + 1, increasing=True)
    gains = np.diff([0, *change_times, end]) / np.asarray(scales)
    total, entry, carried = np.zeros((degree + 2, degree + 2)), 0.0, np.zeros(degree + 1)
    for step, gain in enumerate(gains):
        top = min(shape * np.log(entry + gain), highest) if entry + gain else -np.inf
        bottom = max(shape * np.log(entry) if entry else -np.inf, lowest)
        if top > bottom:
            edges = np.linspace(bottom, top, panels + 1)
            half = (edges[1] - edges[0]) / 2
            z = (edges[:-1, None] + half * (1 + _POINTS)).ravel()
            weight = np.tile(half * _WEIGHTS, panels) * standard.pdf(z)
            if on_test:
                weight = weight * on_test(step, standard.cdf(z))
            u = np.exp(z / shape)
            slope = density_slope(z) + np.exp(standard.logpdf(z) - standard.logsf(z))  # of log h in z
            log_u_gradient = -(carried + np.outer(u - entry, features[step])) / u[:, None]
            by_link = (shape * slope - 1)[:, None] * log_u_gradient - features[step]
            by_shape = (1 + slope * z) / shape * (-(shape**2) if name == "lognormal" else 1)
            scores = np.column_stack([by_link, by_shape])
            total += scores.T @ (weight[:, None] * scores)
        if np.isfinite(gain):
            entry, carried = entry + gain, carried + gain * features[step]
    return total


def quantile_variance(name, shape, probability, *profile, **options):
    """The variance of a log quantile at stress 0, from one unit."""
    matrix = information(name, shape, *profile, **options)
    z = _STANDARD[name][0].ppf(probability)
    gradient = np.zeros(len(matrix))
    gradient[[0, -1]] = 1, (z if name == "lognormal" else -z / shape**2)
    values, vectors = np.linalg.eigh(matrix)
    return np.sum((gradient @ vectors) ** 2 / values) if values[0] > 1e-13 * values[-1] > 0 else np.inf


def best_change_time(name, shape, probability, stresses, scales, end):
    """The best change time and its variance, by a dense scan and Brent's method."""

    def variance(time):
        return quantile_variance(name, shape, probability, stresses, scales, [time], end, panels=30)

    times = end / (1 + np.exp(-np.linspace(-9, 9, 120)))
    index = np.argmin([variance(time) for time in times])
    best = optimize.minimize_scalar(
        variance, bounds=times[[index - 1, index + 1]], options={"xatol": 1e-9 * end}
    )
    return best.x, best.fun
