"""What is traced, and by what."""

import contextlib
from collections.abc import Callable, Hashable
from typing import ParamSpec, TypeVar

import jax
from jaxtyping import PyTree

_Arguments = ParamSpec("_Arguments")
_Output = TypeVar("_Output")

try:
    from jax._src.util import cache as _cache
    from jax.extend.core import take_current_trace

    _cache(max_size=1)
    CAN_REMEMBER = True
except (ImportError, TypeError):
    CAN_REMEMBER = False

_context = jax.make_user_context(0) if hasattr(jax, "make_user_context") else contextlib.nullcontext


def remembered(function: Callable[_Arguments, _Output], most: int) -> Callable[_Arguments, _Output]:
    """`lru_cache` on the terms of `jit`: apart for each `jax.config`, and emptied by `jax.clear_caches`.

    Unless this JAX `CAN_REMEMBER`, the function is called each time.
    """
    return _cache(max_size=most)(function) if CAN_REMEMBER else function


def traces_kept_apart(label: Hashable) -> contextlib.AbstractContextManager:
    """A context in which JAX reuses only the traces that were made under the same label, by default 0."""
    return _context(label)


def is_traced(value: object) -> bool:
    """Whether this stands for numbers that are not known yet."""
    return isinstance(value, jax.core.Tracer)


def without_tangent(value: PyTree) -> PyTree:
    """An array as it was before one forward derivative was attached."""
    return getattr(value, "primal", value)


def is_untransformed() -> bool:
    """Whether no `jit`, `vmap` or derivative at all surrounds this call."""
    if not CAN_REMEMBER:
        return is_outermost([])
    with take_current_trace() as trace:
        return type(trace).__name__ == "EvalTrace"


def is_outermost(arrays: list[PyTree]) -> bool:
    """Whether no `jit` surrounds a call with these arguments; `vmap` and `jvp` around it do no harm."""

    def contents(array: PyTree) -> PyTree:
        if hasattr(array, "batch_dim"):
            return contents(array.val)
        return [contents(array.primal), contents(array.tangent)] if hasattr(array, "tangent") else array

    return not any(map(is_traced, jax.tree.leaves([jax.device_put(0.0), *map(contents, arrays)])))


def beyond_derivatives(function: Callable[[], _Output]) -> _Output:
    """Call a function, with derivatives cut from everything that it refers to."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)()
    outputs = jax.core.eval_jaxpr(traced.jaxpr, jax.lax.stop_gradient(traced.consts))
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)
