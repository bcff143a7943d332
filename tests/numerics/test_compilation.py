"""`compiled` gives what `jit` gives, in every setting and with any JAX."""

import gc
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from ssdesign.numerics import compilation
from ssdesign.numerics.compilation import compiled
from ssdesign.numerics.jax_internals import executables

ONE = np.ones(())

# JAX and Equinox have what they need by the time that these are hidden.
WITHOUT_INTERNALS = """
import sys, equinox, jax, jax.flatten_util, jax.interpreters.partial_eval, numpy as np
del jax.make_user_context, jax.interpreters.partial_eval.dce_jaxpr, sys.modules["jax._src.util"].cache
for name in ("jax.extend", "jax.extend.core", "jax.experimental.serialize_executable"):
    sys.modules[name] = None
import ssdesign as ss
print(*{"scipy", "optax", "xarray", "pandas", "tqdm", "matplotlib", "python_calamine"} & sys.modules.keys())
from ssdesign.numerics.jax_internals.unrolling import unrolled
class Own(ss.Distribution):
    def log_survival(self, u):
        return -u
def information(units):
    model = ss.Model(Own(), ss.LogLinear(0.0, 0.0), known=["slope"])
    return ss.information(model, ss.Plan([1], end=1, units=units))[0, 0]
print(information(10), unrolled(lambda x: x.sum(), np.ones(3)))
print(*ss.sweep(lambda a: {"y": 2 * a}, a=[1, 2])["y"].values)
"""


def test_little_is_imported_and_nothing_unstable_in_jax_is_needed():
    imported, *numbers = subprocess.check_output([sys.executable, "-c", WITHOUT_INTERNALS], text=True).split(
        "\n"
    )
    assert not imported
    assert list(map(float, " ".join(numbers).split())) == pytest.approx([10 * (1 - np.exp(-1)), 3, 2, 4])


def test_it_composes_with_the_transformations_of_jax():
    cube = compiled(lambda x, power: x**power)
    assert cube(2 * ONE, 3) == jax.jit(cube, static_argnums=1)(2.0, 3) == 8
    assert jax.grad(cube)(2.0, 3) == jax.jvp(lambda x: cube(x, 3), (2.0,), (1.0,))[1] == 12
    assert jax.vmap(cube, (0, None))(np.arange(3.0), 3).tolist() == [0, 1, 8]
    with jax.disable_jit():
        assert compiled(float)(jax.numpy.ones(())) == 1


def test_a_changed_configuration_gets_its_own_code():
    drawn, key = compiled(lambda key: jax.random.uniform(key, (3,))), jax.random.key(0)
    usual = drawn(key)
    with jax.threefry_partitionable(False):
        np.testing.assert_array_equal(drawn(key), jax.random.uniform(key, (3,)))
        assert not np.array_equal(drawn(key), usual)


def test_light_code_is_optimised_once_it_has_run_for_a_while(monkeypatch):
    efforts = []

    def recorded(lowered, device, effort):
        efforts.append(effort)
        return lowered.compile()

    monkeypatch.setattr(compilation, "executable_for", recorded)
    monkeypatch.setattr(compilation, "_SECONDS_UNOPTIMISED", 0.0)
    light, heavy = (compiled(lambda x: x + 1, heavy=lambda x, flag=flag: flag) for flag in (False, True))
    assert [light(ONE) for _ in range(3)] == [heavy(ONE) for _ in range(3)] == [2, 2, 2]
    assert efforts == [0, None, None]


def test_the_garbage_collector_runs_again_after_an_error():
    with pytest.raises(ZeroDivisionError):
        compiled(lambda x: 1 / 0)(ONE)
    assert gc.isenabled()


def test_an_option_that_xla_does_not_know_or_that_the_user_has_set_is_left_out(monkeypatch):
    jax.devices()  # XLA reads its flags once, and must have done so
    monkeypatch.setitem(os.environ, "XLA_FLAGS", "")
    monkeypatch.setattr(executables, "_QUICK_TO_COMPILE", {"xla_no_such_option": True})
    assert executables.compiler_options(0) == {"xla_backend_optimization_level": 0}
    monkeypatch.setitem(os.environ, "XLA_FLAGS", "--xla_backend_optimization_level=2")
    assert executables.compiler_options(0) == {}
