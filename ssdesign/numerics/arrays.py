"""Arrays that may be concrete or traced."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def is_concrete(tree: Any) -> bool:
    """Whether every number is known now, rather than traced by `jit`, `vmap` or `grad`."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def namespace(*values: Any) -> Any:
    """NumPy for concrete values, so that checks run at once and compile nothing; otherwise JAX."""
    return np if is_concrete(values) else jnp


def as_floats(value: Any) -> Any:
    """Numbers as a 64-bit array. Text and None, which NumPy would let through, are refused."""
    if not is_concrete(value):
        return jnp.asarray(value, dtype=jnp.float64)
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"not numbers: {value!r}")
    return array.astype(np.float64)


def sums_before(values: jax.Array) -> jax.Array:
    """0, v₀, v₀ + v₁, ... for a few values; the last is not used. Unlike `cumsum`, this fuses."""
    earlier = np.tri(len(values), k=-1, dtype=bool)
    return jnp.sum(jnp.where(earlier, values[None, :], 0.0), axis=1)


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`where` over two trees of the same structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def without_gradient(tree: Any) -> Any:
    """`stop_gradient`, for trees that also hold things other than arrays."""
    return jax.tree.map(
        lambda leaf: jax.lax.stop_gradient(leaf) if isinstance(leaf, jax.Array) else leaf, tree
    )
