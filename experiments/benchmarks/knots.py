"""Memory against the knots of a profile, each in a new process: python experiments/benchmarks/knots.py"""

import multiprocessing

import numpy as np
from timing import peak_gibibytes, require

import ssdesign as ss

CASES = [
    ("plain", 500),
    ("plain", 1000),
    ("plain", 2000),
    ("plain", 20_000),
    ("inspected", 1000),
    ("cyclic", 1000),
]


def peak_of(kind, knots):
    times = np.linspace(0, 1000, knots)
    profile = ss.profiles.Piecewise(times, 0.2 + 0.0003 * times + 0.1 * np.sin(times / 5))
    plan = ss.Plan(
        profile=ss.profiles.Cyclic(profile, 1000) if kind == "cyclic" else profile,
        inspections=ss.Inspections(every=100) if kind == "inspected" else None,
        end=3000 if kind == "cyclic" else 1000,
        units=300,
    )
    model = ss.Model(ss.Weibull(2), ss.LogLinear(10, -8))
    return float(ss.evaluate(model, plan, ss.Variance(ss.LogQuantile(0.1, stress=0)))), peak_gibibytes()


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for kind, knots in CASES:
            variance, peak = pool.apply(peak_of, (kind, knots))
            require(np.isfinite(variance), "the variance is not finite")
            print(f"{kind}, {knots:,} knots: variance {variance:.7f}, {peak:.2f} GiB at the peak", flush=True)
