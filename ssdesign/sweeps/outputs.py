"""What a sweep keeps of each point's result, and its labelled form."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Shaped

from ..basics.errors import InputError
from ..basics.status import Result, Status
from ..design.forecasting import Forecast
from ..design.optimization import optimize
from ..design.result import Design
from .grid import Grid

if TYPE_CHECKING:
    import xarray

Columns: TypeAlias = dict[str, tuple[tuple[str, ...], Shaped[Array, "..."]]]  # further dimensions, and values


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
    for name, part in outcome.items():
        if isinstance(part, Result | Mapping):
            columns |= {f"{name}_{inner}": column for inner, column in columns_of(part).items()}
        else:
            values = jnp.asarray(part)
            columns[name] = (tuple(f"{name}_entry{depth or ''}" for depth in range(values.ndim)), values)
    return columns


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
    variables = {
        f"{name}_result" if name in grid.columns or name in grid.sizes else name: (
            (*grid.sizes, *further),
            values[name].reshape(*grid.sizes.values(), *values[name].shape[1:]),
            meanings if name.endswith("status") else {},
        )
        for name, further in dimensions.items()
    }
    taken = {*variables, *(dimension for each, *_ in variables.values() for dimension in each)}
    return xarray.Dataset(variables, grid.coordinates(taken))
