"""Old code is never served for a new problem."""

import dataclasses
import functools
import os
import subprocess
import sys
import types

import jax
import numpy as np
import pandas as pd
import pytest

import ssdesign as ss
from ssdesign.criteria import POptimal
from ssdesign.numerics.compilation import compiled
from ssdesign.numerics.user_code import watches_on

LINK = ss.LogLinear.through([0.5, 1], scales=[900, 400])
PLAN = ss.Plan([0.5, 1], change_times=[600], end=1000, units=30)
B10 = ss.Variance(ss.LogQuantile(0.1, stress=0.0))
FACTOR, FACTORS = 1.0, np.ones(2)
ONE = np.ones(())

# What a rate is read from, the expression that reads it, and the statement that raises it from 1 to 3.
CHANGES = {
    "a global": ("RATE = 1.0", "RATE", "RATE = 3.0"),
    "an array": ("RATES = np.ones(2)", "RATES[1]", "RATES[1] = 3"),
    "a whole array": ("RATES = np.array([0.0, 1.0])", "(RATES * u).sum()", "RATES[0] = 2"),
    "a large array": ("RATES = np.eye(999)[0]", "(RATES * u).sum()", "RATES[500] = 2"),
    "an array of JAX": ("RATE = jax.numpy.ones(())", "RATE", "RATE = 3 * RATE"),
    "nested containers": ("BOOK = {'a': [0, 1.0]}", "BOOK['a'][1]", "BOOK['a'][1] = 3.0"),
    "a table": ("TABLE = pd.DataFrame({'a': [1.0], 'b': ['x']})", "TABLE['a'][0]", "TABLE.loc[0, 'a'] = 3.0"),
    "a helper's global": ("RATE = 1.0\ndef rate(): return RATE", "rate()", "RATE = 3.0"),
    "a new helper": ("def rate(): return 1.0", "rate()", "def rate(): return 3.0"),
    "a jitted helper": ("RATE = 1.0\nrate = jax.jit(lambda: RATE)", "rate()", "RATE = 3.0"),
    "a partial": ("RATE = 1.0\nrate = functools.partial(lambda k: k * RATE, 1)", "rate()", "RATE = 3.0"),
    "an inner function": ("RATE = 1.0", "(lambda: RATE)()", "RATE = 3.0"),
    "a closure": ("rate = (lambda k: lambda: k)(1.0)", "rate()", "rate.__closure__[0].cell_contents = 3.0"),
    "a module": ("own = types.ModuleType('own'); own.RATE = 1.0", "own.RATE", "own.RATE = 3.0"),
    "a namespace": ("own = types.SimpleNamespace(rate=1.0)", "own.rate", "own.rate = 3.0"),
    "a class": ("class Settings: rate = 1.0", "Settings.rate", "Settings.rate = 3.0"),
    "an object with slots": (
        "own = dataclasses.make_dataclass('Settings', ['rate'], slots=True)(1.0)",
        "own.rate",
        "own.rate = 3.0",
    ),
    "a shipped part": ("LAW = ss.Weibull(1.0)", "LAW.shape", "LAW = ss.Weibull(3.0)"),
    "a new method": ("", "1.0", "Own.log_survival = lambda self, u: -3 * u"),
}

SCRIPT = """
import sys, numpy as np, ssdesign as ss
RATES = np.ones(2)
class Own(ss.Distribution):
    def log_survival(self, u):
        return -RATES[1] * u
model = ss.Model(Own(), ss.LogLinear(0.0, 0.0), known=["slope"])
for RATES[1] in map(float, sys.argv[1:]):
    print(ss.information(model, ss.Plan([1], end=1, units=1))[0, 0])
"""


class Scaled(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -(u ** (self.shape * FACTOR * FACTORS[1]))


@compiled
def hazard(law, u):
    return -law.log_survival(u)


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_what_a_law_reads_is_seen(change):
    source, rate, edit = CHANGES[change]
    script = {module.__name__: module for module in (dataclasses, functools, jax, types)}
    script |= {"__name__": "script", "np": np, "pd": pd, "ss": ss}
    exec(f"{source}\nclass Own(ss.Distribution):\n def log_survival(self, u): return -u * {rate}", script)
    law = script["Own"]()
    assert hazard(law, ONE) == 1
    exec(edit, script)
    assert hazard(law, ONE) == 3


@pytest.mark.parametrize(
    "around",
    [compiled, lambda f: lambda *given: jax.jit(lambda: f(*given))(), lambda f: jax.vmap(f, (None, 0))],
    ids=["compiled", "a new jit", "vmap"],
)
def test_an_inner_call_is_traced_again_too(around, monkeypatch):
    outer, twos = around(lambda law, u: hazard(law, u)), np.array([2.0])
    assert outer(Scaled(1.0), twos) == pytest.approx(2)
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    assert outer(Scaled(1.0), twos) == pytest.approx(8)


def test_a_function_is_watched_as_an_argument_and_as_a_setting():
    class Holder(ss.Distribution):
        formula: object = ss.setting()

        def log_survival(self, u):
            return -self.formula(u)

    def formula(u):
        return rate * u

    applied = compiled(lambda function, u: function(u))
    for rate in (1.0, 3.0):
        assert hazard(Holder(formula), ONE) == applied(formula, ONE) == rate


def test_a_law_that_keeps_a_record_of_its_traces_is_traced_once():
    traces = []

    def log_survival(self, u):
        traces.append(None)
        return -rate * u

    law, rate = type("Own", (ss.Distribution,), {"log_survival": log_survival})(), 1.0
    assert ([hazard(law, ONE) for _ in range(3)], len(traces)) == ([1, 1, 1], 1)
    rate = 3.0
    assert ([hazard(law, ONE) for _ in range(3)], len(traces)) == ([3, 3, 3], 2)


def test_shipped_parts_need_no_watch():
    leaves, structure = jax.tree.flatten((ss.optimize, ss.Model(ss.Weibull(2.0), LINK), PLAN, B10))
    assert not watches_on(structure, leaves)


def test_numpy_strings_in_a_setting_are_told_apart():
    names = np.array(["shape", "slope"])
    values = [ss.evaluate(ss.Model(ss.Weibull(2), LINK, known=[name]), PLAN, B10) for name in names]
    assert values == pytest.approx([0.17145, 0.04733], abs=5e-6)
    steps = np.array(["any", "all"])
    found, due = (
        [ss.evaluate(ss.Model(ss.Exponential(), LINK), PLAN, POptimal(steps=kind(each))) for each in steps]
        for kind in (np.str_, str)
    )
    assert found == due
    assert found[0] != found[1]


def test_a_second_sweep_sees_a_changed_global_and_an_edited_array(monkeypatch):
    def problem(shape):
        return {"value": ss.evaluate(ss.Model(Scaled(shape), LINK), PLAN, B10)}

    def swept():
        return float(ss.sweep(problem, shape=[1.5])["value"][0])

    monkeypatch.setitem(globals(), "FACTORS", np.ones(2))
    assert swept() == pytest.approx(0.257094, abs=1e-6)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    assert swept() == pytest.approx(0.272894, abs=1e-6)
    FACTORS[1] = 0.5
    assert swept() == pytest.approx(0.257094, abs=1e-6)


@pytest.mark.slow
def test_an_edited_array_is_seen_within_a_process_and_by_the_next(tmp_path):
    environment = os.environ | {"SSDESIGN_CACHE": str(tmp_path / "cache")}
    for rates in (["1", "2"], ["2", "3", "1"]):
        output = subprocess.check_output([sys.executable, "-c", SCRIPT, *rates], env=environment)
        assert list(map(float, output.split())) == pytest.approx(-np.expm1(-np.array(rates, float)))
