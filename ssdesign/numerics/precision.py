"""The 64-bit floats on which every result rests."""

import functools
from typing import Any

import jax
import numpy as np

from ..basics.errors import InputError

# Narrower floats lose the last digit of the first, and the whole of the second.
_PROBES = np.array([1 + 2.0**-50, 1e-300])


def expect_float64() -> None:
    """Raise unless JAX would compute with 64-bit floats here."""
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "JAX's 64-bit mode has been switched off since ssdesign was imported, and 32 bits are too few "
            "for its derivatives. Switch it on again with jax.config.update('jax_enable_x64', True)."
        )
    if fault := _fault_of(jax.config.jax_default_device):  # type: ignore[attr-defined]
        raise InputError(
            f"JAX's default device cannot compute with 64-bit floats, which ssdesign needs: {fault}. To use "
            "the CPU, set JAX_PLATFORMS=cpu in the environment before Python starts."
        )


@functools.cache
def _fault_of(device: Any) -> str | None:
    """What goes wrong with float64 on the default device, if anything."""
    platform = getattr(device, "platform", device) or jax.default_backend()
    if platform == "cpu":
        return None
    try:
        tripled = np.asarray(_tripled(_PROBES))
    except (RuntimeError, TypeError) as error:
        return f"{platform} says {str(error).strip().splitlines()[0]!r:.200}"
    return None if np.array_equal(tripled, 3 * _PROBES) else f"{platform} rounds them to fewer bits"


def _tripled(numbers: np.ndarray) -> jax.Array:
    """Computed at once, even while a caller is being traced."""
    with jax.ensure_compile_time_eval():
        return 3 * jax.numpy.asarray(numbers)
