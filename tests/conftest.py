import atexit
import gc
import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

# Tracing makes millions of small objects, and the default collector would spend a tenth of the run on them.
gc.set_threshold(50_000, 20, 20)
if "SSDESIGN_CACHE" not in os.environ:
    # Empty at the start of a run, and inherited by its workers, which then compile each kernel once.
    _cache = tempfile.TemporaryDirectory()
    atexit.register(_cache.cleanup)
    os.environ["SSDESIGN_CACHE"] = _cache.name
# Tests compile far longer than they run, so they skip optimisation, unless the users' settings are asked for.
if not os.environ.get("SSDESIGN_TEST_AS_USER"):
    flags = [
        "backend_optimization_level=0",
        "llvm_disable_expensive_passes=true",
        "cpu_parallel_codegen_split_count=1",
    ]
    if jax.__version__.startswith("0.10."):  # XLA aborts on a flag that it does not know
        flags.append("cpu_use_fusion_emitters=false")
    os.environ.setdefault("XLA_FLAGS", " ".join(f"--xla_{flag}" for flag in flags))
    jax.config.update("jax_traceback_in_locations_limit", 0)
    jax.config.update("jax_numpy_rank_promotion", "raise")

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    import released_guard  # only now that XLA's flags are set

    released_guard.install()


@pytest.fixture
def compilations():
    """A list that grows by one name whenever XLA compiles something."""
    seen = []

    def listen(event, duration, fun_name=None, **_):
        if event.endswith("backend_compile_duration"):
            seen.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture(autouse=True)
def _release_compiled_code():
    """Each kernel holds memory maps, of which Linux allows a process about 65,000."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 40_000:
        jax.clear_caches()
