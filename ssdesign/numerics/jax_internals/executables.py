"""Compiled code, and XLA's options for it."""

import functools
import os
from typing import Any

import jax

FULL_EFFORT = 3  # XLA's defaults, for code that will run for longer than it compiles
# The older code generator compiles in half the time, but its wide batches run a third slower.
_QUICK_TO_COMPILE = {"xla_cpu_use_fusion_emitters": False}


def compiler_options(effort: int | None = None) -> dict[str, Any]:
    """Those of our options that this XLA knows. They only save time. `effort` lowers the optimisation.

    An option that the user has set in XLA_FLAGS is left as it is.
    """
    if effort == FULL_EFFORT:
        return {}
    level = {} if effort is None else {"xla_backend_optimization_level": effort}
    options, flags = _QUICK_TO_COMPILE | level, os.environ.get("XLA_FLAGS", "")
    return {name: value for name, value in options.items() if name not in flags and _is_known(name, value)}


@functools.cache
def _is_known(name: str, value: Any) -> bool:
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda: None).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def serialised(executable: jax.stages.Compiled) -> bytes:
    """Compiled code as bytes."""
    from jax.experimental.serialize_executable import serialize

    return serialize(executable)[0]


def deserialised(code: bytes, lowered: jax.stages.Lowered, device: Any) -> jax.stages.Compiled:
    """The reverse of `serialised`, for the program that was compiled."""
    from jax.experimental.serialize_executable import deserialize_and_load

    return deserialize_and_load(
        code, lowered.in_tree, lowered.out_tree, backend=device.client, execution_devices=[device]
    )
