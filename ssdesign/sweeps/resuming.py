"""Taking up a checkpoint: its chunks are reused only as far as this problem is shown to give the same."""

import contextlib
import sys
from collections.abc import Iterator, Mapping

import numpy as np
from jaxtyping import Bool, Int

from ..basics.text import show
from .checkpoint import Checkpoint, Origin
from .kernel import Kernel
from .runners import Runner

_POINTS_IF_UNKNOWN = 1024  # a change at 1% of the points escapes once in 30,000 times
_POINTS_IN_A_CHUNK = 4
_SAME = 1e-7
_ROUNDING = 1e-12  # of a result's usual size: what is left of a difference between two such numbers
_SAME_PLACE = 1e-4  # of a result's largest entry: the first release placed a flat optimum no better
_MOST_REVISED = 1 / 4

Results = Mapping[str, np.ndarray]  # each with one row for each point


def resume(folder: Checkpoint, kernel: Kernel, runner: Runner, results: Results) -> set[int]:
    """Put the stored chunks into `results`, and give their numbers. Another problem's are refused."""
    grid, size = kernel.grid, folder.chunk_size
    origins: dict[int, Origin] = {}
    for chunk in grid.chunks(size):
        if stored := folder.load(chunk):
            origins[chunk] = stored.origin
            put(results, grid.chunk(chunk, size), stored.columns)
    if not origins:
        return set()
    # The same program needs no recheck, which on another processor would only compare two roundings.
    unsealed = {chunk: origin for chunk, origin in origins.items() if origin is not Origin.THIS_PROGRAM}
    from_elsewhere = np.zeros(len(grid.chunks(size)), bool)
    from_elsewhere[[chunk for chunk, origin in unsealed.items() if origin is not Origin.EDITED_PROGRAM]] = (
        True
    )
    sample = _sample(kernel, size, list(unsealed))
    usual = {name: _usual_size(values[sample]) for name, values in results.items()}
    checked, revised = np.zeros(grid.size, bool), np.zeros(grid.size, bool)
    corrections: list[tuple[Int[np.ndarray, "points"], list[np.ndarray]]] = []

    def recheck(tasks: Iterator[Int[np.ndarray, "points"]]) -> None:
        for points, columns in runner.completed(tasks):
            old = {name: values[points] for name, values in results.items()}
            new, loose = dict(zip(results, columns, strict=True)), from_elsewhere[points // size]
            differs = ~_agreeing(old, new, loose, usual)
            if (foreign := points[differs & ~(loose & _searched_otherwise(old, new))]).size:
                raise _refusal(folder, kernel, foreign[0])
            checked[points], revised[points] = True, differs
            if differs.any():
                corrections.append((points, columns))
        if revised.sum() > _MOST_REVISED * checked.sum():
            raise _refusal(folder, kernel, int(np.argmax(revised)))

    recheck(sample[start : start + runner.width] for start in range(0, len(sample), runner.width))
    # An edit may change a single point, and a search that missed one optimum may have missed others.
    doubts = {
        Origin.EDITED_PROGRAM: "the problem's code or constants have changed",
        Origin.EDITED_OR_MOVED: "the problem has changed, or this machine rounds its constants otherwise",
    }
    if revised.any():
        doubts[Origin.UNKNOWN] = "the search that wrote it ended elsewhere at some points"
    elif checked.sum() == sum(len(grid.chunk(chunk, size)) for chunk in unsealed):
        doubts = {}
    if doubted := [chunk for chunk, origin in origins.items() if origin in doubts]:
        _say(f"Rechecking {len(doubted):,} whole chunk(s) of {folder.folder}: {doubts[origins[doubted[0]]]}.")
        corrections.clear()  # only a whole chunk can be sealed as this program's
        recheck(grid.chunk(chunk, size) for chunk in doubted)
    for points, columns in corrections:
        put(results, points, columns)
        folder.save(int(points[0]) // size, columns)
    _say(
        f"Reusing {len(origins):,} of {len(from_elsewhere):,} chunk(s) from {folder.folder}; "
        f"{checked.sum():,} of their points were rechecked"
        + (f", and {revised.sum():,} corrected." if revised.any() else ".")
    )
    return set(origins)


def put(results: Results, points: Int[np.ndarray, "points"], columns: list[np.ndarray]) -> None:
    """Enter the columns that were found for these points."""
    for values, column in zip(results.values(), columns, strict=True):
        values[points] = column


def _sample(kernel: Kernel, size: int, chunks: list[int]) -> Int[np.ndarray, "points"]:
    """Points of these chunks at random, since evenly spaced ones can all lie on a diagonal of the grid."""
    if not chunks:
        return np.zeros(0, int)
    random = np.random.default_rng(0)

    def drawn(chunks: list[int], count: int) -> Int[np.ndarray, "points"]:
        stored = np.concatenate([kernel.grid.chunk(chunk, size) for chunk in chunks])
        return random.choice(stored, min(count, len(stored)), replace=False)

    parts = [drawn(chunks, _POINTS_IF_UNKNOWN), *(drawn([each], _POINTS_IN_A_CHUNK) for each in chunks)]
    return np.unique(np.concatenate(parts))


def _usual_size(values: np.ndarray) -> float:
    sizes = abs(values[np.isfinite(values)]).astype(float)
    return float(np.median(sizes)) if sizes.size else 0.0


def _agreeing(
    old: Results, new: Results, loose: Bool[np.ndarray, "points"], usual: Mapping[str, float]
) -> Bool[np.ndarray, "points"]:
    """Where the results are the same. At the `loose` points, other software or hardware placed an optimum."""
    agreeing = np.ones(len(loose), bool)
    for name in old:
        before, now = (each[name].reshape(len(loose), each[name][0].size) for each in (old, new))
        if not np.issubdtype(now.dtype, np.inexact):
            agreeing &= (before == now).all(axis=1)
            continue
        # A criterion is flat at its minimum, so any search gives its digits; the place has only half as many.
        place = _SAME_PLACE * (loose[:, None] & (not name.endswith("value")))
        largest = np.max(abs(now), axis=1, keepdims=True, initial=0, where=np.isfinite(now))
        slack = place * largest + _ROUNDING * np.maximum(largest, usual[name])
        agreeing &= np.isclose(before, now, rtol=_SAME, atol=slack, equal_nan=True).all(axis=1)
    return agreeing


def _searched_otherwise(old: Results, new: Results) -> Bool[np.ndarray, "points"]:
    """Where another search can explain a difference: one of the two failed, or the old missed the optimum."""
    explained = np.zeros(len(next(iter(old.values()))), bool)
    for name in old:
        result = name.removesuffix("converged")
        if result != name and f"{result}status" in old and old[name].ndim == 1:
            explained |= ~np.logical_and(old[name], new[name])
            if f"{result}expected_failures" in old:
                explained |= new[f"{result}value"] < old[f"{result}value"]
    return explained


def _refusal(folder: Checkpoint, kernel: Kernel, point: int) -> Exception:
    arguments = kernel.grid.at(np.array([point]))
    where = ", ".join(f"{name} = {show(values[0])}" for name, values in arguments.items())
    return folder.refusal(
        f"belongs to a different problem: its results differ at {where or f'replicate {point}'}"
    )


def _say(remark: str) -> None:
    from tqdm import tqdm

    with contextlib.suppress(OSError):
        if sys.stderr is not None:
            tqdm.write(remark, file=sys.stderr)
