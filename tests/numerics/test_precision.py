"""Without 64-bit floats, every verb says so."""

import jax
import numpy as np
import pytest
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.numerics import precision

MODEL, PLAN = two_step(ss.Weibull(2.0), change_times=[600])
DATA = ss.Data([200.0, 500, 700, 800, 1000], [True] * 4 + [False], count=[1, 1, 1, 1, 26])
SO_FAR = ss.Data([200.0, 400], [True, False], count=[1, 29])
VERBS = {
    "optimize": lambda: ss.optimize(MODEL, PLAN, MEDIAN),
    "evaluate": lambda: ss.evaluate(MODEL, PLAN, MEDIAN),
    "evaluate under jit": lambda: jax.jit(lambda end: ss.evaluate(MODEL, ss.Plan([0, 1], end=end), MEDIAN))(
        9.0
    ),
    "efficiency": lambda: ss.efficiency(MODEL, PLAN, MEDIAN),
    "information": lambda: ss.information(MODEL, PLAN),
    "forecast": lambda: ss.forecast(MODEL, PLAN),
    "sample_size": lambda: ss.sample_size(MODEL, PLAN, MEDIAN.target, standard_error=0.1),
    "rehearse": lambda: ss.rehearse(MODEL, PLAN, MEDIAN.target),
    "sweep": lambda: ss.sweep(lambda a: {"y": a}, a=[1]),
    "replan": lambda: ss.replan(MODEL, PLAN, MEDIAN, SO_FAR, now=400),
    "predict_failures": lambda: ss.predict_failures(MODEL, PLAN, SO_FAR, now=400, by=500),
    "simulate": lambda: ss.simulate(MODEL, PLAN, 0),
    "fit": lambda: ss.fit(DATA, PLAN, ss.Weibull, ss.LogLinear),
    "compare": lambda: ss.compare(DATA, PLAN, [ss.Weibull, ss.Exponential], ss.LogLinear),
    "posterior": lambda: ss.posterior(DATA, PLAN, ss.Weibull, ss.LogLinear),
    "log_likelihood": lambda: ss.log_likelihood(MODEL, PLAN, DATA),
    "observed_information": lambda: ss.observed_information(MODEL, PLAN, DATA),
    "check": lambda: ss.check(MODEL),
    "a prior": lambda: ss.Prior.around(MODEL, [0.5, 1], 2),
    "a target": lambda: MEDIAN.target(MODEL),
    "a law": lambda: MODEL.distribution.quantile(0.5),
}


@pytest.mark.parametrize("verb", VERBS)
def test_64_bit_mode_that_was_switched_off_is_named(verb):
    with jax.enable_x64(False), pytest.raises(ss.InputError, match="^JAX's 64-bit mode"):
        VERBS[verb]()


def unsupported(numbers):
    raise jax.errors.JaxRuntimeError("UNIMPLEMENTED: f64")


@pytest.mark.parametrize(
    ("tripled", "fault"),
    [
        (precision._tripled, None),
        (lambda x: 3 * np.float32(x), "rounds them"),
        (unsupported, "UNIMPLEMENTED"),
    ],
)
def test_a_device_without_float64_is_named(tripled, fault, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "metal")
    monkeypatch.setattr(precision, "_tripled", tripled)
    monkeypatch.setattr(precision, "_fault_of", precision._fault_of.__wrapped__)
    if fault is None:
        assert jax.jit(precision.expect_float64)() is None
    else:
        with pytest.raises(ss.InputError, match=f"64-bit floats.*metal .*{fault}.*JAX_PLATFORMS=cpu"):
            VERBS["evaluate"]()
