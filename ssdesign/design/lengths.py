"""The quantiles of a test's length: by formula where its scheme has one, and otherwise by simulation."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..fisher.information import SEARCH_NODES, ExpectedTest
from ..lifetimes.base import Lifetime
from ..numerics.arrays import Scalar, Vector, Whole, is_concrete
from ..numerics.compilation import compiled_heavy
from ..plans.plan import Plan
from ..plans.simulation import MOST_SIMULATED_UNITS, draw_once
from ..schemes.base import has_sampler
from .expectation import expected_figures

_MOST_TESTS, _FEWEST_TESTS, _MOST_LIVES = 20_000, 20, 4_000_000
_LIVES_AT_ONCE = 2**16
_LEAST_SHARE = 0.02


def duration_quantiles(model: Lifetime, plan: Plan, probabilities: Vector) -> Vector:
    """The times by which the test is over with some probabilities; NaN if nothing tells."""
    found = expected_figures(eqx.Partial(_by_formula, probabilities), model, plan, SEARCH_NODES, timed=True)
    lengths = simulated_lengths(model, plan, found)
    return found if lengths is None else np.quantile(lengths, probabilities, method="inverted_cdf")


def _by_formula(probabilities: Vector, expected: ExpectedTest) -> Vector:
    plan, steps = expected.groups[0]
    return plan.censoring._length(plan, steps).quantiles(probabilities)


def simulated_lengths(model: Lifetime, plan: Plan, by_formula: Vector) -> Float[np.ndarray, "tests"] | None:
    """When the last unit left each of many tests, if a formula gave NaN and there is a sampler."""
    if not (has_sampler(plan.censoring) and is_concrete(by_formula) and np.isnan(by_formula).any()):
        return None
    if plan._most_units > MOST_SIMULATED_UNITS:
        return None
    tests = int(np.clip(_MOST_LIVES // plan._most_units, _FEWEST_TESTS, _MOST_TESTS))
    lengths = np.asarray(_lengths(model, plan, plan._most_units, tests))
    # Only tests in which the plan's event happened count, and it may be too rare for that.
    lengths = lengths[~np.isnan(lengths)]
    return lengths if len(lengths) > _LEAST_SHARE * tests else None


@compiled_heavy
def _lengths(model: Lifetime, plan: Plan, rows: int, tests: int) -> Float[Array, "tests"]:
    def length(index: Whole) -> Scalar:
        data, happened = draw_once(
            plan, plan.steps(model), (), jax.random.fold_in(jax.random.key(0), index), rows
        )
        return jnp.where(happened, jnp.max(jnp.where(data.count > 0, data.time, 0.0)), jnp.nan)

    batch = max(1, min(tests, _LIVES_AT_ONCE // rows))
    return jax.lax.map(length, jnp.arange(tests // batch * batch), batch_size=batch)
