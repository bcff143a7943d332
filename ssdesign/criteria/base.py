"""The base of all criteria: what makes one plan better than another."""

from collections.abc import Iterator
from typing import ClassVar

import jax.numpy as jnp
from jaxtyping import PyTree

from ..basics.component import Component
from ..basics.errors import InputError, Requirement
from ..fisher.information import ExpectedTest, Information
from ..lifetimes.base import Lifetime
from ..lifetimes.needs import expect_enough_levels
from ..numerics.arrays import Flag, Scalar
from ..profiles.base import Levels, Profile, Stress
from .targets import Target


class Criterion(Component):
    """The base of all criteria: a positive number that is smaller for a better plan.

    A subclass declares its fields and defines `value`.
    """

    _example: ClassVar[str] = "ss.Variance(ss.LogQuantile(0.1, stress=0))"
    averaged_on_log_scale: ClassVar[bool] = False
    """How a prior averages the criterion."""

    uses_chances: ClassVar[bool] = False
    """Whether the criterion rests on the chances of the failure counts, not on the information."""

    def value(self, information: Information) -> Scalar:
        """The criterion of a plan, from the information that it is expected to give.

        Args:
            information: Has the Fisher information as `.matrix`, its inverse as `.covariance`, and
                `.variance(gradient)` for any function of the parameters. They are in the order of the model's
                `parameter_names`.

        Returns:
            One positive number.
        """
        raise InputError(f"{type(self).__name__} must define value(self, information).")

    def prepare(self, model: Lifetime) -> PyTree:
        """Arrays that depend on the model alone, worked out once for a whole search."""
        return None

    def log_value(self, outlook: ExpectedTest, prepared: PyTree) -> Scalar:
        """The log of the criterion, from all that is expected of a plan."""
        return jnp.log(self.value(outlook.information))

    def degree(self, model: Lifetime) -> int:
        """The power of the number of units with which the criterion falls; efficiencies take that root."""
        return 1

    def model_requirements(self, model: Lifetime) -> Iterator[Requirement]:
        """What must hold for the criterion to exist under this model."""
        yield from ()

    @property
    def _estimand(self) -> Target | None:
        """The target whose variance this criterion is, if it is one."""
        return None

    @property
    def _use_stress(self) -> Stress | Profile | None:
        """The stress that the criterion's target is about, if it has one."""
        return getattr(getattr(self, "target", None), "stress", None)

    def _invites_singular(self, stresses: Levels) -> bool:
        """Whether the best plan at these stresses may well leave some parameter open."""
        return False

    def _expect_enough_levels(self, model: Lifetime, stresses: Levels, fixed: bool) -> None:
        """Raise if these stresses are too few for what the criterion needs."""
        expect_enough_levels(model, stresses, fixed)

    def _lacks_information(self, expected: ExpectedTest, prepared: PyTree) -> Flag | bool:
        """Whether the information is singular where the criterion needs it. NaN is another flaw."""
        if self.uses_chances:
            return False
        return expected.information.singular & jnp.isfinite(expected.information.along_basis).all()

    def report(self, model: Lifetime | None, value: float) -> dict[str, str]:
        """Labelled lines that explain a value to people. Under a prior there is no one model."""
        return {type(self).__name__: f"{value:.6g}"}
