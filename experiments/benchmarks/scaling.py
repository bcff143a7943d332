"""A million designs against 100,000: python experiments/benchmarks/scaling.py"""

import numpy as np
from problems import three_step
from timing import fastest, peak_gibibytes, require

import ssdesign as ss


def grid(ends):
    axes = {
        "mean1": np.linspace(2.5, 3.2, 50),
        "mean2": np.linspace(0.7, 1, 50),
        "mean3": np.linspace(0.12, 0.2, 20),
    }
    found = ss.sweep(three_step, **axes, end=np.linspace(1.5, 1.9, ends), progress=False)
    require(found["converged"].all(), "some designs did not converge")


if __name__ == "__main__":
    grid(2)
    small, large = fastest(lambda: grid(2), lambda: grid(20), rounds=2)
    print(
        f"10⁶ designs: {large:.1f} s, {large / small:.1f} times 10⁵; {peak_gibibytes():.2f} GiB at the peak"
    )
