"""`jit` for the library's entry points, with the compiled code kept on disk."""

import functools
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import ArrayLike, PyTree

from ..basics.tracing_errors import explain_users_error
from .arrays import is_concrete
from .cache import executable_for
from .collector import collector_paused
from .jax_internals.executables import compiler_options
from .jax_internals.tracing import (
    CAN_REMEMBER,
    is_outermost,
    is_traced,
    is_untransformed,
    remembered,
    without_tangent,
)
from .precision import expect_float64
from .user_code import Watch, tracing, watches_on

_Arguments = ParamSpec("_Arguments")
_Output = TypeVar("_Output")

_SECONDS_UNOPTIMISED = 0.25  # after which light calls are taken to be in a loop
_MOST_SIGNATURES = 1024
_FOR_PLAIN_JIT = ("jax_disable_jit", "jax_debug_nans", "jax_debug_infs", "jax_default_device")


class _Call(NamedTuple):
    """A call without its arrays, by which `jit` knows a trace."""

    structure: Any
    rest: tuple[Any, ...]  # None where an array goes
    watches: tuple[Watch, ...] = ()  # on the user's own code in it
    edition: int = 0  # of that code

    def parts(self, arrays: Sequence[ArrayLike]) -> tuple[Callable[..., Any], tuple, dict[str, Any]]:
        """The function and its arguments."""
        given = iter(arrays)
        return self.structure.unflatten([next(given) if leaf is None else leaf for leaf in self.rest])


def compiled(
    function: Callable[_Arguments, _Output], *, heavy: Callable[..., bool] = lambda *_, **__: False
) -> Callable[_Arguments, _Output]:
    """`jit`, tracing arrays and nothing else, and tracing again when the user's code reads something new.

    `heavy` takes the same arguments, and says whether even one call is worth optimised code.
    """

    def flat(arrays: list[ArrayLike], call: _Call) -> _Output:
        _, args, kwargs = call.parts(arrays)
        with tracing(call.watches, call.edition):
            return function(*args, **kwargs)

    flat.__name__ = getattr(function, "__name__", "kernel")
    jitted = functools.partial(jax.jit, flat, static_argnums=1)
    nested, whole = jitted(), jitted(keep_unused=True)  # only an outermost `jit` may have options for XLA
    outermost = functools.cache(lambda effort: jitted(compiler_options=compiler_options(effort)))

    @functools.wraps(function)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Output:
        expect_float64()
        call, arrays, kinds = _split((function, args, kwargs))
        watches, runners = _known(call, kinds)
        if watches:
            call = call._replace(watches=watches, edition=max(watch.edition() for watch in watches))
        try:
            return dispatch(call, arrays, runners)
        except (TypeError, ValueError, NotImplementedError) as error:
            explain_users_error(error, [watch.name for watch in watches])
            raise

    def dispatch(call: _Call, arrays: list[Any], runners: dict[int, _Runner]) -> _Output:
        concrete = not any(map(is_traced, arrays))
        if not ((concrete and is_untransformed()) or is_outermost(arrays)):
            return nested(arrays, call)
        if not concrete:
            # Derivatives of one problem are as quick to run as the problem itself.
            values = [without_tangent(array) for array in arrays]
            light = is_concrete(values) and not heavy(*call.parts(values)[1])
            return outermost(0 if light else None)(arrays, call)
        if any(getattr(jax.config, name, None) for name in _FOR_PLAIN_JIT):
            return outermost(None)(arrays, call)
        runner = runners.get(call.edition)
        if runner is None:
            if not CAN_REMEMBER or _are_elsewhere(arrays):
                return outermost(None)(arrays, call)
            with collector_paused():
                _, args, kwargs = call.parts(arrays)
                runner = _Runner(whole.lower(arrays, call), heavy(*args, **kwargs))
            runners.clear()
            runners[call.edition] = runner
        return runner(arrays)

    return run


def compiled_heavy(function: Callable[_Arguments, _Output]) -> Callable[_Arguments, _Output]:
    """`compiled`, for a function of which even one call is worth optimised code."""
    return compiled(function, heavy=lambda *_, **__: True)


class _Runner:
    """The code of one program. Unless that is heavy, it is optimised only once it has run for a while."""

    def __init__(self, lowered: jax.stages.Lowered, heavy: bool) -> None:
        self._compile = functools.partial(executable_for, lowered, jax.local_devices()[0])
        self._code, self._optimised, self._seconds = self._compile(None if heavy else 0), heavy, 0.0

    def __call__(self, arrays: list[ArrayLike]) -> PyTree:
        if not self._optimised and self._seconds > _SECONDS_UNOPTIMISED:
            self._code, self._optimised = self._compile(None), True
        if self._optimised:
            return self._code(arrays)
        start = time.perf_counter()
        result = jax.block_until_ready(self._code(arrays))
        self._seconds += time.perf_counter() - start
        return result


def _split(tree: PyTree) -> tuple[_Call, list[Any], tuple[Hashable, ...]]:
    """A call, its arrays, and what kind of thing each of its leaves is."""
    leaves, structure = jax.tree.flatten(tree)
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
    return _Call(structure, tuple(leaves)), arrays, tuple(kinds)


@functools.partial(remembered, most=_MOST_SIGNATURES)
def _known(call: _Call, kinds: tuple[Hashable, ...]) -> tuple[tuple[Watch, ...], dict[int, _Runner]]:
    """For calls of one signature, the watches on the user's code, and the runner of its latest edition."""
    return watches_on(call.structure, call.rest), {}


def _are_elsewhere(arrays: list[Any]) -> bool:
    """Whether an array is held on another device than the first."""
    first = {jax.local_devices()[0]}
    return any(getattr(array, "committed", False) and array.devices() != first for array in arrays)
