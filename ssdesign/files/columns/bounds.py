"""Lives that are known only to lie between two times."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from ..tables.table import Column


def as_bounds(
    last_seen: Column, time: Column, failed: Bool[np.ndarray, "rows"] | None
) -> tuple[Column, Column, np.ndarray]:
    """Bounds and statuses from the last inspection and the time at which each row's state was found."""
    failed = np.ones(len(time.values), bool) if failed is None else failed
    time.require(~failed | ~np.isnan(time.values), "a failure needs a time")
    time.require(~(time.values < last_seen.values), f"it is before {last_seen}")
    if (last_seen.values[failed] == 0).any():
        rule = "other failures have 0 there. Write 0 if the unit was never seen working, or else its time"
        last_seen.require(~failed | ~np.isnan(last_seen.values), rule)
    lower = np.where(failed, last_seen.values, np.fmax(last_seen.values, time.values))
    time.table.notes.append(f"Failures were read as between {last_seen} and {time}.")
    return last_seen.holding(lower), time.holding(np.where(failed, time.values, np.inf)), failed


def between(
    lower: Column, upper: Column, failed: Bool[np.ndarray, "rows"] | None
) -> tuple[Column, np.ndarray, np.ndarray]:
    """The time, the status and the time last seen working, from bounds on each life."""
    low = np.where(np.isnan(lower.values), 0.0, lower.values)
    high = np.where(np.isnan(upper.values), np.inf, upper.values)
    if empty := np.isnan(lower.values).sum():
        lower.table.notes.append(f"{empty:,} row(s) with no {lower} were read as left-censored.")
    lower.require((low >= 0) & (low < np.inf), "a lower bound must be finite and at least 0")
    upper.require(high >= low, "an upper bound cannot be below the lower one")
    upper.require(high > 0, "a time must be positive")
    lower.require((low > 0) | (high < np.inf), "a survivor needs a positive time")
    if failed is None:
        failed = high < np.inf
        if empty := np.isnan(upper.values).sum():
            upper.table.notes.append(f"{empty:,} row(s) with no {upper} were read as survivors.")
    upper.require(~failed | (high < np.inf), "a failure needs the time by which it had happened")
    upper.require(
        failed | (high == np.inf) | (high == low),
        "the row is censored. A unit that failed between the bounds has the status 'failed' or 'interval'",
    )
    # Complaints about a time must quote the bound that it came from.
    cells = [b if f else a for a, b, f in zip(lower.cells, upper.cells, failed, strict=True)]
    time = replace(upper, header="time", cells=cells, written=(), values=np.where(failed, high, low))
    return time, failed, np.where(failed & (low != high), low, np.nan)
