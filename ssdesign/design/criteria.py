"""What makes one plan better than another. Every criterion is minimised."""

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp

from ..component import Component
from ..errors import InputError, Requirement, expect_choice
from ..models.model import Model
from ..models.parameters import setting
from ..models.targets import Target, as_target
from ..numerics.compilation import compiled
from .information import Information
from .outlook import Outlook

Scorer = Callable[[Outlook], jax.Array]
_NORMAL_975 = 1.959963984540054


class Criterion(Component):
    """A positive number that is smaller for a better plan.

    A subclass defines `value`, or `scorer` if it needs more than the information.
    """

    uses_chances: ClassVar[bool] = False
    """Whether the criterion rests on the chances of the failure counts, not on the information."""

    def value(self, information: Information) -> jax.Array:
        """The criterion, from `information.matrix`, `.covariance` or `.variance(gradient)`."""
        raise InputError(f"{type(self).__name__} must define value(self, information).")

    def scorer(self, model: Model) -> Scorer:
        """The log of the criterion as a function of a plan's outlook.

        Work that depends on the model alone is done here, once for the whole search.
        """
        return lambda outlook: jnp.log(self.value(outlook.information))

    def model_requirements(self, model: Model) -> Iterator[Requirement]:
        """What must hold for the criterion to exist under this model."""
        yield from ()

    def report(self, model: Model, value: float) -> dict[str, str]:
        """Labelled lines that explain a value to people."""
        return {type(self).__name__: f"{value:.6g}"}


class Variance(Criterion):
    """The large-sample variance of a target, or of any function of the model (c-optimality)."""

    target: Target = eqx.field(converter=as_target)

    def scorer(self, model: Model) -> Scorer:
        gradient = self.target.gradient(model)
        return lambda outlook: jnp.log(outlook.information.variance(gradient))

    def model_requirements(self, model: Model) -> Iterator[Requirement]:
        return self.target.model_requirements(model)

    def report(self, model: Model, value: float) -> dict[str, str]:
        expected, error = float(_value_of(self.target, model)), math.sqrt(value)
        if not self.target.logarithmic:
            precision = {"Standard error": f"{error:.4g}"}
        else:
            expected, factor = (float(jnp.exp(x)) for x in (expected, _NORMAL_975 * error))
            precision = {
                "Standard error": f"{error:.4g} on the log scale; 95% limits lie a factor {factor:.3g} away"
            }
        return {
            "Target": f"{self.target.describe()}, expected {expected:.6g}",
            **precision,
            "Variance": f"{value:.6g}",
        }


@compiled
def _value_of(target: Target, model: Model) -> Any:
    return target(model)


class DOptimal(Criterion):
    """The determinant of the covariance matrix: the smallest joint confidence region."""

    def scorer(self, model: Model) -> Scorer:
        return lambda outlook: -outlook.information.log_determinant

    def report(self, model: Model, value: float) -> dict[str, str]:
        return {"Determinant of the covariance": f"{value:.6g}"}


class AOptimal(Criterion):
    """The trace of the covariance matrix. It depends on how stress and parameters are coded."""

    def value(self, information: Information) -> jax.Array:
        return jnp.trace(information.covariance)

    def report(self, model: Model, value: float) -> dict[str, str]:
        return {"Trace of the covariance": f"{value:.6g}"}


class TraceOptimal(Criterion):
    """One over the trace of the information matrix; Han calls maximising that trace A-optimality."""

    def value(self, information: Information) -> jax.Array:
        return 1 / jnp.trace(information.matrix)

    def report(self, model: Model, value: float) -> dict[str, str]:
        return {"Trace of the information": f"{1 / value:.6g}"}


class POptimal(Criterion):
    """The chance of a step without a failure, in which case its scale has no estimate.

    `steps` says which steps are without one: "any", the "first", or "all". The chance is always
    the unconditional one.
    """

    steps: str = setting(default="any")
    uses_chances: ClassVar[bool] = True

    def finish(self) -> None:
        expect_choice(self.steps, ("any", "first", "all"), "POptimal: steps")

    def scorer(self, model: Model) -> Scorer:
        def score(outlook: Outlook) -> jax.Array:
            plan, steps = outlook.plan, outlook.steps
            if self.steps == "first":
                return -plan.units * steps.hazards[0]
            if self.steps == "all":
                return plan.censoring.log_chance_of_no_failure(plan, steps)
            return plan.censoring.log_chance_of_a_gap(plan, steps)

        return score

    def report(self, model: Model, value: float) -> dict[str, str]:
        where = {"any": "some step", "first": "the first step", "all": "the whole test"}[self.steps]
        return {f"Chance of no failure in {where}": f"{value:.6g}"}
