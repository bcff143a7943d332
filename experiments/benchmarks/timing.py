"""What the benchmarks share: clocks and checks."""

import contextlib
import os
import resource
import sys
import time

import jax


def timed(function, *arguments, **options):
    """The result of one call and its duration in seconds."""
    start = time.perf_counter()
    result = jax.block_until_ready(function(*arguments, **options))
    return result, time.perf_counter() - start


def warm_up(*functions, seconds=3):
    """Call each function for a while, since light calls start with unoptimised code."""
    for function in functions:
        function()
        until = time.perf_counter() + seconds
        while time.perf_counter() < until:
            timed(function)


def fastest(*functions, rounds=5):
    """The shortest duration of each function, taking turns so that all meet the same machine load."""
    durations = [[timed(function)[1] for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*durations, strict=True)]


def require(condition, message):
    """Stop with a failure: a speed means nothing if the answers differ."""
    if not condition:
        raise SystemExit(f"FAILED: {message}")


def peak_gibibytes():
    """The most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def on_one_core(function):
    """Call a function with all threads of this process, XLA's among them, held to one core (Linux)."""
    cores = os.sched_getaffinity(0)

    def hold_to(allowed):
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), allowed)

    hold_to({min(cores)})
    try:
        return function()
    finally:
        hold_to(cores)
