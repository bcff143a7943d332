"""What a sweep keeps of each point's result, and its labelled form."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Shaped

from ..basics.errors import InputError
from ..basics.status import Result, Status
from ..criteria.base import Criterion
from ..design.forecasting import Forecast
from ..design.optimization import optimize
from ..design.result import Design
from .grid import Grid, entries_of, unused

if TYPE_CHECKING:
    import xarray

Columns: TypeAlias = dict[str, tuple[tuple[str, ...], Shaped[Array, "..."]]]  # last dimensions, and values


def columns_of(outcome: object) -> Columns:
    """The arrays to keep from what a problem returned."""
    if isinstance(outcome, tuple | list) and len(outcome) == 3:
        outcome = optimize(*outcome)
    if isinstance(outcome, Result):
        status = {
            "converged": ((), jnp.asarray(outcome.converged)),
            "status": ((), outcome.code.astype(jnp.int8)),
        }
        return _figures_of(outcome) | status
    if not isinstance(outcome, Mapping) or not outcome:
        raise InputError(
            "problem must return (model, plan, criterion), a result such as a Design or a Fit, "
            f"or a dict of results and arrays, but returned a {type(outcome).__name__}."
        )
    columns: Columns = {}
    for key, part in outcome.items():
        own = _columns_under(str(key), part)
        for name in own.keys() & columns.keys():
            raise InputError(f"problem returns two results that would both be called '{name}'. Rename one.")
        columns |= own
    return columns


def _columns_under(name: str, part: object) -> Columns:
    """The columns of one entry of a dict."""
    is_problem = isinstance(part, tuple | list) and len(part) == 3 and isinstance(part[2], Criterion)
    if is_problem or isinstance(part, Result | Mapping):
        return {f"{name}_{inner}": column for inner, column in columns_of(part).items()}
    try:
        return {name: ((), jnp.asarray(part))}
    except (TypeError, ValueError) as error:
        raise InputError(
            f"problem returns a {type(part).__name__} as '{name}', but a sweep keeps only results, numbers "
            "and arrays of numbers."
        ) from error


def _figures_of(result: Result) -> Columns:
    if isinstance(result, Design):
        stresses = ("step", "variable")[: result.plan.levels().ndim]
        further = {
            "change_times": ("change",),
            "stresses": stresses,
            "censoring.removals": ("failure",),
            "units": ("group",) * result.plan.read("units").ndim,
        }
        varied = {name: (further.get(name, ()), result.plan.read(name)) for name in result.varied}
        return varied | {
            "value": ((), result.value),
            "expected_failures": (("step",), result.expected_failures),
        }
    if isinstance(result, Forecast):
        further = {
            "failures": ("step",),
            "removed": ("step",),
            "survivor_shares": ("change",),
            "duration": (),
        }
        by_cause = {f"failures_{cause}": (("step",), counts) for cause, counts in result.by_cause.items()}
        return {name: (dimensions, getattr(result, name)) for name, dimensions in further.items()} | by_cause
    return {name: ((), jnp.asarray(value)) for name, value in result._figures().items()}


def dataset(
    grid: Grid, dimensions: dict[str, tuple[str, ...]], values: dict[str, np.ndarray]
) -> "xarray.Dataset":
    """The results with their labels. One that is named like an axis gets the suffix `_result`."""
    import xarray

    meanings = {
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    of_axes = {*grid.columns, *grid.sizes, *grid.coordinates(())} - grid.spare
    variables: dict[str, tuple] = {}
    for name, further in _further_dimensions(grid, dimensions, values).items():
        key = unused(name, "_result", {*of_axes, *variables, *(dimensions.keys() - {name})})
        variables[key] = (
            (*grid.sizes, *further),
            values[name].reshape(*grid.sizes.values(), *values[name].shape[1:]),
            meanings if name.endswith("status") else {},
        )
    taken = {*variables, *(dimension for each, *_ in variables.values() for dimension in each)}
    try:
        return xarray.Dataset(variables, grid.coordinates(taken))
    except ValueError as error:
        raise InputError(f"The names of the axes and the results clash ({error}). Rename one.") from error


def _further_dimensions(
    grid: Grid, dimensions: dict[str, tuple[str, ...]], values: dict[str, np.ndarray]
) -> dict[str, list[str]]:
    """Each result's dimensions beyond the grid's.

    A name that an axis has, or that comes in several sizes, is followed by the size, as in `step_3`.
    """
    sized = {}
    for name, last in dimensions.items():
        shape = values[name].shape[1:]
        last = last[: len(shape)]
        sized[name] = list(zip((*entries_of(name, len(shape) - len(last)), *last), shape, strict=True))
    pairs = {pair for each in sized.values() for pair in each}
    for names, labels in grid.coordinates(()).values():
        pairs.update(zip(names, labels.shape, strict=True))
    sizes = Counter(name for name, _ in pairs)
    clashing = {*grid.sizes, *(name for name, count in sizes.items() if count > 1)}
    return {
        name: [unused(each, f"_{size}", clashing) for each, size in further]
        for name, further in sized.items()
    }
