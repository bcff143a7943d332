"""A plan tried on the computer first, to see whether its large-sample promise holds."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import UNIT_INTERVAL, convert, in_range
from ..basics.errors import enforce, expect_whole
from ..basics.seeds import Seed
from ..basics.status import Result, Status, first_that_applies
from ..basics.text import Description, show
from ..criteria.base import Criterion
from ..criteria.optimality import as_variance
from ..criteria.targets import Target, TargetLike
from ..design.evaluation import evaluate
from ..lifetimes.base import Lifetime, expect_lifetime
from ..numerics.arrays import Number, Scalar
from ..numerics.compilation import compiled
from ..observations.kinds import replay_of
from ..plans.groups import PlanLike
from .intervals.reliability import as_life, is_reliability
from .intervals.resampling import MOST_REPLICATES, Replicates, estimates_and_errors, refits

# How far the rehearsal may part from the promise before it warns.
_NO_ESTIMATE, _BIAS, _SPREAD, _COVERAGE = 0.01, 0.25, 0.15, 0.02


class Rehearsal(Result):
    """What many simulated tests gave for a target, beside the large-sample promise. From `ss.rehearse`.

    The bias, the spread and the coverage are over the tests that had an estimate.

    Attributes:
        no_estimate: The share of tests whose likelihood had no maximum.
        bias: The mean estimate, less the true value.
        spread: The standard deviation of the estimates.
        promised: The large-sample standard error.
        coverage: The share of Wald intervals that held the true value.
        level: The confidence level of those intervals.
        warnings: Sentences on where the rehearsal and the promise part by more than chance would explain.
        estimates: Each test's estimate; NaN for a test without one.
        target: What was estimated.
        status: A `Status`, which is `NO_MAXIMUM` if fewer than two tests had an estimate.
    """

    no_estimate: Scalar
    bias: Scalar
    spread: Scalar
    promised: Scalar
    coverage: Scalar
    level: Scalar
    estimates: Float[Array, "tests"]  # NaN for a test without one
    target: Target

    @property
    def warnings(self) -> list[str]:
        """Where the rehearsal and the promise part by more than chance would explain."""
        noise = 3 / np.sqrt(max(1, np.isfinite(self.estimates).sum()))
        bias, ratio, level = abs(self.bias) / self.promised, self.spread / self.promised, self.level
        miscovers = abs(self.coverage - level) > max(_COVERAGE, noise * np.sqrt(level * (1 - level)))
        checks = {
            f"{self.no_estimate:.1%} of the tests gave no estimate.": self.no_estimate > _NO_ESTIMATE,
            f"The bias is {bias:.0%} of the standard error.": bias > max(_BIAS, noise),
            f"The estimates spread {ratio:.2f} times as much as promised.": abs(ratio - 1)
            > max(_SPREAD, noise),
            f"{show(100 * level)}% Wald intervals covered in {self.coverage:.1%} of the tests.": miscovers,
        }
        return [warning for warning, applies in checks.items() if applies]

    def _figures(self) -> dict[str, Number]:
        return {
            name: getattr(self, name) for name in ("no_estimate", "bias", "spread", "promised", "coverage")
        }

    def _description(self) -> Description:
        warnings, tests = self.warnings, len(self.estimates)
        columns = {
            "": ["Tests without an estimate", "Bias", "Standard error", "Coverage of Wald intervals"],
            "Rehearsed": [
                f"{self.no_estimate:.1%}",
                f"{self.bias:.4g}",
                f"{self.spread:.4g}",
                f"{self.coverage:.1%}",
            ],
            "Promised": ["0%", "0", f"{self.promised:.4g}", f"{show(100 * self.level)}%"],
        }
        subject = "the log of the " * self.target.logarithmic + self.target.describe()
        facts = {"Warning": " ".join(warnings) + " Consider more units."} if warnings else {}
        values = {"tests": tests, **self._figures(), "level": self.level, "warnings": warnings}
        title = f"{tests:,} simulated tests, for {subject}"
        return Description(title, [columns], [facts, {"Status": self.status}], values, labels=1)


def rehearse(
    model: Lifetime,
    plan: PlanLike,
    target: TargetLike | Criterion,
    *,
    tests: int = 2000,
    level: float = 0.95,
    key: Seed = 0,
) -> Rehearsal:
    """Simulate and refit a plan many times, to see whether its large-sample precision holds.

    Args:
        model: The truth: a `Model`, a `Competing` or another `Lifetime`.
        plan: A `Plan`, `Groups`, or a list or dict of plans.
        target: A `Target`, a parameter's name, a function of the model, or the `Variance` of one.
        tests: How many tests to simulate, from 2 to a million.
        level: The confidence level of the Wald intervals whose coverage is counted.
        key: A JAX key or an integer seed.

    Returns:
        A `Rehearsal`, which prints as a table with any warnings.

    Raises:
        InputError: As `ss.evaluate` and `ss.simulate` do.
    """
    expect_lifetime(model)
    expect_whole(tests, "tests", 2, MOST_REPLICATES)
    criterion, confidence = as_variance(target), convert(level, "level", (0,))
    enforce([in_range(confidence, UNIT_INTERVAL, "level")])
    variance = evaluate(model, plan, criterion)
    replicates = refits(model, replay_of(model, plan), tests, key)
    return _compare(replicates, criterion.target, model, variance, confidence)


@compiled
def _compare(
    replicates: Replicates, target: Target, model: Lifetime, variance: Scalar, level: Scalar
) -> Rehearsal:
    (estimates, errors), truth = estimates_and_errors(replicates, target, model), target(model)
    tails = jnp.full(2, (1 - level) / 2)
    # The limits for a reliability hold it when those for the matching life hold that.
    judged = as_life(target, model) if is_reliability(target) else target
    own = (estimates, errors) if judged is target else estimates_and_errors(replicates, judged, model)
    lower, upper = jax.vmap(judged.wald_limits, (0, 0, None))(*own, tails).T
    covered = (lower < judged(model)) & (judged(model) < upper)
    count = jnp.sum(~jnp.isnan(estimates))
    code = first_that_applies((jnp.isnan(variance), Status.INVALID_INPUT), (count < 2, Status.NO_MAXIMUM))
    figures = (
        jnp.nanmean(estimates) - truth,
        jnp.nanstd(estimates, ddof=1),
        jnp.sqrt(variance),
        covered.sum() / count,
    )
    return Rehearsal(code, 1 - count / len(estimates), *figures, level, estimates, target)
