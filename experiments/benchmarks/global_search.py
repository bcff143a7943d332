"""Returned plans against dense scans, at random: python experiments/benchmarks/global_search.py [SEED]"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from timing import require

import ssdesign as ss

LAWS = {
    "exponential": lambda shape: ss.Exponential(),
    "Weibull": ss.Weibull,
    "Fréchet": ss.Frechet,
    "lognormal": lambda shape: ss.LogNormal(1 / shape),
    "log-logistic": ss.LogLogistic,
}
PROBLEMS = {2: 360, 3: 40}  # for each law, by the number of steps


def dense_times(steps):
    shares = 1 / (1 + np.exp(-np.linspace(-9, 11, 800 if steps == 2 else 50)))
    return shares[:, None] if steps == 2 else np.array([(a, a + (1 - a) * b) for a in shares for b in shares])


def losses(law, steps, generator):
    """The relative excess of each returned plan over the scan's best, and whether it converged."""
    count, times = PROBLEMS[steps], dense_times(steps)
    shape = np.exp(generator.uniform(np.log(0.3), np.log(10), count))
    points = {
        "shape": shape,
        "scale": np.exp(generator.uniform(-2, 1, count) * np.minimum(1, 2 / shape)),
        "acceleration": np.exp(generator.uniform(0.1, 5, count)),
        "lowest": generator.uniform(0.1, 0.8, count),
        "share": generator.choice([0.01, 0.1, 0.5, 0.9], count),
    }

    def problem(shape, scale, acceleration, lowest, share):
        model = ss.Model(law(shape), ss.LogLinear.through([lowest, 1], scales=[scale, scale / acceleration]))
        stresses, criterion = jnp.linspace(lowest, 1, steps), ss.Variance(ss.LogQuantile(share, stress=0))
        scan = jax.vmap(
            lambda times: ss.evaluate(model, ss.Plan(stresses, change_times=times, end=1), criterion)
        )
        return {"best": ss.optimize(model, ss.Plan(stresses, end=1), criterion), "scan": jnp.min(scan(times))}

    grid = ss.sweep(problem, points=points)
    excess = grid["best_value"] / grid["scan"] - 1
    for missed in np.flatnonzero(~(excess < 1e-6)):
        print("Missed:", law, grid.isel(point=missed), sep="\n")
    return excess.values, grid["best_converged"].values


if __name__ == "__main__":
    generator = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    found = [losses(law, steps, generator) for law in LAWS.values() for steps in PROBLEMS]
    excess, converged = map(np.concatenate, zip(*found, strict=True))
    print(f"{len(excess):,} problems: {converged.sum():,} converged; worst excess {np.max(excess):.1e}")
    require(np.all(excess < 1e-6), f"{np.sum(~(excess < 1e-6))} plans are worse than their scans")
