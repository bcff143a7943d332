"""The classical criteria of optimal design. Every criterion is minimised."""

import math
from collections.abc import Iterator
from typing import ClassVar, cast

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..basics.component import setting
from ..basics.errors import InputError, Requirement, enforce, expect_choice
from ..fisher.identification import of_the_laws, seen_at
from ..fisher.information import ExpectedTest, Information
from ..lifetimes.base import Lifetime
from ..lifetimes.needs import expect_enough_levels
from ..numerics.arrays import Flag, Scalar, Vector, is_concrete
from ..numerics.compilation import compiled
from ..profiles.base import Levels
from ..schemes.expected.chain import Where
from ..special.tails import NORMAL_975
from .base import Criterion
from .targets import Target, TargetLike, as_target, value_of


class Variance(Criterion):
    """The large-sample variance of a target, or of any function of the model (c-optimality).

    It needs only the target to be estimable: life at a tested stress needs no second stress.

    Args:
        target: A target, a parameter's name, or a function of the model.
    """

    target: Target = eqx.field(converter=as_target)

    def prepare(self, model: Lifetime) -> Vector:
        return self.target.gradient(model)

    def log_value(self, outlook: ExpectedTest, prepared: Vector) -> Scalar:
        return jnp.log(outlook.information.variance(prepared))

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        return self.target.model_requirements(model)

    @property
    def _estimand(self) -> Target:
        return self.target

    @property
    def _is_plain(self) -> bool:
        """Whether this is the target's variance, of which a subclass may have made something else."""
        return type(self).log_value is Variance.log_value and type(self).prepare is Variance.prepare

    def _invites_singular(self, stresses: Levels) -> bool:
        return not self.target._lies_apart_from(stresses)

    def _expect_enough_levels(self, model: Lifetime, stresses: Levels, fixed: bool) -> None:
        try:
            expect_enough_levels(model, stresses, fixed)
        except InputError:
            if not self._is_plain:
                raise
            # Of traced numbers, the variance itself will tell.
            if is_concrete((self, model, stresses)):
                enforce(self.model_requirements(model))
                shown = _is_shown_at(self.target, model, stresses)
                if is_concrete(shown) and not shown:
                    raise

    def _lacks_information(self, expected: ExpectedTest, prepared: Vector) -> Flag | bool:
        lacks = super()._lacks_information(expected, prepared)
        if not self._is_plain:
            return lacks
        # A plan may leave the effect of stress open. A law that stays open is a slip, and upsets the search.
        return lacks & ~expected.information._spares(prepared, of_the_laws(expected.model))

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        if model is None:
            return {
                "Target": self.target.describe(),
                "Variance": f"{value:.6g}, whose root is {math.sqrt(value):.4g}",
            }
        expected, error = float(value_of(self.target, model)), math.sqrt(value)
        if not self.target.logarithmic:
            precision = {"Standard error": f"{error:.4g}"}
        else:
            with np.errstate(over="ignore"):
                expected, factor = (float(np.exp(x)) for x in (expected, NORMAL_975 * error))
            precision = {
                "Standard error": f"{error:.4g} on the log scale; 95% limits lie a factor {factor:.3g} away"
            }
        return {
            "Target": f"{self.target.describe()}, expected {expected:.6g}",
            **precision,
            "Variance": f"{value:.6g}",
        }


def as_variance(target: TargetLike | Criterion) -> Variance:
    """The variance of a target, which may have come as that criterion already."""
    return target if isinstance(target, Variance) else Variance(cast(Target, target))


@compiled
def _is_shown_at(target: Target, model: Lifetime, stresses: Levels) -> Flag:
    return jnp.isfinite(seen_at(model, stresses).variance(target.gradient(model)))


class DOptimal(Criterion):
    """The determinant of the covariance matrix: the smallest joint confidence region."""

    averaged_on_log_scale: ClassVar[bool] = True

    def log_value(self, outlook: ExpectedTest, prepared: None) -> Scalar:
        return -outlook.information.log_determinant

    def degree(self, model: Lifetime) -> int:
        return len(model.parameter_names)

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        return {"Determinant of the covariance": f"{value:.6g}"}


class AOptimal(Criterion):
    """The trace of the covariance matrix. It depends on how stress and parameters are coded."""

    def value(self, information: Information) -> Scalar:
        return jnp.trace(information.covariance)

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        return {"Trace of the covariance": f"{value:.6g}"}


class TraceOptimal(Criterion):
    """One over the trace of the information matrix; Han calls maximising that trace A-optimality."""

    def value(self, information: Information) -> Scalar:
        return 1 / jnp.trace(information.matrix)

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        return {"Trace of the information": f"{1 / value:.6g}"}


class POptimal(Criterion):
    """The chance of a step without a failure, in which case its scale has no estimate.

    It needs one plan of steps. The chance is the unconditional one, whatever the plan is `given`.

    Args:
        steps: Which steps are without a failure: "any", the "first", or "all".
    """

    steps: Where = setting(default="any")
    uses_chances: ClassVar[bool] = True

    def finish(self) -> None:
        expect_choice(self.steps, ("any", "first", "all"), "POptimal: steps")

    def log_value(self, outlook: ExpectedTest, prepared: None) -> Scalar:
        if len(outlook.groups) > 1:
            raise InputError("POptimal cannot be paired with Groups: it is about the steps of one plan.")
        plan, steps = outlook.groups[0]
        plan.expect_steps("POptimal")
        return plan.censoring._log_chance_of_no_failure(plan, steps, self.steps)

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        where = {"any": "some step", "first": "the first step", "all": "the whole test"}[self.steps]
        return {f"Chance of no failure in {where}": f"{value:.6g}"}
