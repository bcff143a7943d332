"""A model: a lifetime law, a link and a damage rule."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..basics.component import as_plain
from ..basics.errors import InputError, expect, expect_choice, suggestion
from ..basics.parameters import Parameter, prefixed, unprefixed
from ..laws.base import LAST_DERIVED_HAZARD, Distribution, last_hazard_of
from ..links.base import Link
from ..links.damage import CumulativeExposure, Damage, is_cumulative
from ..numerics.arrays import Matrix, Number, Scalar, Vector
from ..numerics.linalg import whitening
from ..profiles.base import Levels, Profile, Stress
from .base import Lifetime, Names, full_names, hazard_of_curve
from .curve import HazardCurve
from .estimable import other_than
from .exposure import IntegratedExposure, SummedExposure
from .varying import VaryingLaw

_LEAST_WEIGHT = 1e-3  # of a mild stress in the basis; less would cost digits in finding it
_FAR_MILDER = 10.0  # in log scale; past this, only a relative change of the distance counts in the basis


def as_names(names: str | Iterable[str], argument: str = "Model: known") -> tuple[str, ...]:
    """One name, or several, as a tuple."""
    if isinstance(names, dict) or not isinstance(names, Iterable):
        raise InputError(f"{argument} must list names, such as ['shape'], but got {names!r}.")
    return as_plain((names,) if isinstance(names, str) else tuple(names))


def _as_links(varying: Mapping[str, Link] | None) -> dict[str, Link] | None:
    if not isinstance(varying, Mapping | None):
        raise InputError(
            f"Model: varying must give links by name, such as {{'shape': link}}, but got {varying!r}."
        )
    return dict(varying) if varying else None


class Model(Lifetime):
    """A law of life whose scale follows a link.

    Args:
        distribution: The law, such as `ss.Weibull(shape=2)`.
        link: How its scale depends on stress, such as an `Arrhenius`.
        known: The names of parameters that the test need not estimate, such as `["shape"]`.
        damage: What a unit carries over when the stress changes.
        varying: Links for parameters of the law, as in `{"shape": ss.LogLinear(0.2, 0.5)}`. Such a link gives
            the log of a positive parameter, the logit of one between 0 and 1, and any other as it is. Its
            coefficients are named like "shape.slope", and the law's own value plays no part.

    Attributes:
        parameter_names: The parameters to estimate, the link's first, in the order of every information and
            covariance matrix.

    Raises:
        InputError: If `known` or `varying` names no parameter, the law and the link share a name, or
            `varying` is paired with another damage model than the default.
    """

    distribution: Distribution
    link: Link
    known: tuple[str, ...] = eqx.field(default=(), static=True, converter=as_names, kw_only=True)
    damage: Damage = eqx.field(default=CumulativeExposure(), kw_only=True)
    varying: Mapping[str, Link] | None = eqx.field(
        default=None, converter=_as_links, kw_only=True, metadata={"parts": True}
    )

    def finish(self) -> None:
        expect(self.distribution, Distribution, "Model: distribution", "ss.Weibull(shape=2)")
        expect(self.link, Link, "Model: link", "ss.LogLinear.through([0.5, 1], scales=[900, 400])")
        expect(self.damage, Damage, "Model: damage", "ss.links.CumulativeExposure()")
        for name, link in (self.varying or {}).items():
            expect_choice(
                name, [parameter.name for parameter in self.distribution.parameters()], "Model: varying"
            )
            expect(link, Link, f"Model: varying[{name!r}]", "ss.LogLinear(0.2, 0.5)")
        if self.varying and not is_cumulative(self.damage):
            raise InputError(
                f"Model: varying cannot be paired with {type(self.damage).__name__}: a unit enters each step "
                "at the chance of failure that it has reached. Leave damage out."
            )
        parameters = self.parameters()
        names = [parameter.name for parameter in parameters]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Model: the law and the link both have a parameter '{name}'. Rename one.")
        for name in self.known:
            if not any(name in (parameter.name, parameter.field) for parameter in parameters):
                raise InputError(
                    f"Model: known names {name!r}, which is no parameter. {suggestion(name, names)}"
                )

    def parameters(self) -> list[Parameter]:  # type: ignore[override]
        """All parameters, known or not: the link's, then the law's or those of their own links."""
        varying = self.varying or {}
        of_law = (
            prefixed(p.name, varying[p.name].parameters()) if p.name in varying else [p]
            for p in self.distribution.parameters()
        )
        return [*self.link.parameters(), *itertools.chain(*of_law)]

    def unknowns(self, part: Link | Distribution | None = None) -> list[Parameter]:
        """The parameters to estimate, of the whole model or of one part."""
        parameters = self.parameters() if part is None else part.parameters()
        return [p for p in other_than(self.known, parameters) if p.name not in (self.varying or ())]

    def _links(self) -> dict[str, Link]:
        return {"": self.link} | {f"{name}.": link for name, link in (self.varying or {}).items()}

    def _unknown_in(self, prefix: str) -> list[str]:
        names = (prefix + parameter.name for parameter in self._links()[prefix].parameters())
        return [name for name in names if name in self.parameter_names]

    def cumulative_hazard(self, profile: Profile, time: Number) -> Scalar:
        return hazard_of_curve(self, profile, time)

    def _expect_usable(self, profile: Profile) -> None:
        if self.varying and profile.cycle is not None:
            raise InputError(
                "varying cannot be paired with Cyclic: each cycle then does a different damage. "
                "Write the cycles out as a Piecewise."
            )
        for part, reason in self._needs_of_steps() if profile.step_stresses is None else ():
            raise InputError(
                f"{part} needs constant steps, and cannot be paired with {type(profile).__name__}: {reason}."
            )

    def _needs_of_steps(self) -> Iterator[tuple[str, str]]:
        if self.discrete:
            yield self.distribution.name, "it counts whole cycles. Use a continuous law"
        if not is_cumulative(self.damage):
            yield type(self.damage).__name__, "it acts at changes. Leave damage out"
        for link in self._links().values():
            if not link.interpolates:
                yield type(link).__name__, "it knows single stresses. Use a link"

    def _under(self, profile: Profile) -> HazardCurve:
        self._expect_usable(profile)
        if self.varying:
            return VaryingLaw.of(self, profile)
        starts = jnp.asarray(profile.starts)
        if profile.step_stresses is None:
            return IntegratedExposure(starts, self.distribution, self.link, profile)
        log_scales = jax.vmap(self.link.log_scale)(profile.step_stresses)
        return SummedExposure.of(self.distribution, self.damage, starts, log_scales)

    @property
    def discrete(self) -> bool:
        return self.distribution.discrete

    @property
    def _names(self) -> Names:
        return Names(self.distribution.name, type(self.link).__name__)

    def law_at(self, stress: Stress) -> Distribution:
        if not self.varying:
            return self.distribution
        ranges = {parameter.name: parameter.range for parameter in self.distribution.parameters()}
        return self.distribution.with_values(
            {name: ranges[name].constrain(link.log_scale(stress)) for name, link in self.varying.items()}
        )

    def _log_scale_at(self, stress: Stress) -> Scalar:
        return self.link.log_scale(stress)

    def with_values(self, values: Mapping[str, Number]) -> Self:
        """This model with other values for the named parameters."""
        varying = self.varying and {
            name: link.with_values(unprefixed(name, values)) for name, link in self.varying.items()
        }
        return self.unchecked(
            link=self.link.with_values(values),
            distribution=self.distribution.with_values(values),
            varying=varying,
        )

    def basis(self, stresses: Levels) -> Matrix:
        basis = super().basis(stresses)
        # Later directions then leave the harshest stress alone, whose information would drown theirs.
        log_scales = jax.vmap(self.link.log_scale)(stresses)
        milder = log_scales - jnp.min(log_scales)
        weights = jnp.maximum(jnp.exp(-milder), _LEAST_WEIGHT)
        for prefix in self._links():
            if unknown := self._unknown_in(prefix):
                first, size = self.parameter_names.index(unknown[0]), len(unknown)
                slopes = jax.jacfwd(self._linked)(self.vector(), prefix, stresses)[:, first : first + size]
                slopes /= jnp.maximum(milder / _FAR_MILDER, 1.0)[:, None]
                block = whitening(weights[:, None] * slopes)
                lengths = jnp.sum(jnp.sum(slopes[:, :, None] * block[None], axis=1) ** 2, axis=0)
                block = jnp.pad(
                    block / jnp.sqrt(jnp.maximum(lengths, 1.0))[None, :], (first, len(basis) - first - size)
                )
                basis = jnp.where(np.isin(self.parameter_names, unknown)[:, None], block, basis)
        return basis

    def _linked(self, vector: Vector, prefix: str, stresses: Levels) -> Vector:
        return jax.vmap(self.with_vector(vector)._links()[prefix].log_scale)(stresses)


def parts_with_laws(lifetime: Lifetime) -> dict[str, Model]:
    """Those parts of a lifetime that have a law and a link, by cause. A user's own lifetime has neither."""
    return {cause: part for cause, part in lifetime._parts.items() if isinstance(part, Model)}


def is_memoryless(lifetime: Lifetime) -> bool:
    """Whether the hazard is known to depend on the present stress alone."""
    models = parts_with_laws(lifetime).values()
    return sum(each.distribution.memoryless and not each.varying for each in models) == len(lifetime._parts)


def last_hazard(lifetime: Lifetime) -> float:
    """The cumulative hazard past which plans count no survivors."""
    known = {cause: last_hazard_of(model.distribution) for cause, model in parts_with_laws(lifetime).items()}
    return min(known.get(cause, LAST_DERIVED_HAZARD) for cause in lifetime._parts)


def link_parameters(lifetime: Lifetime) -> tuple[str, ...]:
    """The parameters, known or not, through which stress sets a scale."""
    models = parts_with_laws(lifetime).items()
    names = (full_names(lifetime, cause, model.link.parameters()) for cause, model in models)
    return tuple(dict.fromkeys(itertools.chain(*names)))
