"""Independent causes of failure, of which the first to strike ends a life."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import block_diag

from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.parameters import Parameter, prefixed, unprefixed
from ..basics.text import MISPRINT, show
from ..numerics.arrays import Matrix, Number, Scalar
from ..numerics.linalg import solve, whitening
from ..profiles.base import Levels, Profile
from .base import Lifetime, Names, expect_lifetime, hazard_of_curve, places_of_parts
from .curve import HazardCurve
from .model import as_names
from .series import Series


class Competing(Lifetime):
    """Independent causes of failure, of which the first to strike ends a life.

    Their hazards add. Parameters are named like "seal.shape", cause after cause. A plan counts on the cause
    of every failure being identified. It goes wherever a `Model` goes.

    Args:
        causes: Each cause's model, by name: `{"seal": ..., "diode": ...}`.
        shared: Parameters that are one unknown for all the causes that have them, such as `["slope"]`. They
            keep their plain names.

    Raises:
        InputError: If a shared parameter differs between causes or belongs to only one, or if discrete and
            continuous laws are mixed.
    """

    # A dictionary would lose its order under `jit`.
    names: tuple[str, ...] = eqx.field(static=True)
    models: tuple[Lifetime, ...] = eqx.field(metadata={"parts": True})
    shared: tuple[str, ...] = eqx.field(static=True)

    def __init__(self, causes: Mapping[str, Lifetime], *, shared: str | Iterable[str] = ()) -> None:
        if not (isinstance(causes, Mapping) and causes and all(isinstance(name, str) for name in causes)):
            raise InputError(
                f'Competing takes models by name, such as {{"seal": model, "diode": other}}, '
                f"but got {causes!r:.200}."
            )
        for name, model in causes.items():
            expect_lifetime(model, f"Competing: the cause {name!r}")
            if model.cause_names:
                raise InputError(
                    f"Competing: {name!r} has causes of its own. List them all in one Competing."
                )
        if len({model.discrete for model in causes.values()}) > 1:
            raise InputError("Competing: either all causes count whole cycles, or none does.")
        self.names, self.models = tuple(causes), tuple(causes.values())
        self.shared = as_names(shared, "shared")

    def finish(self) -> None:
        names = [name for model in self.models for p in model.parameters() for name in (p.field, p.name)]
        for name in self.shared:
            expect_choice(name, names, "shared: a parameter")
        for name, owners in self._owners().items():
            if len(owners) < min(2, len(self.models)):
                raise InputError(f"shared: only the cause {next(iter(owners))!r} has a parameter {name!r}.")
            if len({name in self.causes[cause].parameter_names for cause in owners}) > 1:
                raise InputError(f"shared: {name!r} must be known for all causes, or for none.")

    def requirements(self) -> Iterator[Requirement]:
        for name, owners in self._owners().items():
            first, *others = (parameter.value for parameter in owners.values())
            for other in others:
                yield _agreement(name, first, other)

    def _owners(self) -> dict[str, dict[str, Parameter]]:
        """For each shared parameter, its copy in each cause that has it."""
        owners: dict[str, dict[str, Parameter]] = {}
        for cause, model in self.causes.items():
            for parameter in filter(self._is_shared, model.parameters()):
                owners.setdefault(parameter.name, {})[cause] = parameter
        return owners

    def _is_shared(self, parameter: Parameter) -> bool:
        return parameter.name in self.shared or parameter.field in self.shared

    @property
    def causes(self) -> dict[str, Lifetime]:
        """Each cause's model, by name."""
        return dict(zip(self.names, self.models, strict=True))

    @property
    def cause_names(self) -> tuple[str, ...]:
        return self.names

    def without(self, *causes: str) -> Self:
        """The product as it would be if these causes were designed out.

        Args:
            *causes: Their names.

        Returns:
            A `Competing` of the others.

        Raises:
            InputError: If a name is unknown, or no cause is left.
        """
        for cause in causes:
            expect_choice(cause, self.names, "without: a cause")
        left = {name: model for name, model in self.causes.items() if name not in causes}
        if not left:
            raise InputError(f"without={list(causes)} leaves no cause of failure.")
        return self.unchecked(names=tuple(left), models=tuple(left.values()))

    def cumulative_hazard(self, profile: Profile, time: Number) -> Scalar:
        return hazard_of_curve(self, profile, time)

    def _under(self, profile: Profile) -> HazardCurve:
        if len(self.models) == 1:
            return self.models[0]._under(profile)
        return Series(jnp.asarray(profile.starts), self.models, profile)

    @property
    def discrete(self) -> bool:
        return self.models[0].discrete

    @property
    def _parts(self) -> dict[str, Lifetime]:
        return self.causes

    @property
    def _names(self) -> Names:
        def joined(names: Sequence[Any]) -> Any:
            each = (f"{name} ({cause})" for cause, name in zip(self.names, names, strict=True) if name)
            return names[0] if len(set(names)) == 1 else ", ".join(each)

        return Names(*map(joined, zip(*(model._names for model in self.models), strict=True)))

    def parameters(self) -> Iterator[Parameter]:
        """All parameters, known or not, cause after cause."""
        return iter(self._named(lambda model: model.parameters()))

    def unknowns(self) -> list[Parameter]:
        return self._named(lambda model: model.unknowns())

    def with_values(self, values: Mapping[str, Number]) -> Self:
        common = {name: values[name] for name in self._owners() if name in values}
        return self.unchecked(
            models=tuple(
                model.with_values(unprefixed(cause, values) | common) for cause, model in self.causes.items()
            )
        )

    def basis(self, stresses: Levels) -> Matrix:
        bases = [model.basis(stresses) for model in self.models if model.unknowns()]
        if not self.shared:
            return block_diag(*bases)
        copies = np.eye(len(self.parameter_names))[np.concatenate(places_of_parts(self))]
        return whitening(block_diag(*(solve(each, jnp.eye(len(each)))[0] for each in bases)) @ copies)

    def _named(self, listing: Callable[[Lifetime], Iterable[Parameter]]) -> list[Parameter]:
        named = (
            p if self._is_shared(p) else prefixed(cause, [p])[0]
            for cause, model in self.causes.items()
            for p in listing(model)
        )
        return list({parameter.name: parameter for parameter in named}.values())

    def __repr__(self) -> str:
        return f"Competing({self.causes}{f', shared={list(self.shared)}' * bool(self.shared)})"


def _agreement(name: str, first: Number, other: Number) -> Requirement:
    return Requirement(
        abs(other - first) <= MISPRINT * abs(first),
        lambda: f"Competing: the shared {name} must have one value, but is {show(first)} and {show(other)}.",
    )
