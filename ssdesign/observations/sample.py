"""The loss of some lives: minus their log-likelihood, prepared once for a search."""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..laws.log_location_scale import Exponential
from ..lifetimes.base import Lifetime, places_of_parts
from ..lifetimes.coordinates import Coordinates
from ..lifetimes.curve import HazardCurve
from ..lifetimes.model import Model, parts_with_laws
from ..lifetimes.series import stacked_by_kind
from ..likelihood import Failures, Nodes, Rows, Shares, Survivals, Windows, log_likelihood_of_rows
from ..numerics.arrays import Flag, Matrix, Numbers, Scalar, Vector, Whole, without_gradient
from ..numerics.descent import exact_derivatives
from ..numerics.gauss import tanh_sinh
from ..numerics.linalg import apply, solve, whitening
from ..plans.groups import Groups
from ..profiles.base import ByRow
from .base import Expansion, Loss
from .data import Data
from .layouts import Layout, steps_of_rows
from .starting_values import SeenByLevel, number_of_starts, starting_model

# To divide a window's chance among causes, in each smooth piece: many if the rows are few.
_FEWEST_NODES, _MOST_NODES, _NODES_IN_ALL = 48, 256, 2**15
_AMPLE = 10  # failures in every step


class Sample(Loss):
    """The rows of a test on their profiles, and what the test saw at each of some stress levels."""

    layout: Layout
    data: Data
    rows: Rows
    seen: SeenByLevel

    @classmethod
    def of(cls, layout: Layout, data: Data, model: Lifetime, tests: int = 1) -> "Sample":
        """Data that have been checked against their plans. So many `tests` are held at once."""
        failed, causes = jnp.where(data.failed, data.count, 0.0), cause_shares(data, model)
        nodes = int(np.clip(_NODES_IN_ALL // (tests * len(data)), _FEWEST_NODES, _MOST_NODES))
        rows = _rows(data, layout, failed, model.discrete, causes, nodes)
        shares = jnp.zeros((len(data), len(model._parts))) if causes is None else causes
        return cls(layout, data, rows, SeenByLevel.of(layout, data, shares))

    def __call__(self, model: Lifetime) -> Scalar:
        return _loss(model, self.layout, self.rows)

    @property
    def events(self) -> Scalar:
        return jnp.sum(self.seen.failures)

    @property
    def is_ample(self) -> Flag:
        return jnp.all(self.seen.failures >= _AMPLE)

    def starts(self, model: Lifetime) -> tuple[int, Callable[[Whole], Lifetime]]:
        return number_of_starts(model), functools.partial(starting_model, model, self.seen)

    def basis(self, model: Lifetime) -> Matrix:
        basis = model.basis(self.seen.levels)
        if len(parts_with_laws(model)) == len(model._parts):
            return basis

        # No link says how the parameters act, so the directions are fitted to the hazards that were seen.
        def log_hazards(x: Vector) -> ByRow:
            moved = model.with_vector(model.vector() + apply(basis, x))
            return jnp.log(self.layout.hazards(moved, self.rows[0].at))

        slopes = jax.jacfwd(log_hazards)(jnp.zeros(len(basis)))
        slopes *= jnp.sqrt(self.data.count / self.data.units)[:, None]
        slopes = jnp.where(jnp.isfinite(slopes), slopes, 0.0)
        return basis @ whitening(jnp.concatenate([slopes, jnp.eye(len(basis))]))

    def anchor(self, model: Lifetime) -> Scalar:
        if not isinstance(model, Model):
            return super().anchor(model)
        # Under the exponential law the cumulative hazard is the exposure, which cannot overflow as soon.
        plain, failed = model.unchecked(distribution=Exponential(), varying=None), self.seen.failed[:, 0]
        exposures = self.layout.hazards(plain, self.rows[0].at)
        return jnp.sum(failed * jnp.log(jnp.where(failed > 0, exposures, 1.0))) / jnp.sum(failed)

    def expand(self, coordinates: Coordinates, x: Vector) -> Expansion:
        parts = coordinates.centre._parts.values()
        if len(parts) > 1 and self._separates and all(part.unknowns() for part in parts):
            return self._cause_by_cause(coordinates, x)
        return self.layout.in_chunks(jax.tree_util.Partial(_expansion, coordinates, x), self.rows)

    @property
    def _separates(self) -> bool:
        """Whether the log-likelihood is a sum over the causes, as with exact failures of known cause."""
        last = self.rows[-1]
        exact = not any(isinstance(block, Windows) for block in self.rows)
        return exact and isinstance(last, Failures) and last.causes is not None and last.unexplained is None

    def _cause_by_cause(self, coordinates: Coordinates, x: Vector) -> Expansion:
        """That sum. In each cause's term, which has few parameters, the others' failures are censorings."""
        survivals, *entries, failures = self.rows

        def of_cause(each: tuple[Lifetime, Int[Array, "unknowns"], Whole]) -> Expansion:
            part, places, cause = each
            failed = self.seen.failed[:, cause]
            others = survivals._replace(weight=survivals.weight + failures.weight - failed)
            term = dataclasses.replace(self, rows=(others, *entries, Failures(failed, failures.at)))
            own = Coordinates.along(part, part.basis(self.seen.levels))
            carrier = solve(own.directions, coordinates.directions[places])[0]
            value, gradient, hessian = term.expand(own, apply(carrier, x))
            return value, apply(carrier.T, gradient), carrier.T @ hessian @ carrier

        places = places_of_parts(coordinates.centre)
        terms = [
            jax.lax.map(of_cause, (batch, np.stack([places[cause] for cause in causes]), np.array(causes)))
            for batch, causes in stacked_by_kind(list(coordinates.centre._parts.values()))
        ]
        return jax.tree.map(lambda *each: jnp.concatenate(each).sum(axis=0), *terms)

    def is_valid(self, model: Lifetime) -> Flag:
        return super().is_valid(model) & self.layout.is_valid(self.data)

    def is_resolved(self, model: Lifetime) -> Flag:
        def within_rows(curve: HazardCurve, rows: Rows) -> Flag:
            return jnp.stack([block.is_resolved(curve) for block in rows]).all()

        resolved = self.layout.is_resolved(model, self.rows[0].at)
        if len(model._parts) == 1:  # only to divide it among causes is a window integrated
            return resolved
        return resolved & self.layout.on_curves(within_rows, *without_gradient((model, self.rows))).all()


def _loss(model: Lifetime, layout: Layout, rows: Rows) -> Scalar:
    return -jnp.sum(layout.on_curves(log_likelihood_of_rows, model, rows))


def _expansion(coordinates: Coordinates, x: Vector, layout: Layout, rows: Rows) -> Expansion:
    many = len(coordinates.centre._parts) > 1
    return exact_derivatives(lambda x: _loss(coordinates.model_at(x), layout, rows), reverse=many)(x)


def cause_shares(data: Data, model: Lifetime) -> Shares | None:
    """A one for each row's cause among the model's; None if the likelihood cannot tell any apart."""
    if data.cause is None or len(model._parts) == 1:
        return None
    own = data.cause.index[:, None] == jnp.arange(len(data.cause.names))[None, :]
    return own.astype(float) @ data.cause.among(model.cause_names)


def _rows(
    data: Data, layout: Layout, failures: ByRow, discrete: bool, causes: Shares | None, nodes: int
) -> Rows:
    """Every row in every block that its kind could need, with weight zero in all but one."""
    at, after = layout.moments(data, data.time), last_seen_working(data, discrete)
    rows: Rows = (Survivals(data.count - failures, at),)
    if data.entry is not None:
        # A late entrant is known to have outlived its entry, so that chance is divided out.
        rows += (Survivals(jnp.where(data.entry > 0, -data.count, 0.0), layout.moments(data, data.entry)),)
    if after is not None:
        exact = jnp.isnan(after)
        after = jnp.where(exact, 0.0, after)
        within = None if causes is None else _nodes_within(data, layout, after, nodes)
        rows += (Windows(jnp.where(exact, 0.0, failures), layout.moments(data, after), at, causes, within),)
        failures = jnp.where(exact, failures, 0.0)
    unexplained = None if causes is None or layout.all_named else 1 - jnp.sum(causes, axis=1)
    return rows if discrete else (*rows, Failures(failures, at, causes, unexplained))


def _nodes_within(data: Data, layout: Layout, after: ByRow, nodes: int) -> Nodes:
    last = data.time[:, None]
    times, widths = tanh_sinh(
        jnp.append(jnp.clip(layout.pieces(data), after[:, None], last), last, axis=1), nodes
    )
    return Nodes(jax.vmap(functools.partial(layout.moments, data), 1, 1)(times), widths)


def failures_by_step(groups: Groups, data: Data) -> Float[np.ndarray, "steps"]:
    """The number of failures in each step of each group."""
    starts = [plan.profile.starts for plan in groups.plans]
    return np.bincount(
        steps_of_rows(starts, data.group, data.time), data.count * data.failed, sum(map(len, starts))
    )


def last_seen_working(data: Data, discrete: bool) -> Numbers | None:
    """Where each failure's window opens; NaN for a row without one, and None if no row can have one."""
    after = data.after
    if discrete:
        cycle_before = jnp.where(data.failed, data.time - 1, jnp.nan)
        after = cycle_before if after is None else jnp.where(jnp.isnan(after), cycle_before, after)
    return after if after is None or data.entry is None else jnp.maximum(after, data.entry)
