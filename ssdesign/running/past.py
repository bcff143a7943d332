"""What a running test has taught so far: ∫ Y h g gᵀ dt, with Y the number that really was on test.

It too is the Hessian of the one log-likelihood, at the failures that the model expects of those units.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.errors import InputError, Requirement
from ..basics.remedies import Remedy
from ..fisher.information import Information, Past
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Belief, Prior
from ..lifetimes.model import last_hazard
from ..likelihood import Rows, Survivals, log_likelihood_of_rows
from ..numerics.arrays import Flag, Matrix, Number, Scalar, without_gradient
from ..numerics.compilation import compiled
from ..observations.data import Data
from ..observations.sample import cause_shares
from ..plans.plan import Plan
from ..profiles.base import ByRow, Resolution, instant_at, step_at
from ..schemes.expected.rows import expected_rows
from ..schemes.expected.step_hazards import StepHazards, hazard_by
from ..schemes.expected.windows import next_inspection

_MOST_HAZARD = 100.0  # by now; planning values that give more are at odds with any survivor
_EVEN_GAPS = 8  # in hazard, so that no gap holds more than its nodes can follow
_GAPS_AT_ONCE = 64  # over all models
_LOST_HAZARD = 1e-6  # the share of it that the integration may miss


def outliving(belief: Belief, plan: Plan, now: Number) -> tuple[Belief, Requirement]:
    """A prior without the models under which no unit could still run, and that some model must be left."""
    kept, enough = _outliving(belief, plan, now)
    which = "one of the Maximin's models" if belief.worst_case else "the planning values"
    return belief if kept is None else kept, Requirement(
        enough,
        lambda: InputError(
            f"Under {which} no unit outlives {Remedy('now', now)}, and yet some still run. Update the model "
            "from the data, with ",
            Remedy("ss.posterior"),
            " or ",
            Remedy("ss.fit"),
            ".",
        ),
    )


@compiled
def _outliving(belief: Belief, plan: Plan, now: Number) -> tuple[Belief | None, Flag]:
    possible = belief.each_batch(
        lambda model: hazard_by(plan._curve(model), now) < min(_MOST_HAZARD, last_hazard(model))
    )
    if not isinstance(belief, Prior):
        return None, jnp.stack([each.all() for each in possible]).all()

    def stand_ins(batch: Lifetime, kept: Array) -> Lifetime:
        """A model of weight zero must still give finite numbers."""
        places = jnp.where(kept, jnp.arange(len(kept)), jnp.argmax(kept))
        return jax.tree.map(lambda leaf: leaf[places], batch)

    weights = belief.weights * jnp.concatenate(possible)
    parts = tuple(map(stand_ins, belief.batches, possible)), weights / jnp.sum(weights)
    kept = eqx.tree_at(lambda belief: (belief.batches, belief.weights), belief, parts)
    return kept, jnp.stack([each.any() for each in possible]).all()


@compiled
def pasts_of(belief: Belief, plan: Plan, data: Data, now: Number, nodes: int) -> tuple[list[Past], Flag]:
    """Each batch of models' past, and whether all are accurate."""
    batch = max(1, _GAPS_AT_ONCE // len(belief.weights))
    found = belief.each_batch(lambda model: _past(model, plan, data, now, nodes, batch))
    return [past for past, _ in found], jnp.stack([accurate.all() for _, accurate in found]).all()


def _past(model: Lifetime, plan: Plan, data: Data, now: Number, nodes: int, batch: int) -> tuple[Past, Flag]:
    steps = plan.steps(model, Resolution(2 * nodes // 3))
    basis = jax.lax.stop_gradient(model.basis(plan.levels(model)))

    def of_gap(gap: Float[Array, "3"]) -> tuple[Matrix, Scalar, Scalar]:
        start, stop, on_test = gap
        # A gap that counts for nothing is moved to where no derivative can be NaN.
        counts = (stop > start) & (on_test > 0)
        start, stop = jnp.where(counts, start, 0.0), jnp.where(counts, stop, jnp.maximum(now, 1e-9))
        rows, hazard = _rows_of_one_unit(steps.between(start, stop), nodes)
        own = Information.of(lambda model: log_likelihood_of_rows(plan._curve(model), rows), model, basis)
        figures = own.along_basis, jnp.sum(rows[0].weight), hazard
        return jax.tree.map(lambda figure: jnp.where(counts, on_test * figure, 0.0), figures)

    gaps = _gaps(steps, data, now)
    batch = min(batch, len(gaps))
    parts = jax.lax.map(of_gap, jnp.pad(gaps, ((0, -len(gaps) % batch), (0, 0))), batch_size=batch)
    along_basis, counted, hazard = (part.sum(axis=0) for part in parts)
    accurate = (abs(counted - hazard) <= _LOST_HAZARD * hazard) | (steps.ticks is not None)
    return Past(Information(along_basis, basis), *_failures(model, plan, data)), accurate


def _gaps(steps: StepHazards, data: Data, now: Number) -> Float[Array, "gaps 3"]:
    """The start and stop of each gap in which the number on test stayed the same, and that number."""
    fixed = without_gradient(steps)
    shares = np.arange(1, _EVEN_GAPS) / _EVEN_GAPS
    even = fixed.curve.time_at(hazard_by(fixed.curve, without_gradient(now)) * shares, rough=True)
    even = jnp.fmin(next_inspection(fixed, even), now)
    left = data.time
    if data.after is not None and steps.ticks is None:
        # Such a unit was not watched after it was last seen working.
        left = jnp.where(jnp.isnan(data.after), left, data.after)
    entered, entering = (jnp.zeros(1), data.units[None]) if data.entry is None else (data.entry, data.count)
    left = left if data.entry is None else jnp.maximum(left, data.entry)
    edges = jnp.concatenate([entered, left, even])
    order = jnp.argsort(edges)
    on_test = jnp.cumsum(jnp.concatenate([entering, -data.count, jnp.zeros_like(even)])[order])
    return jnp.column_stack([edges[order][:-1], edges[order][1:], on_test[:-1]])


def _rows_of_one_unit(steps: StepHazards, nodes: int) -> tuple[Rows, Scalar]:
    """The expected data of one place on the test that is kept filled, and the hazard that it gathers."""

    def kept_filled(time: ByRow, hazard: ByRow) -> ByRow:
        """1 / S stands for the chance of being on test, as each failure is replaced by a unit of its age."""
        return jnp.exp(jnp.minimum(hazard - steps.hazards_before[:, None], _MOST_HAZARD))

    failures = expected_rows(steps, nodes, jnp.ones_like(steps.hazards), None, kept_filled)[0]
    # The replacements enter late. The builder's other blocks say the same, but cost a fifth more.
    replacements = Survivals(-failures.weight, failures.at)
    ends = instant_at(steps.curve.starts, jnp.stack([steps.start, steps.end]), steps.effort)
    entry_and_exit = Survivals(jnp.stack([jnp.where(steps.start > 0, -1.0, 0.0), 1.0]), ends)
    return (failures, replacements, entry_and_exit), jnp.sum(jnp.where(steps.reachable, steps.hazards, 0.0))


def _failures(model: Lifetime, plan: Plan, data: Data) -> tuple[Array, Array]:
    """The failures seen in each step, in all and of each known cause."""
    step, steps = step_at(plan.starts, data.time), len(plan.starts)
    failed = data.count * data.failed
    by_cause = jnp.zeros((len(data), len(model._parts)))
    if (shares := cause_shares(data, model)) is not None:
        by_cause = failed[:, None] * shares
    return jax.ops.segment_sum(failed, step, steps), jax.ops.segment_sum(by_cause, step, steps)
