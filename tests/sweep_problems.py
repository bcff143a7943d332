"""Problems for sweeps. Run as a script, it sweeps one into the checkpoint folder given."""

import sys

import jax.numpy as jnp
import numpy as np

import ssdesign as ss

PLAN = ss.Plan([0.5, 1.0], end=1000, units=30)
MEDIAN = ss.Variance(ss.LogQuantile(0.5, stress=0.0))
LARGE = {"scale1": np.linspace(500, 1500, 400), "scale2": np.linspace(100, 450, 250)}
ON_LOOPBACK = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class Memoryless(ss.Distribution):
    """A law from outside the package."""

    memoryless = True

    def log_survival(self, u):
        return -jnp.log(2) * u


def problem(scale1, scale2):
    return ss.Model(Memoryless(), ss.LogLinear.through([0.5, 1.0], scales=[scale1, scale2])), PLAN, MEDIAN


if __name__ == "__main__":
    ss.sweep(problem, **LARGE, checkpoint=sys.argv[1], chunk_size=1024)
