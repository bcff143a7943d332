"""Compiled code, and XLA's options for it."""

import functools
import hashlib
import os
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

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


def digest_of(lowered: jax.stages.Lowered, constants: Iterable[Any] = ()) -> str | None:
    """A hash of all that a program computes with these further constants, alike in every process.

    It is None if the program has a callback, or if this JAX does not show all of it.
    """
    # The text omits weak types, and in later versions of JAX the large constants too.
    try:
        lowering: Any = lowered._lowering
        types, constants = _types_of(lowered), [*constants, *lowering.const_args]
    except (AttributeError, KeyError):
        return None
    text = lowered.as_text()
    if "callback" in text:
        return None
    digest = hashlib.sha256(f"{types}{text}".encode())
    for constant in constants:
        is_key = jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes())
    return digest.hexdigest()


def serialised(executable: jax.stages.Compiled) -> bytes:
    """Compiled code as bytes."""
    from jax.experimental.serialize_executable import serialize

    return serialize(executable)[0]


def deserialised(code: bytes, lowered: jax.stages.Lowered, device: Any) -> jax.stages.Compiled:
    """The reverse of `serialised`, for the program that was compiled."""
    from jax.experimental.serialize_executable import deserialize_and_load

    loaded: Any = deserialize_and_load(
        code, lowered.in_tree, lowered.out_tree, backend=device.client, execution_devices=[device]
    )
    # In JAX 0.12 a type no longer equals its pickled copy, and `grad` then refuses the results.
    executable, (inputs, outputs) = loaded._executable, _types_of(lowered)
    executable.in_avals = executable._unloaded_executable.input_avals = inputs
    executable.out_avals = executable._unloaded_executable.output_avals = outputs
    return loaded


def _types_of(lowered: Any) -> list[Any]:
    """The types of a program's arguments, and those of its results."""
    return [lowered._lowering.compile_args[name] for name in ("global_in_avals", "global_out_avals")]
