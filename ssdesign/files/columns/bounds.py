"""Lives that are known only to lie between two times."""

import numpy as np
from jaxtyping import Bool

from ..placing import Parsed
from ..tables.table import Column, Table


def as_bounds(
    table: Table, *times: Parsed, failed: Bool[np.ndarray, "rows"] | None
) -> tuple[list[Parsed], np.ndarray]:
    """Bounds and statuses from the last inspection and the time at which each row's state was found."""
    last_seen, time = times
    failed = np.ones(len(time.values), bool) if failed is None else failed
    table.require(~failed | ~np.isnan(time.values), time.column, "a failure needs a time")
    table.require(~(time.values < last_seen.values), time.column, f"it is before {last_seen.column.header!r}")
    if (last_seen.values[failed] == 0).any():
        rule = "other failures have 0 there. Write 0 if the unit was never seen working, or else its time"
        table.require(~failed | ~np.isnan(last_seen.values), last_seen.column, rule)
    lower = np.where(failed, last_seen.values, np.fmax(last_seen.values, time.values))
    table.notes.append(
        f"Failures were read as between {last_seen.column.header!r} and {time.column.header!r}."
    )
    return [
        Parsed(last_seen.column, lower),
        Parsed(time.column, np.where(failed, time.values, np.inf)),
    ], failed


def between(
    table: Table, *bounds: Parsed, failed: Bool[np.ndarray, "rows"] | None
) -> tuple[Parsed, np.ndarray, np.ndarray]:
    """The time, the status and the time last seen working, from bounds on each life."""
    lower, upper = bounds
    low = np.where(np.isnan(lower.values), 0.0, lower.values)
    high = np.where(np.isnan(upper.values), np.inf, upper.values)
    if empty := np.isnan(lower.values).sum():
        table.notes.append(f"{empty:,} row(s) with no {lower.column.header!r} were read as left-censored.")
    table.require((low >= 0) & (low < np.inf), lower.column, "a lower bound must be finite and at least 0")
    table.require(high >= low, upper.column, "an upper bound cannot be below the lower one")
    table.require(high > 0, upper.column, "a time must be positive")
    table.require((low > 0) | (high < np.inf), lower.column, "a survivor needs a positive time")
    if failed is None:
        failed = high < np.inf
        if empty := np.isnan(upper.values).sum():
            table.notes.append(f"{empty:,} row(s) with no {upper.column.header!r} were read as survivors.")
    table.require(
        ~failed | (high < np.inf), upper.column, "a failure needs the time by which it had happened"
    )
    table.require(
        failed | (high == np.inf) | (high == low),
        upper.column,
        "the row is censored. A unit that failed between the bounds has the status 'failed' or 'interval'",
    )
    # Complaints about a time must quote the bound that it came from.
    cells = [b if f else a for a, b, f in zip(lower.column.cells, upper.column.cells, failed, strict=True)]
    time = Parsed(Column("time", cells), np.where(failed, high, low))
    return time, failed, np.where(failed & (low != high), low, np.nan)
