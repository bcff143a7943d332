"""A new process's first answer, against its imports: python experiments/benchmarks/start_up.py [rounds]"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import require

ROOT = Path(__file__).parents[2]
IMPORTS = ["-c", "import jax, equinox, optax"]
COMMAND = ["-m", "ssdesign", "plan", "experiments/studies/frechet.toml"]
OWN_LAW = """
import jax.numpy as jnp
import ssdesign as ss

class Lomax(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -self.shape * jnp.log1p(u)

model = ss.Model(Lomax(3.0), ss.LogLinear.through([0.5, 1.0], scales=[900, 400]))
plan = ss.Plan(stresses=[0.5, 1.0], end=1000, units=30)
print(ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.5, stress=0.0))))
"""
CASES = {  # each with the change time that it must print
    "The README's first command": (COMMAND, "848.07"),
    "A script with a user's law": (["-c", OWN_LAW], "195.67"),
}
AIMS = {"cold": 4, "again": 2.3}  # in multiples of the imports: with an empty cache, and with a filled one
ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 5


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds(arguments, change_time, folder, cache="off"):
    """How long Python runs on this checkout, by the clock and on the processors."""
    # An installed package comes with its bytecode, and so must the checkout.
    settings = {"PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
    environment = settings | os.environ | {"PYTHONDONTWRITEBYTECODE": "", "SSDESIGN_CACHE": cache}
    before = time.perf_counter(), processor_seconds()
    output = subprocess.check_output(
        [sys.executable, *arguments], cwd=ROOT, env=environment, encoding="utf-8"
    )
    require(not change_time or ("Optimal plan" in output and change_time in output), output)
    return time.perf_counter() - before[0], processor_seconds() - before[1]


def one_round(folder):
    """Each case in turn, so that all meet the same load of the machine."""
    found = {"imports": seconds(IMPORTS, None, folder)}
    for name, case in CASES.items():
        cache = tempfile.mkdtemp(dir=folder)
        found |= {(name, state): seconds(*case, folder, cache) for state in AIMS}
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seconds(["-c", "import optax, ssdesign.cli"], None, folder)
        rounds = [one_round(folder) for _ in range(ROUNDS)]
    least = {key: np.min([each[key] for each in rounds], axis=0) for key in rounds[0]}
    imports = least.pop("imports")
    print(f"Imports: {imports[0]:.2f} s, and {imports[1]:.2f} s of processor time")
    for (name, state), own in least.items():
        clock, processor = own / imports
        print(f"{name}, {state}: {clock:.2f}× (aim {AIMS[state]}); processor time {processor:.2f}×")
