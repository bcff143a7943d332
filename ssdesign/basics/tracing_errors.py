"""Plain words for the errors that JAX raises when it cannot trace a user's formula."""

import contextlib
import inspect
import traceback
from collections.abc import Iterator
from pathlib import Path

import jax

from ..numerics.arrays import is_concrete
from .errors import InputError


@contextlib.contextmanager
def explaining_errors(owner: object, method: str) -> Iterator[None]:
    """Turn a failure to trace a method into an `InputError` that names its line."""
    try:
        yield
    except jax.errors.TracerBoolConversionError as error:
        raise InputError(
            f"{_name(owner)}: {method} branches on a number{_place(owner, method, error)}, which JAX cannot "
            "trace. Use jnp.where, jnp.minimum or jnp.maximum instead of if, min or max."
        ) from error
    except jax.errors.JAXTypeError as error:
        raise InputError(
            f"{_name(owner)}: {method} calls NumPy, SciPy or math{_place(owner, method, error)}, which JAX "
            "cannot trace. Use jax.numpy, jax.scipy.special or ss.special."
        ) from error


def _name(owner: object) -> str:
    return repr(owner) if is_concrete(owner) else type(owner).__name__


def _place(owner: object, method: str, error: Exception) -> str:
    """The innermost line of the method's own file that led to an error."""
    source = inspect.unwrap(getattr(type(owner), method)).__code__.co_filename
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    if not frames:
        return ""
    quoted = f" (`{frames[-1].line}`)" if frames[-1].line else ""
    return f" in {Path(source).name}, line {frames[-1].lineno}{quoted}"
