"""Sweeps beside SciPy and hand-derived numba: python experiments/benchmarks/sweeps.py"""

import functools

import by_hand
import jax
import numpy as np
from problems import PROBLEMS, random_points
from timing import fastest, on_one_core, require, timed

import ssdesign as ss

BASELINE_DESIGNS = 40


def compare(name, designs):
    problem, baseline, ranges = PROBLEMS[name]
    points = random_points(ranges, designs)
    ours = functools.partial(ss.sweep, problem, points=points, progress=False)
    limit = functools.partial(getattr(by_hand, problem.__name__), *points.values())

    def theirs():
        return [baseline(*point) for point in np.column_stack(list(points.values()))[:BASELINE_DESIGNS]]

    grid, cold = timed(ours)
    times = grid["change_times"].values
    from_scipy = np.max(abs(times[:BASELINE_DESIGNS] - np.reshape(theirs(), (BASELINE_DESIGNS, -1))))
    from_numba = np.max(abs(times - limit()))
    require(grid["converged"].all() and max(from_scipy, from_numba) < 1e-4, f"{name}: the answers differ")

    seconds = fastest(ours, lambda: on_one_core(ours), limit, theirs)
    warm, alone, numba, scipy = np.array(seconds) / [designs, designs, designs, BASELINE_DESIGNS] * 1e6
    print(
        f"{name}, {designs:,} designs on {jax.default_backend()}\n"
        f"  against SciPy: {scipy / warm:.0f} times ({warm:.2f} µs against {scipy:.0f} µs a design)\n"
        f"  one core against SciPy: {scipy / alone:.0f} times; all against one: {alone / warm:.2f} times\n"
        f"  numba by hand is {warm / numba:.0f} times faster still\n"
        f"  cold: {cold:.1f} s; change times agree to {from_scipy:.0e} (SciPy), {from_numba:.0e} (numba)"
    )


if __name__ == "__main__":
    compare("three-step exponential", 200_000)
    compare("Fréchet", 30_000)
