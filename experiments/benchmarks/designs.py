"""Batched designs beside the SciPy baselines: python experiments/benchmarks/designs.py"""

import jax
import numpy as np
from problems import PROBLEMS, random_points
from timing import fastest, require, timed

import ssdesign as ss
from ssdesign.numerics.compilation import compiled

DESIGNS, CHUNK, BASELINE_DESIGNS = 8192, 256, 40


def compare(name, problem, baseline, ranges):
    points = random_points(ranges, DESIGNS)

    def one(point):
        design = ss.optimize(*problem(**point))
        return design.plan.change_times, design.converged

    ours = compiled(lambda points: jax.lax.map(one, points, batch_size=CHUNK), heavy=lambda _: True)

    def theirs():
        return [baseline(*point) for point in np.column_stack(list(points.values()))[:BASELINE_DESIGNS]]

    (times, converged), cold = timed(ours, points)
    difference = np.max(abs(times[:BASELINE_DESIGNS] - np.reshape(theirs(), (BASELINE_DESIGNS, -1))))
    require(converged.all() and difference < 1e-4, f"{name}: change times differ by {difference}")
    warm, slow = np.array(fastest(lambda: ours(points), theirs)) / [DESIGNS, BASELINE_DESIGNS]
    print(
        f"{name}: {slow / warm:.0f} times the baseline "
        f"({warm * 1e6:.1f} µs against {slow * 1e6:.0f} µs a design); "
        f"cold {cold:.1f} s; change times agree to {difference:.0e}"
    )


if __name__ == "__main__":
    for name, parts in PROBLEMS.items():
        compare(name, *parts)
