"""All that fits, intervals and posteriors know of what was seen in a test.

A new kind of observation defines these three types, and is listed in `kinds.py`.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from ..basics.component import requirements_of
from ..basics.errors import EstimationError, Requirement, all_hold
from ..lifetimes.base import Lifetime
from ..lifetimes.coordinates import Coordinates
from ..numerics.arrays import Flag, Matrix, Number, Numbers, Scalar, Vector, Whole
from ..numerics.descent import exact_derivatives
from ..plans.groups import Groups
from ..profiles.base import UNRESOLVED, Levels

Expansion: TypeAlias = tuple[Scalar, Vector, Matrix]
Adrift: TypeAlias = dict[str, float]
"""The parameters that the data do not fix, and how far the search moved each along its line."""


class Loss(eqx.Module):
    """What an estimate minimises, such as minus the log-likelihood. It is used inside compiled code."""

    @abstractmethod
    def __call__(self, model: Lifetime) -> Scalar: ...

    @property
    @abstractmethod
    def events(self) -> Scalar:
        """How many failures or readings the loss rests on. Tolerances are for each of them."""

    @abstractmethod
    def basis(self, model: Lifetime) -> Matrix:
        """The model's well-scaled directions, for this test."""

    def expand(self, coordinates: Coordinates, x: Vector) -> Expansion:
        """The value, the gradient and the Hessian at a point."""
        return exact_derivatives(lambda x: self(coordinates.model_at(x)))(x)

    def anchor(self, model: Lifetime) -> Scalar:
        """What the data fix far more tightly than all else, such as the log exposure at a typical failure."""
        return jnp.zeros(())

    def starts(self, model: Lifetime) -> tuple[int, Callable[[Whole], Lifetime]]:
        """How many models a search should start from, and a function that gives each by its index."""
        return 1, lambda _: model

    @property
    def is_ample(self) -> Flag:
        """Whether so much was seen that the first minimum to be found will do."""
        return jnp.asarray(False)

    def is_valid(self, model: Lifetime) -> Flag:
        """Whether the numbers of the model and the test, which may have been traced, are in range."""
        return all_hold(requirements_of(model))

    def is_resolved(self, model: Lifetime) -> Flag:
        """Whether any integral within the loss passes its own check."""
        return jnp.asarray(True)


LossFor: TypeAlias = Callable[[Lifetime], Loss]
"""A `jax.tree_util.Partial` that carries data into compiled code, and there prepares their loss, once."""


class Replay(eqx.Module):
    """A test that can be run again and again under a model. `valid` says whether it is the one meant."""

    groups: Groups
    valid: Flag

    @abstractmethod
    def draw(self, model: Lifetime, key: PRNGKeyArray, index: Whole, tests: int) -> Loss:
        """The loss of one of so many simulated tests."""


class Family(NamedTuple):
    """The arguments of `fit` that say which model is to be estimated."""

    distribution: Any
    link: Any
    known: Mapping[str, Numbers] | None
    damage: Any
    varying: Any
    by_cause: bool
    shared: Sequence[str]
    settings: dict[str, object]


@dataclasses.dataclass(frozen=True)
class Observations(ABC):
    """A user's data, together with the plans that they came from."""

    data: Any
    groups: Groups

    def matched(self) -> Self:
        """The same with each row of the data assigned to its plan. The other methods need that done."""
        return self

    @abstractmethod
    def model_of(self, family: Family) -> Lifetime:
        """The model to estimate, with its known values in place."""

    @abstractmethod
    def requirements(self, model: Lifetime, whole: bool) -> Iterator[Requirement]:
        """What must hold for the data to have come from the plans, and perhaps to be their `whole` record."""

    @abstractmethod
    def likelihood(self, model: Lifetime) -> LossFor:
        """Minus the log-likelihood, under models of this one's form."""

    @abstractmethod
    def replay(self, model: Lifetime, whole: bool = False) -> Replay:
        """The test as it was run. Unless it must be `whole`, simulated records lack what this one lacks."""

    @abstractmethod
    def residuals(self, model: Lifetime) -> Any:
        """The data, transformed so that they have a standard law if the model is right."""

    @abstractmethod
    def tested(self) -> Levels:
        """The distinct stresses that some unit reached, in order."""

    @abstractmethod
    def counts(self) -> tuple[dict[str, Number], str]:
        """How much was seen, by name and in words."""

    @abstractmethod
    def why_no_estimate(self, last: Lifetime, lost: Adrift | None) -> EstimationError:
        """Why a search ended at `last` with the `lost` parameters adrift, or with no finite loss (None)."""

    def why_unresolved(self, model: Lifetime) -> str:
        """The advice for when the loss is not resolved."""
        return UNRESOLVED

    def unexplained(self, model: Lifetime) -> list[str]:
        """What the data record that the model's likelihood leaves out."""
        return []

    def notes(self, model: Lifetime) -> list[str]:
        """What a reader of estimates should know about how the data suit the model."""
        return self.unexplained(model)
