"""What JAX cannot trace or differentiate is named in the same words by every verb."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from support import MEDIAN, two_step

import ssdesign as ss


@jax.custom_vjp
def square(u):
    return u * u


square.defvjp(lambda u: (u * u, u), lambda u, slope: (2 * u * slope,))
FORMULAS = {
    "while_loop.*fixed length": lambda u: jax.lax.while_loop(
        lambda state: state[0] < 2, lambda state: (state[0] + 1, state[1] * u), (0, jnp.ones_like(u))
    )[1],
    "custom_vjp.*Use jax.custom_jvp": square,
    "in place of the callback": lambda u: jax.pure_callback(np.square, u, u, vmap_method="expand_dims"),
    "calls NumPy.*test_tracing_errors.py, line": lambda u: np.square(u),
    "branches on a number": lambda u: u if u < 1 else u * u,
}
VERBS = {
    "check": lambda model, plan: ss.check(model),
    "evaluate": lambda model, plan: ss.evaluate(model, plan, MEDIAN),
    "sweep": lambda model, plan: ss.sweep(lambda a: {"y": a * ss.evaluate(model, plan, MEDIAN)}, a=[1]),
}


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("cause", FORMULAS)
def test_the_flaw_of_a_law_is_named(cause, verb):
    class Own(ss.Distribution):
        shape: float = ss.positive()

        def log_survival(self, u):
            return -FORMULAS[cause](u**self.shape)

    with pytest.raises(ss.InputError, match=f"^Own.*{cause}"):
        VERBS[verb](*two_step(Own(1.0), change_times=[600]))


def test_an_optimiser_with_two_sets_of_parameters_is_named():
    with pytest.raises(ss.InputError, match="one plain vector.*optax.lookahead"):
        ss.optimize(*two_step(ss.Exponential()), MEDIAN, optimizer=optax.lookahead(optax.adam(0.1), 5, 0.5))
