"""Independent causes of failure, of which the first to strike ends a life."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import block_diag
from jaxtyping import Int

from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.parameters import Parameter, prefixed, unprefixed
from ..basics.text import MISPRINT, show
from ..numerics.arrays import Matrix, Number, Scalar, Vector
from ..numerics.linalg import solve, whitening
from ..profiles.base import Levels, Profile
from .base import Lifetime, expect_lifetime, hazard_of_curve
from .curve import HazardCurve
from .model import Model, as_names
from .series import Series

_Figure = TypeVar("_Figure")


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

    def under(self, profile: Profile) -> HazardCurve:
        if len(self.models) == 1:
            return self.models[0].under(profile)
        return Series(jnp.asarray(profile.starts), self.models, profile)

    @property
    def discrete(self) -> bool:
        return self.models[0].discrete

    @property
    def memoryless(self) -> bool:
        return all(model.memoryless for model in self.models)

    @property
    def last_hazard(self) -> float:
        return min(model.last_hazard for model in self.models)

    @property
    def least_levels(self) -> int:
        return max(model.least_levels for model in self.models)

    @property
    def link_parameters(self) -> tuple[str, ...]:
        named = self._named(lambda model: (p for p in model.parameters() if p.name in model.link_parameters))
        return tuple(parameter.name for parameter in named)

    def accepts(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        for model in self.models:
            yield from model.accepts(stresses, name)

    def expect_usable(self, profile: Profile) -> None:
        for model in self.models:
            model.expect_usable(profile)

    def expect_enough_levels(self, stresses: Levels, fixed: bool = True) -> None:
        for model in self.models:
            model.expect_enough_levels(stresses, fixed)

    def estimability(self, profiles: Sequence[Profile]) -> Iterator[Requirement]:
        for model in () if self.shared else self.models:
            yield from model.estimability(profiles)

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

    def rescaled(self, stresses: Levels, shifts: Vector) -> Self:
        """This product with the log scales at some stresses shifted, cause after cause."""
        models = zip(models_in(self).values(), shifts.reshape(len(self.models), -1), strict=True)
        return self.agreeing([model.rescaled(stresses, own) for model, own in models], stresses)

    def agreeing(self, models: Sequence[Model], stresses: Levels) -> Self:
        """The product of other models. Each takes the mean of what is shared, and keeps its scales."""
        product = self.unchecked(models=tuple(models))
        if not self.shared:
            return product
        means = {
            name: jnp.stack([parameter.value for parameter in owners.values()]).mean()
            for name, owners in product._owners().items()
        }

        def agreed(model: Model) -> Model:
            moved, wanted = model.with_values(means), jax.vmap(model.link.log_scale)(stresses)
            own = tuple(name for name in model.parameter_names if name not in means)
            return moved.unchecked(link=moved.link.nearest(own, stresses, wanted))

        return self.unchecked(models=tuple(map(agreed, models)))

    def basis(self, stresses: Levels) -> Matrix:
        bases = [model.basis(stresses) for model in self.models if model.unknowns()]
        if not self.shared:
            return block_diag(*bases)
        copies = np.eye(len(self.parameter_names))[np.concatenate(self.places())]
        return whitening(block_diag(*(solve(each, jnp.eye(len(each)))[0] for each in bases)) @ copies)

    def places(self) -> list[Int[np.ndarray, "unknowns"]]:
        """Where each cause's unknowns stand in `parameter_names`."""
        names = self.parameter_names
        return [
            np.array([names.index(p.name) for p in self._renamed(cause, model.unknowns())], int)
            for cause, model in self.causes.items()
        ]

    def _renamed(self, cause: str, parameters: Iterable[Parameter]) -> list[Parameter]:
        return [p if self._is_shared(p) else prefixed(cause, [p])[0] for p in parameters]

    def _named(self, listing: Callable[[Lifetime], Iterable[Parameter]]) -> list[Parameter]:
        named = (p for cause, model in self.causes.items() for p in self._renamed(cause, listing(model)))
        return list({parameter.name: parameter for parameter in named}.values())

    def __repr__(self) -> str:
        return f"Competing({self.causes}{f', shared={list(self.shared)}' * bool(self.shared)})"


def _agreement(name: str, first: Number, other: Number) -> Requirement:
    return Requirement(
        abs(other - first) <= MISPRINT * abs(first),
        lambda: f"Competing: the shared {name} must have one value, but is {show(first)} and {show(other)}.",
    )


def models_in(lifetime: Lifetime) -> dict[str, Model]:
    """Each cause's `Model` by name. A plain model is the one cause "", and a user's lifetime is refused."""
    parts = lifetime.causes if isinstance(lifetime, Competing) else {"": lifetime}
    models = {name: part for name, part in parts.items() if isinstance(part, Model)}
    for name in parts.keys() - models.keys():
        raise InputError(
            f"This needs a law and a link, as in a Model, but got a {type(parts[name]).__name__}."
        )
    return models


def for_each_cause(lifetime: Lifetime, figure: Callable[[Model], _Figure]) -> _Figure | dict[str, _Figure]:
    """A figure of a model, or of each cause by name."""
    figures = {name: figure(model) for name, model in models_in(lifetime).items()}
    return figures if lifetime.cause_names else figures[""]


def in_words(lifetime: Lifetime, name: Callable[[Model], str]) -> str:
    """What to call a model: with causes, the one name that they have in common, or each one's."""
    names = {cause: name(model) for cause, model in models_in(lifetime).items()}
    if len(set(names.values())) == 1:
        return next(iter(names.values()))
    return ", ".join(f"{each} ({cause})" for cause, each in names.items())
