"""A minimum at a kink is found and known for one, and no other point of the kink is."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ssdesign.numerics.constrained import Scores
from ssdesign.numerics.descent import descend, secant_derivatives
from ssdesign.numerics.implicit import slopes_at_minimum
from ssdesign.numerics.newton import Box

BOX = Box(np.zeros(2), np.full(2, 4.0))


def test_descents_into_a_slanting_kink_converge_only_at_its_lowest_point():
    def descent(angle, jump, tilt, start):
        def objective(x):
            across = jnp.cos(angle) * (x[0] - 2) + jnp.sin(angle) * (x[1] - 2)
            return jump * (abs(across) + tilt * across) + 0.1 * (x[0] - 2) ** 2 + 0.3 * (x[1] - 2) ** 2

        return descend(objective, secant_derivatives(objective, BOX), start, BOX, None, 200, 0.3, kinked=True)

    random = np.random.default_rng(0)
    angles, jumps, tilts = random.uniform([0, 0.01, -0.9], [np.pi, 1, 0.9], (200, 3)).T
    ends = jax.jit(jax.vmap(descent))(angles, jumps, tilts, random.normal(2, 0.2, (200, 2)))
    assert ends.converged.mean() > 0.95
    assert ends.value[ends.converged].max() < 1e-5  # the least is 0


def test_a_minimum_moves_along_its_kink():
    def problem(data):
        return lambda x: (Scores((abs(x[0] - x[1]) + (x[0] - data[0]) ** 2)[None], jnp.zeros(0)), x[1:])

    slopes = jax.jit(lambda x: slopes_at_minimum(problem, jnp.full(2, 2.0), x, BOX, np.array([False, True])))
    moves, _ = slopes(np.array([2.0, 2.0 + 1e-9]))
    assert moves[:, 0] == pytest.approx([1, 1])
    assert np.isnan(moves[:, 1]).all()
