"""What is kept on disk is reused while it is right, and never after that."""

import os
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import two_step

import ssdesign as ss
from ssdesign.numerics.compilation import compiled, compiled_heavy
from ssdesign.numerics.jax_internals import executables

SCRIPT = """
import sys, jax, jax.numpy as jnp, ssdesign as ss
from ssdesign.cli import main
traced = []
listen = jax.monitoring.register_event_duration_secs_listener
listen(lambda *_, fun_name=None, **__: traced.append(fun_name))
class Own(ss.Distribution):
    def log_survival(self, u):
        return -u
model = ss.Model(Own(), ss.LogLinear.through([1, 2], scales=[1, 1]), known=["slope"])
print(float(ss.information(model, ss.Plan([1, 2], end=1, units=int(sys.argv[1])))[0, 0]), "_read" in traced)
print(*{"scipy", "optax", "xarray", "pandas", "tqdm", "matplotlib", "python_calamine"} & sys.modules.keys())
"""
RATES = np.array([1.0, 2.0])  # a global that users' formulas read


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SSDESIGN_CACHE", str(tmp_path / "cache"))
    jax.clear_caches()
    return tmp_path / "cache"


@pytest.fixture
def afresh():
    """Make a call as a new process would, and say whether a named kernel was traced or compiled for it."""
    seen = []

    def listen(event, duration, fun_name=None, **_):
        seen.append((event.rpartition("/")[2].partition("_")[0], fun_name))

    def call(function, *arguments, watching=("backend", "jit(_curve)")):
        jax.clear_caches()
        seen.clear()
        return jax.device_get(function(*arguments)), watching in seen

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield call
    jax.monitoring.unregister_event_duration_listener(listen)


def _curve(law):
    """Stands in for one of the library's kernels: a value, and its second derivative."""
    return jnp.stack([law.log_survival(1.0), jax.grad(jax.grad(law.log_survival))(1.0)])


_curve.__module__ = "ssdesign.stand_in"
light, heavy = compiled(_curve), compiled_heavy(_curve)


def law_with(formula, **members):
    return type("Own", (ss.Distribution,), {"log_survival": lambda self, u: formula(u), **members})()


def test_any_other_override_is_known_by_its_whole_program(afresh):
    def run(rate):
        law = law_with(lambda u: -rate * u, exposure_near=lambda self, hazard: hazard / rate)
        values, was_compiled = afresh(heavy, law, watching=("backend", "jit(_curve)"))
        return values[0], was_compiled

    assert [run(rate) for rate in (2.0, 2.0, 3.0)] == [(-2, True), (-2, False), (-3, True)]


def test_a_changed_configuration_gets_its_own_code(monkeypatch):
    problem = two_step(ss.Exponential(), change_times=[600])
    usual = ss.simulate(*problem, key=0).time
    with jax.threefry_partitionable(False):
        other = ss.simulate(*problem, key=0).time
        monkeypatch.setenv("SSDESIGN_CACHE", "off")
        jax.clear_caches()
        np.testing.assert_array_equal(other, ss.simulate(*problem, key=0).time)
    assert not np.array_equal(usual, other)


@pytest.mark.parametrize("kernel", [light, heavy], ids=["steps", "code"])
def test_a_damaged_entry_is_made_again(kernel, afresh, folder):
    right = pytest.approx([-1, -2])
    assert afresh(kernel, ss.Weibull(2.0)) == (right, True)
    (entry,) = folder.glob("*/*")
    contents = bytearray(entry.read_bytes())
    contents[len(contents) // 2] ^= 1
    entry.write_bytes(contents)
    assert [afresh(kernel, ss.Weibull(2.0)) for _ in range(2)] == [(right, True), (right, False)]


def test_a_sweep_is_compiled_once_and_sees_a_changed_global(afresh, monkeypatch):
    def swept():
        return ss.sweep(lambda x: {"y": RATES[1] * x}, x=[1.0, 2.0])["y"].values.tolist()

    watching = ("backend", "jit(_batched)")
    assert [afresh(swept, watching=watching) for _ in range(2)] == [([2, 4], True), ([2, 4], False)]
    monkeypatch.setitem(globals(), "RATES", np.array([1.0, 4.0]))
    assert afresh(swept)[0] == [4, 8]


def test_code_is_left_to_the_cache_of_jax_if_that_is_on(folder, monkeypatch):
    settings = jax.config.values | {"jax_compilation_cache_dir": "elsewhere"}
    monkeypatch.setattr(type(jax.config), "values", settings)
    heavy(ss.Weibull(2.0))
    assert not list(folder.glob("*/*"))


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_a_shared_folder_is_never_used(folder):
    folder.mkdir()
    folder.chmod(0o777)
    light(ss.Weibull(2.0))
    assert not list(folder.glob("*/*"))


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("SSDESIGN_CACHE", "~/kept")
    monkeypatch.chdir(tmp_path)
    light(ss.Weibull(2.0))
    assert list(tmp_path.glob("kept/*/*"))
    assert not Path("~").exists()


def test_an_unknown_option_of_xla_leaves_the_others_on(monkeypatch):
    known = executables.compiler_options(0)
    monkeypatch.setitem(executables._QUICK_TO_COMPILE, "xla_no_such_option", True)
    assert executables.compiler_options(0) == known
