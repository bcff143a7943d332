"""The first plan of a new process, against its imports: python experiments/benchmarks/start_up.py"""

import os
import subprocess
import sys
import tempfile

from timing import fastest

IMPORTS = "import jax, equinox, optax"
FIRST_PLAN = """
import ssdesign as ss
model = ss.Model(ss.Frechet(shape=2.0), ss.LogLinear.through([0.5, 1.0], scales=[900, 400]))
plan = ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)
design = ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.5, stress=0.0)))
assert design.converged and abs(design.plan.change_times[0] - 848.07) < 0.01
"""


def process(code, cache="off"):
    environment = os.environ | {"SSDESIGN_CACHE": cache}
    return lambda: subprocess.run([sys.executable, "-c", code], env=environment, check=True).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        process(FIRST_PLAN, folder)()
        imports, cold, cached = fastest(
            process(IMPORTS), process(FIRST_PLAN), process(FIRST_PLAN, folder), rounds=3
        )
    print(
        f"Imports {imports:.2f} s; first plan {cold / imports:.1f} times that, {cached / imports:.1f} cached"
    )
