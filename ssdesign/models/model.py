"""A model: a lifetime law, a link and a damage rule."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..component import Component
from ..errors import InputError, expect, suggestion
from ..numerics.linalg import whitening
from .damage import CumulativeExposure, Damage
from .distribution import Distribution
from .link import Link
from .parameters import Parameter, each


def _names(known: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(known, dict) or not isinstance(known, Iterable):
        raise InputError(f"Model: known must list names, such as ['shape'], but got {known!r}.")
    return (known,) if isinstance(known, str) else tuple(known)


class Model(Component):
    """A lifetime law whose scale follows a link.

    `known` names the parameters that the test need not estimate, such as `["shape"]`.
    """

    distribution: Distribution
    link: Link
    known: tuple[str, ...] = eqx.field(default=(), static=True, converter=_names, kw_only=True)
    damage: Damage = eqx.field(default=CumulativeExposure(), kw_only=True)

    _example: ClassVar[str] = "ss.Model(ss.Weibull(shape=2), link)"

    def finish(self) -> None:
        expect(self.distribution, Distribution, "Model: distribution", "ss.Weibull(shape=2)")
        expect(self.link, Link, "Model: link", "ss.LogLinear.through([0.5, 1], scales=[900, 400])")
        expect(self.damage, Damage, "Model: damage", "ss.links.CumulativeExposure()")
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

    def parameters(self) -> list[Parameter]:
        """All parameters, known or not: the link's, then the law's."""
        return [*self.link.parameters(), *self.distribution.parameters()]

    def unknowns(self, part: Link | Distribution | None = None) -> list[Parameter]:
        """The parameters to estimate, of the whole model or of one part."""
        parameters = self.parameters() if part is None else part.parameters()
        return [p for p in parameters if p.name not in self.known and p.field not in self.known]

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters to estimate, in the order of every information and covariance matrix."""
        return tuple(parameter.name for parameter in self.unknowns())

    def vector(self) -> jax.Array:
        """The values of the parameters to estimate."""
        return each(self.unknowns(), lambda _, parameter: parameter.value)

    def with_vector(self, vector: jax.Array) -> Self:
        """This model with other values for the parameters to estimate."""
        return self.with_values(dict(zip(self.parameter_names, vector, strict=True)))

    def with_values(self, values: dict[str, Any]) -> Self:
        """This model with other values for the named parameters."""
        return self.unchecked(
            link=self.link.with_values(values), distribution=self.distribution.with_values(values)
        )

    def rescaled(self, stresses: jax.Array, shifts: jax.Array) -> Self:
        """This model with its log scales at some stresses shifted, as nearly as the link allows."""
        wanted = jax.vmap(self.link.log_scale)(stresses) + shifts
        return self.unchecked(link=self.link.nearest(self.parameter_names, stresses, wanted))

    def basis(self, stresses: jax.Array) -> jax.Array:
        """Directions in parameter space, as columns, that each change the model about equally.

        Derivatives along them stay accurate where a link's own coefficients are nearly collinear,
        as with stresses of 19,995 and 20,005. The matrix is upper triangular.
        """

        def natural_size(_: int, parameter: Parameter) -> jax.Array:
            slope = jax.grad(parameter.range.to_line)(parameter.value)
            return jnp.where(slope == 1, jnp.maximum(1, abs(parameter.value)), 1 / slope)

        def log_scales(vector: jax.Array) -> jax.Array:
            return jax.vmap(self.with_vector(vector).link.log_scale)(stresses)

        basis = jnp.diag(each(self.unknowns(), natural_size))
        size = len(self.unknowns(self.link))
        if size:
            block = whitening(jax.jacfwd(log_scales)(self.vector())[:, :size])
            in_link = np.arange(len(basis)) < size
            basis = jnp.where(in_link[:, None], jnp.pad(block, (0, len(basis) - size)), basis)
        return basis
