"""Lives, as a kind of observation: when each unit failed, or was last seen working."""

from collections.abc import Iterator
from typing import Self

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.errors import EstimationError, Requirement
from ..basics.remedies import Remedy
from ..basics.text import show
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Number, is_concrete
from ..numerics.compilation import compiled
from ..numerics.jax_internals.tracing import is_untransformed
from ..profiles.base import ByRow, Levels
from . import diagnosis
from .base import Adrift, Family, LossFor, Observations, Replay
from .data import Data
from .data_checks import all_units_are_there, data_requirements, in_groups
from .layouts import Layout, laid_out
from .replay import ReplayOfLives
from .sample import Sample, last_seen_working
from .specification import model_to_fit


class Lives(Observations):
    """`Data` on their plans."""

    data: Data

    def matched(self) -> Self:
        return type(self)(in_groups(self.data, self.groups), self.groups)

    def model_of(self, family: Family) -> Lifetime:
        return model_to_fit(family, self.data, self.groups)

    def requirements(self, model: Lifetime, whole: bool) -> Iterator[Requirement]:
        yield from data_requirements(model, self.groups, self.data)
        if whole:
            yield all_units_are_there(self.groups, self.data)

    def likelihood(self, model: Lifetime) -> LossFor:
        return jax.tree_util.Partial(Sample.of, *laid_out(self.data, self.groups, model))

    def replay(self, model: Lifetime, whole: bool = False) -> Replay:
        return ReplayOfLives.of(self.data, self.groups, model, whole)

    def residuals(self, model: Lifetime) -> Data:
        layout, rows = laid_out(self.data, self.groups, model)
        times = {"time": rows.time, "after": last_seen_working(rows, model.discrete), "entry": rows.entry}
        hazards = _hazards(model, layout, rows, times)
        return self.data.unchecked(**jax.tree.map(lambda column: column[: len(self.data)], hazards))

    def tested(self) -> Levels:
        return diagnosis.tested_stresses(self.groups, jax.device_get(self.data))

    def counts(self) -> tuple[dict[str, Number], str]:
        units, failures = self.data.units, self.data.failures
        return {
            "units": int(units),
            "failures": int(failures),
        }, f"{show(units)} units, {show(failures)} failed"

    def why_no_estimate(self, last: Lifetime, lost: Adrift | None) -> EstimationError:
        return diagnosis.why_no_estimate(jax.device_get(self.data), self.groups, last, lost)

    def why_unresolved(self, model: Lifetime) -> str:
        in_windows = self.data.after is not None or model.discrete
        if not in_windows or self.data.cause is None or len(model._parts) == 1:
            return super().why_unresolved(model)
        return (
            "The chance of failing between two inspections could not be divided accurately among the causes. "
            "Merge equal rows into one with a count, and write any cycles of the profile out as a Piecewise."
        )

    def unexplained(self, model: Lifetime) -> list[str]:
        recorded = () if self.data.cause is None else self.data.cause.names
        if len(recorded) < 2 or len(model._parts) > 1:
            return []
        return [
            f"The data record causes ({', '.join(recorded)}), which this fit pools. If stress speeds "
            f"them up differently, it extrapolates wrongly: fit with {Remedy('by_cause', True)}."
        ]

    def notes(self, model: Lifetime) -> list[str]:
        if "" in model._parts:
            return self.unexplained(model)
        if not (is_untransformed() and is_concrete(self.data) and self.data.time.ndim == 1):
            return []
        return [
            f"The cause {cause!r} is barely estimated. {found} Share or fix a parameter, or merge causes."
            for cause, found in diagnosis.shortages(jax.device_get(self.data), self.groups, model).items()
        ]


@compiled
def _hazards(model: Lifetime, layout: Layout, data: Data, times: PyTree) -> PyTree:
    def hazard(time: ByRow) -> ByRow:
        return jnp.where(jnp.isnan(time), jnp.nan, layout.hazards(model, layout.moments(data, time)))

    return jax.tree.map(hazard, times)
