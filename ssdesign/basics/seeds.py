"""Random keys, from whatever users give as one."""

from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from .errors import InputError

Seed: TypeAlias = PRNGKeyArray | int | np.integer | np.ndarray


def as_key(key: Any) -> PRNGKeyArray:
    """A JAX random key from a key or a seed."""
    if isinstance(key, int) and not -(2**63) <= key < 2**63:
        raise InputError("A seed must fit in 64 bits. Give a smaller one.")
    if isinstance(key, int) or (
        hasattr(key, "dtype") and not key.ndim and jnp.issubdtype(key.dtype, jnp.integer)
    ):
        return jax.random.key(key)
    if hasattr(key, "dtype") and key.shape == (2,) and key.dtype == jnp.uint32:
        return jax.random.wrap_key_data(key, impl="threefry2x32")
    if not (hasattr(key, "dtype") and not key.ndim and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)):
        raise InputError(
            f"key must be one jax.random.key or an integer seed, but got {key!r}. Use vmap for many."
        )
    return key
