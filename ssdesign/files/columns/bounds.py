"""Lives that are known only to lie between two times."""

import re
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from ..messages import complaint, quoted
from ..questions import Answer
from ..tables.frames import cell_of
from ..tables.numerals import is_missing
from ..tables.table import Column
from .headers import bare
from .reader import Reader

_INSPECTED = re.compile("ok|good|pass|insp|check|read|prev|prior")


def fill_in_survivors(reader: Reader) -> Bool[np.ndarray, "rows"] | None:
    """Give the rows without a time that of `end`, or of a column that only they fill. Returns those rows."""
    time, end, last_seen = reader.single("time"), reader.options["end"], reader.single("lower")
    if time and last_seen and "lower" not in reader.named:
        # Beside inspections, a failure with no last one came before the first.
        exact = "fail" in bare(time.header) or not _INSPECTED.search(bare(last_seen.header))
        pairs = zip(time.cells, last_seen.cells, strict=True)
        if exact and all(is_missing(cell) or is_missing(other) for cell, other in pairs):
            reader.move([last_seen], "end")
    sources = {str(column): column.cells for column in reader["end"]}
    if end is not None and "end" not in reader.named:
        sources[quoted(cell_of(end))] = [cell_of(end)] * len(reader.table.lines)
    if not sources:
        return None
    if time is None:
        raise complaint("has bounds, which say when the survivors were last seen. Remove {end}.", end=None)
    cells = time.cells
    for ends in sources.values():
        cells = [last if is_missing(cell) else cell for cell, last in zip(cells, ends, strict=True)]
    reader["time"] = [replace(time, cells=cells)]
    reader.note(f"Rows with no {time} were read as survivors, last seen at {' or '.join(sources)}.")
    return np.fromiter(map(is_missing, time.cells), bool)


def as_bounds(
    last_seen: Column, time: Column, failed: Bool[np.ndarray, "rows"] | None
) -> tuple[Column, Column, np.ndarray]:
    """Bounds and statuses from the last inspection and the time at which each row's state was found."""
    failed = np.ones(len(time.values), bool) if failed is None else failed
    answers = [Answer(f"if {time} is exact, and {last_seen} holds for survivors only", end=last_seen.header)]
    time.require(~(time.values < last_seen.values), f"it is before {last_seen}", answers=answers)
    answers.append(Answer("if each unit failed between the two", lower=last_seen.header, upper=time.header))
    time.require(~failed | ~np.isnan(time.values), "a failure needs a time", answers=answers)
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
    cells = [b if f else a for a, b, f in zip(lower.cells, upper.cells, failed.tolist(), strict=True)]
    time = replace(upper, header="time", cells=cells, written=(), values=np.where(failed, high, low))
    return time, failed, np.where(failed & (low != high), low, np.nan)
