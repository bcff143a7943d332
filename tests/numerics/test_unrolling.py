"""An unrolled program gives what the original gives."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ssdesign.numerics.jax_internals import rewriting
from ssdesign.numerics.jax_internals.entry_rules import Rules
from ssdesign.numerics.jax_internals.unrolling import FEWEST_LANES, unrolled, unrolled_in_batches
from ssdesign.numerics.linalg import eliminate, solve

GENERATOR = np.random.default_rng(0)
MATRIX, TABLE = GENERATOR.normal(size=(3, 3)), GENERATOR.normal(size=(9, 2, 3))


def loop(matrix, table):
    def halve(state):
        return state[0] / 2 + matrix.T / 100, state[1] + table[:, 0], state[2] + 1

    return jax.lax.while_loop(lambda state: jnp.max(abs(state[0])) > 0.1, halve, (matrix, table[:, 1], 0))


FUNCTIONS = {
    "algebra": lambda m, t: (solve(m @ m.T, m), eliminate(m @ m.T, m[0]), jnp.linalg.det(m)),
    "hessian": lambda m, t: jax.jacfwd(jax.jacfwd(lambda x: jnp.sum(jnp.exp(t[:, 0] * x[None]) * x[0])))(
        m[0]
    ),
    "reverse": lambda m, t: jax.grad(lambda m: jnp.sum(jnp.sin(m[1:, ::2]) * m[0, 1]))(m),
    "shapes": lambda m, t: (
        t.transpose(2, 0, 1),
        t.reshape(9, 6),
        t.reshape(3, 6, 3),
        jnp.pad(m, 1),
        m[:0],
        t[4],
        t[2:8],
    ),
    "joins": lambda m, t: (
        jnp.concatenate([m, m[:1]]),
        jnp.concatenate([m, m]),
        jnp.split(t, [1], 2),
        jnp.stack([t, -t]),
    ),
    "reductions": lambda m, t: (
        t.sum((0, 2)),
        t.max(1),
        (t > 0).any(0),
        jnp.cumsum(t, 0),
        m.argmax(),
        m[:0].sum(),
    ),
    "long axes": lambda m, t: (t[:, None] * t[None, :] + jnp.ones((9, 9, 1, 1))).sum(1),
    "indexing": lambda m, t: (
        t[(abs(m[0]) * 3).astype(int) % 9],
        m[:, (t[:, 0] > 0) * 2],
        m[jnp.arange(3), jnp.arange(3)],
    ),
    "choices": lambda m, t: jnp.where(np.eye(3, dtype=bool), m, 0.0) * jnp.eye(3) + jnp.clip(m, 0, 1) / 1,
    "loop": loop,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_unrolling_changes_no_result(name):
    function = FUNCTIONS[name]
    found, due = jax.jit(lambda *a: (unrolled(function, *a), function(*a)))(MATRIX, TABLE)
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(due), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-14, strict=True)


def test_only_a_large_batch_is_unrolled_however_it_is_nested():
    def nested(function):
        return jax.vmap(jax.vmap(lambda matrix: function(loop, matrix, TABLE)))

    def has_whole_matrices(matrices):
        loops = [
            line
            for line in jax.jit(nested(unrolled_in_batches)).lower(matrices).as_text().splitlines()
            if "stablehlo.while" in line
        ]
        return "x3x3x" in loops[0]

    matrices = GENERATOR.normal(size=(FEWEST_LANES // 8, 8, 3, 3))
    assert has_whole_matrices(matrices[:2])
    assert not has_whole_matrices(matrices)
    found, due = (jax.jit(nested(call))(matrices) for call in (unrolled_in_batches, lambda f, *a: f(*a)))
    jax.tree.map(np.testing.assert_allclose, found, due)


def test_derivatives_keep_their_custom_rules():
    def shielded(x):
        return jnp.sum(x * jax.lax.stop_gradient(x))

    np.testing.assert_array_equal(jax.grad(lambda x: unrolled(shielded, x))(MATRIX), MATRIX)


def _fail(*_):
    raise NotImplementedError("a primitive has changed")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda patch: patch.setenv("SSDESIGN_UNROLL", "off"),
        lambda patch: patch.setattr(Rules, "_on_transpose", _fail),
        lambda patch: patch.setattr(rewriting, "joined", lambda array: jnp.zeros(())),
        lambda patch: patch.setitem(sys.modules, rewriting.__name__, None),
    ],
    ids=["switched off", "a rule fails", "wrong shapes", "no import"],
)
@pytest.mark.parametrize("call", [unrolled, unrolled_in_batches])
def test_otherwise_the_program_runs_as_it_is(call, spoil, monkeypatch):
    spoil(monkeypatch)
    matrices = GENERATOR.normal(size=(FEWEST_LANES, 3, 3))
    batched = jax.jit(jax.vmap(lambda matrix: call(lambda m: m + m.T, matrix)))
    assert "transpose" in batched.lower(matrices).as_text()
    np.testing.assert_array_equal(batched(matrices), matrices + matrices.transpose(0, 2, 1))
