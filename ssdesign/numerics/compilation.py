"""Running the library's entry points: `jit`, with a cache on disk."""

import functools
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import ArrayLike, PyTree

from .arrays import is_concrete
from .cache import executable_for
from .jax_internals.executables import compiler_options
from .jax_internals.tracing import is_outermost, is_traced, is_untransformed, remembered, without_tangent

_Arguments = ParamSpec("_Arguments")
_Output = TypeVar("_Output")

_SECONDS_UNOPTIMISED = 0.25
_MOST_SIGNATURES = 1024
_FOR_PLAIN_JIT = ("jax_disable_jit", "jax_debug_nans", "jax_debug_infs", "jax_default_device")


class _Call(NamedTuple):
    """A call without its arrays."""

    function: Callable[..., Any]
    structure: Any
    rest: tuple[Any, ...]  # None where an array goes

    def arguments(self, arrays: Sequence[ArrayLike]) -> tuple[tuple, dict[str, Any]]:
        given = iter(arrays)
        return self.structure.unflatten([next(given) if leaf is None else leaf for leaf in self.rest])

    def on(self, arrays: Sequence[ArrayLike]) -> PyTree:
        args, kwargs = self.arguments(arrays)
        return self.function(*args, **kwargs)


def compiled(
    function: Callable[_Arguments, _Output], *, heavy: Callable[..., bool] = lambda *_, **__: False
) -> Callable[_Arguments, _Output]:
    """`jit`, tracing arrays and nothing else, with a quick first answer and a cache on disk.

    `heavy` takes the same arguments, and says whether even one call is worth optimised code.
    """

    def flat(arrays: list[ArrayLike], call: _Call) -> _Output:
        return call.on(arrays)

    flat.__name__ = getattr(function, "__name__", "kernel")
    inner = jax.jit(flat, static_argnums=1)
    whole = jax.jit(flat, static_argnums=1, keep_unused=True)

    @functools.cache
    def outermost(effort: int | None) -> jax.stages.Wrapped:
        return jax.jit(flat, static_argnums=1, compiler_options=compiler_options(effort))

    @functools.wraps(function)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Output:
        call, arrays, kinds = _split(function, args, kwargs)
        concrete = not any(map(is_traced, arrays))
        if not ((concrete and is_untransformed()) or is_outermost(arrays)):
            return inner(arrays, call)
        if not concrete:
            # Derivatives of one problem are as quick to run as the problem itself.
            values = [without_tangent(array) for array in arrays]
            light = is_concrete(values) and not heavy(*call.arguments(values)[0])
            return outermost(0 if light else None)(arrays, call)
        if any(getattr(jax.config, name) for name in _FOR_PLAIN_JIT):
            return outermost(None)(arrays, call)
        runners, light = _runners(call, kinds), not heavy(*args, **kwargs)
        if light not in runners:
            device = jax.local_devices()[0]
            if any(getattr(each, "committed", False) and each.devices() != {device} for each in arrays):
                return outermost(None)(arrays, call)
            runners[light] = _Runner(whole.lower(arrays, call), light, device)
        return runners[light](arrays)

    return run


def compiled_heavy(function: Callable[_Arguments, _Output]) -> Callable[_Arguments, _Output]:
    """`compiled`, for a function of which even one call is worth optimised code."""
    return compiled(function, heavy=lambda *_: True)


def _split(function: Callable[..., Any], *arguments: PyTree) -> tuple[_Call, list[Any], tuple[Hashable, ...]]:
    """A call, its arrays, and what kind of thing each leaf of its arguments is."""
    leaves, structure = jax.tree.flatten(arguments)
    arrays = []
    kinds: list[Any] = []
    for place, leaf in enumerate(leaves):
        if type(leaf) is np.ndarray:
            kinds.append((leaf.shape, leaf.dtype, False, None))
        elif eqx.is_array(leaf):
            held = not is_traced(leaf) and getattr(leaf, "committed", False)
            kinds.append(
                (leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False), leaf.sharding if held else None)
            )
        else:
            kinds.append(type(leaf))  # 1, 1.0 and True are equal
            continue
        arrays.append(leaf)
        leaves[place] = None
    return _Call(function, structure, tuple(leaves)), arrays, tuple(kinds)


@functools.partial(remembered, most=_MOST_SIGNATURES)
def _runners(call: _Call, kinds: tuple[Hashable, ...]) -> dict[bool, "_Runner"]:
    """What has run the light and the heavy calls with this signature."""
    return {}


class _Runner:
    """Calls with one signature. Light ones run unoptimised until optimising would have been as quick."""

    def __init__(self, lowered: jax.stages.Lowered, light: bool, device: Any) -> None:
        self._code = executable_for(lowered, device, 0 if light else None)
        self._optimised = functools.partial(executable_for, lowered, device, None) if light else None
        self._seconds_left = _SECONDS_UNOPTIMISED

    def __call__(self, arrays: list[ArrayLike]) -> PyTree:
        optimised = self._optimised
        if optimised is None:
            return self._code(arrays)
        if self._seconds_left < 0:
            self._code, self._optimised = optimised(), None
        start = time.perf_counter()
        result = jax.block_until_ready(self._code(arrays))
        self._seconds_left -= time.perf_counter() - start
        return result
