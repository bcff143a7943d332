"""The two problems that `baselines.py` solves, stated with ssdesign."""

import baselines
import numpy as np

import ssdesign as ss


def three_step(mean1, mean2, mean3, end):
    stresses = [0.35, 0.65, 1.0]
    model = ss.Model(ss.Exponential(), ss.LogQuadratic.through(stresses, scales=[mean1, mean2, mean3]))
    return model, ss.Plan(stresses, end=end), ss.Variance(ss.LogMean(stress=0.0))


def frechet(scale1, scale2, shape):
    model = ss.Model(ss.Frechet(shape), ss.LogLinear.through([0.5, 1.0], scales=[scale1, scale2]))
    return model, ss.Plan([0.5, 1.0], end=1.0), ss.Variance(ss.LogQuantile(0.5, stress=0.0))


# Ranges around the papers' tables, in which the baselines' single local search finds the optimum.
PROBLEMS = {
    "three-step exponential": (
        three_step,
        baselines.three_step,
        {"mean1": (2.5, 3.2), "mean2": (0.7, 1.0), "mean3": (0.12, 0.2), "end": (1.5, 1.9)},
    ),
    "Fréchet": (
        frechet,
        baselines.frechet,
        {"scale1": (0.6, 1.3), "scale2": (0.2, 0.5), "shape": (1.5, 2.5)},
    ),
}


def random_points(ranges, count):
    generator = np.random.default_rng(0)
    return {name: generator.uniform(*limits, count) for name, limits in ranges.items()}
