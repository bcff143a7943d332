"""Compiling the library's entry points."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax

from . import cache
from .arrays import is_concrete

_Arguments = ParamSpec("_Arguments")
_Output = TypeVar("_Output")

# Both halve the compile time on CPU, and our kernels run no slower for them.
_FOR_BATCHES: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
# One small problem runs in a millisecond even unoptimised, and then compiles three times faster.
_FOR_ONE_PROBLEM: dict[str, Any] = _FOR_BATCHES | {"xla_backend_optimization_level": 0}


def compiled(
    function: Callable[_Arguments, _Output], *, heavy: Callable[..., bool] = lambda *_, **__: False
) -> Callable[_Arguments, _Output]:
    """`jit`, tracing arrays and nothing else.

    `heavy` takes the same arguments, and says whether even one call is worth optimised code.
    """

    def flat(arrays: list[Any], rest: tuple[Any, ...], structure: Any) -> Any:
        args, kwargs = _rebuild(arrays, rest, structure)
        return function(*args, **kwargs)

    flat.__name__ = getattr(function, "__name__", "kernel")
    inner, batch, single = (
        jax.jit(flat, static_argnums=(1, 2), compiler_options=options)
        for options in (None, _FOR_BATCHES, _FOR_ONE_PROBLEM)
    )

    executables: dict[Any, Any] = {}

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Output:
        leaves, structure = jax.tree.flatten((args, kwargs))
        arrays = [leaf if eqx.is_array(leaf) else None for leaf in leaves]
        rest = tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves)
        if not (_is_outermost(arrays) and _options_apply()):
            return inner(arrays, rest, structure)
        if not is_concrete(arrays):
            # Derivatives of one problem are as quick to run as the problem itself.
            values = [getattr(array, "primal", array) for array in arrays]
            light = is_concrete(values) and not heavy(*_rebuild(values, rest, structure)[0])
            return (single if light else batch)(arrays, rest, structure)
        jitted = batch if heavy(*args, **kwargs) else single
        entry = (
            None
            if jax.config.values["jax_disable_jit"]
            else cache.entry_for(function, jitted is batch, args, kwargs)
        )
        if entry is None:
            return jitted(arrays, rest, structure)
        if entry not in executables:
            executables[entry] = cache.load_or_compile(
                entry, lambda: jitted.lower(arrays, rest, structure).compile()
            )
        return executables[entry](arrays)

    return call


def compiled_heavy(function: Callable[_Arguments, _Output]) -> Callable[_Arguments, _Output]:
    """`compiled`, for a function of which even one call is worth optimised code."""
    return compiled(function, heavy=lambda *_: True)


def batch_options(effort: int | None = None) -> dict[str, Any] | None:
    """The compiler options for code that runs many problems. `effort` lowers the level of optimisation."""
    level = {} if effort is None else {"xla_backend_optimization_level": effort}
    return _FOR_BATCHES | level if _options_apply() else None


def _rebuild(arrays: list[Any], rest: tuple[Any, ...], structure: Any) -> Any:
    return structure.unflatten(
        [other if array is None else array for array, other in zip(arrays, rest, strict=True)]
    )


def _is_outermost(arrays: list[Any]) -> bool:
    """Only the outermost compiled call may set compiler options; `vmap` and `jvp` around it do no harm."""

    def contents(array: Any) -> Any:
        if hasattr(array, "batch_dim"):
            return contents(array.val)
        return [contents(array.primal), contents(array.tangent)] if hasattr(array, "tangent") else array

    return is_concrete([jax.device_put(0.0), *map(contents, arrays)])


@functools.cache
def _options_apply() -> bool:
    """The options are XLA's own, and another version of it may not know them."""
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda: None).lower().compile(_FOR_ONE_PROBLEM)
    except jax.errors.JaxRuntimeError:
        return False
    return True
