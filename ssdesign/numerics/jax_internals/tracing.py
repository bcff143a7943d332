"""What is traced, and by what."""

import contextlib
import functools
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec, TypeVar

import jax
from jaxtyping import Array, PyTree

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


def staged(function: Callable[..., _Output]) -> Callable[..., _Output]:
    """The same function of arrays, but traced by itself and pruned before any `vmap` or derivative sees it.

    JAX transforms bare steps much sooner than the calls of `jax.numpy` that make them.
    """

    def run(*arguments: PyTree) -> _Output:
        program, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
        outputs = as_function(pruned(program))(*jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs)

    return run


def as_function(program: Any) -> Callable[..., list[Array]]:
    """A traced program as a function of its arrays."""
    return functools.partial(jax.core.eval_jaxpr, program.jaxpr, program.consts)


def pruned(program: Any) -> Any:
    """A traced program without the steps whose results go unused, if this JAX can remove them."""
    try:
        from jax.extend.core import ClosedJaxpr
        from jax.interpreters.partial_eval import dce_jaxpr

        kept, _ = dce_jaxpr(program.jaxpr, [True] * len(program.out_avals), instantiate=True)
        return ClosedJaxpr(kept, program.consts)
    except Exception:
        return program


def beyond_derivatives(function: Callable[[], _Output]) -> _Output:
    """Call a function, with derivatives cut from everything that it refers to."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)()
    outputs = jax.core.eval_jaxpr(traced.jaxpr, jax.lax.stop_gradient(traced.consts))
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)
