"""Plain words for the errors that JAX raises when it cannot trace a user's formula."""

import contextlib
import inspect
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path

import jax

from ..numerics.arrays import is_concrete
from ..numerics.user_code import users_frames
from .errors import InputError

_CUSTOM_VJP = "jax.custom_vjp gives only a first derivative in reverse mode. Use jax.custom_jvp."
# Words of JAX's error, and the remedy. The first that applies is taken.
_WITHOUT_DERIVATIVES = {
    "differentiation does not work for lax.while_loop": "Give the loop a fixed length, as in jax.lax.scan.",
    "custom_lin": _CUSTOM_VJP,
    "custom_vjp": _CUSTOM_VJP,
    "callbacks do not support JVP": "Write the formula with jax.numpy in place of the callback.",
    "igamma_grad_a": "For the incomplete gamma function, use ss.special.log_gamma_survival.",
    "Betainc gradient": "The incomplete beta function has no derivative in its shapes.",
    "Differentiation rule for": "Write that step with other functions, or give it a jax.custom_jvp.",
}


@contextlib.contextmanager
def explaining_errors(owner: object, method: str) -> Iterator[None]:
    """Turn a failure to trace a method into an `InputError` that names its line."""
    try:
        yield
    except jax.errors.JAXTypeError as error:
        source = inspect.unwrap(getattr(type(owner), method)).__code__.co_filename
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        raise InputError(f"{_name(owner)}: {method} {_untraceable(error, frames)}") from error


def explain_users_error(error: Exception, parts: Sequence[str]) -> None:
    """Raise an `InputError` if JAX could not trace or differentiate one of the user's parts, so named."""
    if isinstance(error, InputError) or not parts:
        return
    owner = " or ".join(dict.fromkeys(parts))
    if isinstance(error, jax.errors.JAXTypeError) and (frames := users_frames(error)):
        raise InputError(f"{owner}: {frames[-1].name} {_untraceable(error, frames)}") from error
    for words, remedy in _WITHOUT_DERIVATIVES.items():
        if words in str(error):
            raise InputError(
                f"{owner}: JAX cannot take the four derivatives that a plan or a fit may need "
                f"({str(error).splitlines()[0].partition('. ')[0].removesuffix('.')}). {remedy}"
            ) from error


def _untraceable(error: Exception, frames: Sequence[traceback.FrameSummary]) -> str:
    if isinstance(error, jax.errors.TracerBoolConversionError):
        return (
            f"branches on a number{_place(frames)}, which JAX cannot trace. "
            "Use jnp.where, jnp.minimum or jnp.maximum instead of if, min or max."
        )
    return (
        f"calls NumPy, SciPy or math{_place(frames)}, which JAX cannot trace. "
        "Use jax.numpy, jax.scipy.special or ss.special."
    )


def _name(owner: object) -> str:
    return repr(owner) if is_concrete(owner) else type(owner).__name__


def _place(frames: Sequence[traceback.FrameSummary]) -> str:
    """The innermost of some lines that led to an error."""
    if not frames:
        return ""
    quoted = f" (`{frames[-1].line}`)" if frames[-1].line else ""
    return f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}{quoted}"
