"""Fisher information: minus the Hessian of the one log-likelihood, at a plan's expected data."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..basics.errors import Requirement
from ..lifetimes.base import Lifetime
from ..lifetimes.model import parts_with_laws
from ..likelihood import Rows, Survivals, Windows, log_likelihood_of_rows
from ..numerics.arrays import Flag, Matrix, Scalar, Vector
from ..numerics.descent import exact_derivatives
from ..numerics.linalg import apply, diagonal, eliminate, solve
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ROUGH, UNRESOLVED, ByStep, Instant, Resolution, instant_at
from ..schemes.expected.rows import count_in
from ..schemes.expected.step_hazards import StepHazards
from ..schemes.rule import holds_every_unit

SEARCH_NODES = 20
"""Integration nodes a step while searching. Reported figures use `REFINEMENT` times as many."""

REFINEMENT = 3
_FEWEST_TO_DESCEND = 13  # with fewer nodes, plans are only being ranked
_A_TRACE = 1e-4  # a share of the units
_WIDE_WINDOWS = (
    "The failures between two inspections could not be divided accurately among their causes. "
    "Raise nodes, or inspect more often."
)

# Pivots relative to the trace: the first is rounding noise, the second leaves too few digits.
_NOISE, _NEARLY_SINGULAR = 1e-14, 1e-10


class Information(eqx.Module):
    """An information matrix, held along the well-conditioned directions of `Lifetime.basis`.

    Everything that it gives out is in the model's own parameters.
    """

    along_basis: Matrix
    basis: Matrix

    @classmethod
    def of(
        cls, log_likelihood: Callable[[Lifetime], Scalar], model: Lifetime, basis: Matrix
    ) -> "Information":
        """The curvature of a log-likelihood at `model`."""
        vector = model.vector()

        def moved(shift: Vector) -> Scalar:
            return log_likelihood(model.with_vector(vector + apply(basis, shift)))

        derivatives = exact_derivatives(moved, reverse=len(model._parts) > 1)
        return cls(-derivatives(jnp.zeros_like(vector))[2], basis)

    def plus(self, other: "Information") -> "Information":
        """The information of two parts of a test together, along this one's basis."""
        carrier, _ = solve(other.basis, self.basis)
        return Information(self.along_basis + carrier.T @ other.along_basis @ carrier, self.basis)

    @property
    def matrix(self) -> Matrix:
        """The information matrix."""
        inverse, _ = solve(self.basis, jnp.eye(len(self.basis)))
        return _symmetric(inverse.T @ self.along_basis @ inverse)

    @property
    def covariance(self) -> Matrix:
        """The large-sample covariance of the estimates; infinite if the information is singular."""
        solved, pivots = solve(self.along_basis, self.basis.T)
        return jnp.where(self._exceeds(pivots, _NOISE), _symmetric(self.basis @ solved), jnp.inf)

    def variance(self, gradient: Vector) -> Scalar:
        """The large-sample variance of a function of the parameters.

        Args:
            gradient: The function's gradient.

        Returns:
            The variance. If the information is singular, it is infinite unless the function stays
            the same along every direction of which nothing is learnt.
        """
        return self._variance(gradient, _NOISE)[0]

    def _spares(self, gradient: Vector, needed: Bool[np.ndarray, "size"]) -> Flag:
        """Whether what is nearly singular touches neither a function's variance nor the `needed` pivots."""
        variance, pivots = self._variance(gradient, _NEARLY_SINGULAR)
        return (variance < jnp.inf) & self._exceeds(jnp.where(needed, pivots, jnp.inf), _NEARLY_SINGULAR)

    def _variance(self, gradient: Vector, flat: float) -> tuple[Scalar, Vector]:
        least = flat * jax.lax.stop_gradient(self._trace)
        variance, pivots = eliminate(self.along_basis, apply(self.basis.T, gradient), least)
        return jnp.where(self._exceeds(pivots, -_NEARLY_SINGULAR), variance, jnp.inf), pivots

    @property
    def log_determinant(self) -> Scalar:
        """The log determinant of the information matrix."""
        pivots = self._pivots
        value = jnp.sum(jnp.log(abs(pivots)) - 2 * jnp.log(diagonal(self.basis)))
        return jnp.where(self._exceeds(pivots, _NOISE), value, -jnp.inf)

    @property
    def singular(self) -> Flag:
        """Whether some combination of the parameters cannot be estimated."""
        return ~self._exceeds(self._pivots, _NEARLY_SINGULAR)

    @property
    def _pivots(self) -> Vector:
        return eliminate(self.along_basis, jnp.zeros(len(self.basis)))[1]

    @property
    def _trace(self) -> Scalar:
        return jnp.sum(abs(diagonal(self.along_basis)))

    def _exceeds(self, pivots: Vector, share: float) -> Flag:
        return jnp.all(pivots > share * self._trace)


def _symmetric(matrix: Matrix) -> Matrix:
    return (matrix + matrix.T) / 2


class Past(NamedTuple):
    """What a running test has taught under one model, and the failures that it has seen."""

    information: Information
    failures: ByStep
    failures_by_cause: Float[Array, "steps causes"]


class ExpectedTest:
    """The expected data of a plan, or of groups, and their information, each computed on demand.

    For a running test the plan is that of its survivors, and the figures include its `past`.
    """

    def __init__(
        self,
        model: Lifetime,
        plan: AnyPlan,
        nodes: int,
        basis: Matrix | None = None,
        past: Past | None = None,
    ) -> None:
        self.model, self.plan, self.nodes, self._basis, self._past = model, plan, nodes, basis, past

    @cached_property
    def groups(self) -> list[tuple[Plan, StepHazards]]:
        """Each group's plan and steps."""
        resolution = ROUGH if self.nodes < _FEWEST_TO_DESCEND else Resolution(2 * self.nodes // 3)
        return [(plan, plan.steps(self.model, resolution)) for plan in self.plan.plans]

    @cached_property
    def rows(self) -> list[Rows]:
        """Each group's expected data."""
        return [plan.censoring.expected_data(plan, steps, self.nodes) for plan, steps in self.groups]

    @cached_property
    def basis(self) -> Matrix:
        """The directions along which the information is held."""
        found = self.model.basis(self.plan.levels(self.model)) if self._basis is None else self._basis
        return jax.lax.stop_gradient(found)

    @cached_property
    def information(self) -> Information:
        to_come = self.information_to_come
        return to_come if self._past is None else to_come.plus(self._past.information)

    @cached_property
    def information_to_come(self) -> Information:
        """That of the expected data alone, without any past."""
        return self._information_of_rows()

    def _information_of_rows(self) -> Information:
        # The rows come from the planning model, so they are constants to the Hessian, while
        # derivatives with respect to the plan still pass through them.
        expected = list(zip(self.plan.plans, self.rows, strict=True))

        def expected_log_likelihood(model: Lifetime) -> Scalar:
            first, *others = (log_likelihood_of_rows(plan._curve(model), rows) for plan, rows in expected)
            return sum(others, first)

        return Information.of(expected_log_likelihood, self.model, self.basis)

    @property
    def failures(self) -> ByStep:
        """The expected number of failures in each step."""
        to_come = jnp.concatenate([count_in(rows, failed=True) for rows in self.rows])
        return to_come if self._past is None else to_come + self._past.failures

    @property
    def failures_by_cause(self) -> Float[Array, "steps causes"]:
        """The expected number of failures of each cause in each step."""
        if len(self.model._parts) == 1:
            return self.failures[:, None]

        def of_group(rows: Rows) -> Float[Array, "steps causes"]:
            shared = [(block.weight, block.causes) for block in rows if not isinstance(block, Survivals)]
            counts = [
                jnp.sum(weight[..., None] * causes, axis=1) for weight, causes in shared if causes is not None
            ]
            return sum(counts[1:], counts[0])

        to_come = jnp.concatenate([of_group(rows) for rows in self.rows])
        return to_come if self._past is None else to_come + self._past.failures_by_cause

    @property
    def removed(self) -> ByStep:
        """The expected number of units that are taken off each step while they work."""
        return jnp.concatenate([count_in(rows, failed=False) for rows in self.rows])

    def feasibility(self) -> Iterator[Requirement]:
        """What must hold for the plan to be carried out."""
        for plan, steps in self.groups:
            yield from plan.censoring.feasibility(plan, steps)

    def accuracy(self) -> Iterator[Requirement]:
        """Where a formula of unknown smoothness is integrated, the expected data must hold every unit."""
        for (plan, steps), rows in zip(self.groups, self.rows, strict=True):
            yield from holds_every_unit(plan, steps, rows)
            for block in rows:
                if isinstance(block, Windows):
                    yield Requirement(block.is_resolved(steps.curve), lambda: _WIDE_WINDOWS)
            # Chances from the survival alone add up however wrong that is, and the rows may miss a spike.
            by_survival = steps.ticks is not None or len(parts_with_laws(self.model)) < len(self.model._parts)
            if (by_survival or plan.profile._may_hide_knots) and not plan._is_piecewise_constant:
                yield Requirement(steps.curve.is_resolved(_last_seen(plan, steps, rows)), lambda: UNRESOLVED)


def _last_seen(plan: Plan, steps: StepHazards, rows: Rows) -> Instant:
    """The last moment at which more than a trace of the units is expected to be seen."""
    times = ((block.weight, plan.profile.time_of(block.at)) for block in rows)
    seen = [
        jnp.where((weight > _A_TRACE * plan.units) & (time < jnp.inf), time, 0.0) for weight, time in times
    ]
    return instant_at(steps.curve.starts, jnp.stack([each.max() for each in seen]), steps.effort)
