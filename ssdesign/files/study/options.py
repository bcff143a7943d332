"""The tables of a study that hold options rather than name a class."""

import datetime
from pathlib import Path
from typing import NamedTuple

from ...basics.component import REAL, UNIT_INTERVAL, convert, in_range
from ...basics.errors import InputError, enforce, expect_choice, expect_whole
from ...criteria.targets import Target
from ...design.problem import expect_nodes
from ...inference.intervals.methods import METHODS
from ...inference.intervals.resampling import MOST_REPLICATES
from ...laws.base import Distribution
from ...profiles.base import Profile, Stress
from ..histories import read_histories
from ..reading import read_data
from .classes import Builder, parameters_of
from .documents import Table, as_flag, as_table, as_text, check_keys, options_in

MOST_LAWS = 30
POSTERIOR = "posterior"
FIT_METHODS = (*METHODS, POSTERIOR)
_LABELS = {"time_unit": "", "stress_label": "Stress", "stress_unit": ""}


class DataOptions(NamedTuple):
    """Where the data are, and the keywords of `read_data`, or of `read_histories`, that read them."""

    file: Path | None
    add_survivors: bool
    reading: Table
    histories: bool = False


class FitOptions(NamedTuple):
    """Which intervals a fit is to give, whether it tells causes apart, and which other laws it tries."""

    use_stress: Stress | Profile | None
    level: float
    method: str | None  # None gives Wald limits, and log-Wald ones for a bounded parameter
    targets: tuple[Target, ...]
    by_cause: bool = False
    replicates: int = 1000
    key: int = 0
    compare: tuple[Distribution, ...] = ()


def labels_from(tables: Table) -> dict[str, str]:
    """The units and the name of the stress."""
    keys = options_in(tables, "labels", _LABELS)
    return _LABELS | {name: as_text(text, f"{name} in [labels]") for name, text in keys.items()}


def search_from(tables: Table) -> Table:
    """Keywords for `optimize`."""
    keys = options_in(tables, "search", ("max_iterations", "nodes"))
    if "nodes" in keys:
        expect_nodes(keys["nodes"])
    expect_whole(keys.get("max_iterations", 1), "max_iterations", 1, 10**9)
    return keys


def data_options_from(tables: Table, folder: Path) -> DataOptions:
    """The options in [data]. The file's path counts from the study's folder."""
    keys = as_table(tables.get("data", {}), "data")
    histories = as_flag(keys.pop("histories", False), "histories in [data]")
    reader = read_histories if histories else read_data
    reading = [name for name in parameters_of(reader) if name not in ("source", "plan")]
    check_keys(keys, "[data]", ("file", "histories", *["add_survivors"] * (not histories), *reading))
    file = folder / as_text(keys.pop("file"), "file in [data]") if "file" in keys else None
    add_survivors = as_flag(keys.pop("add_survivors", False), "add_survivors in [data]")
    expect_reading_options(keys, "[data]")
    return DataOptions(file, add_survivors, keys, histories)


def expect_reading_options(keys: Table, where: str) -> None:
    """Raise for a value that no reader of tables takes."""
    for name, value in keys.items():
        if name in ("separator", "decimal", "encoding") and not isinstance(value, str):
            raise InputError(f"{name} in {where} must be text in quotes, but got {value!r:.60}.")
        for entry in value if isinstance(value, list) else [value]:
            moment = name in ("started", "end") and isinstance(entry, datetime.date | datetime.time)
            if not moment and not isinstance(entry, str | int | float):
                raise InputError(f"{name} in {where} cannot be {value!r:.60}.")


def fit_options_from(builder: Builder, tables: Table, has_prior: bool) -> FitOptions:
    """The options in [fit]. With a prior, the usual intervals are posterior ones."""
    keys = options_in(tables, "fit", FitOptions._fields)
    level = convert(keys.get("level", 0.95), "level in [fit]", (0,))
    method = keys.get("method", POSTERIOR if has_prior else None)
    enforce([in_range(level, UNIT_INTERVAL, "level in [fit]")])
    if method is not None:
        expect_choice(method, FIT_METHODS, "method in [fit]")
    use_stress = None
    if isinstance(keys.get("use_stress"), dict):
        use_stress = builder.component(keys["use_stress"], "fit.use_stress", Profile)
    elif "use_stress" in keys:
        use_stress = convert(keys["use_stress"], "use_stress in [fit]", (0, 1))
        enforce([in_range(use_stress, REAL, "use_stress in [fit]")])
    targets = builder.components(keys.get("targets", []), "fit.targets", Target)
    by_cause = as_flag(keys.get("by_cause", False), "by_cause in [fit]")
    replicates, key = keys.get("replicates", 1000), keys.get("key", 0)
    expect_whole(replicates, "replicates in [fit]", 2, MOST_REPLICATES)
    expect_whole(key, "key in [fit]", 0, 2**32 - 1)
    laws = _laws(builder._replace(blank=True), keys.get("compare", []))
    if "causes" in tables and keys.get("by_cause") is False:
        raise InputError("by_cause in [fit] cannot be false where the study lists causes. Remove one.")
    return FitOptions(use_stress, float(level), method, targets, by_cause, replicates, key, laws)


def _laws(builder: Builder, listed: object) -> tuple[Distribution, ...]:
    if not isinstance(listed, list) or len(listed) > MOST_LAWS:
        raise InputError(
            f'compare in [fit] must list up to {MOST_LAWS} laws, as in ["LogNormal"], but got {listed!r:.60}.'
        )
    tables = [{"type": each} if isinstance(each, str) else each for each in listed]
    return builder.components(tables, "fit.compare", Distribution)
