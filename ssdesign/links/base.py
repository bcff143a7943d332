"""The base of all life-stress links."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basics.component import POSITIVE, REAL, UNIT_INTERVAL, convert, in_range
from ..basics.errors import InputError, Requirement, enforce, expect
from ..basics.parameters import Parametric, each
from ..basics.text import show
from ..laws.base import Distribution
from ..numerics.arrays import Flag, NDArray, Numbers, Scalar, Vector, is_concrete
from ..numerics.compilation import compiled
from ..numerics.linalg import apply, whitening
from ..profiles.base import Levels, Stress

ByLevel: TypeAlias = Float[NDArray, "levels"]
_Link = TypeVar("_Link", bound="Link")

_MISSED = 1e-6  # in log scale: a link that is farther from a planning value does not pass through it
_NONLINEAR_ITERATIONS = 60
_PULL = 0.01  # the miss in log scale that counts as much as a unit move of a bounded parameter on its line


class Link(Parametric):
    """The base of all links, which say how the scale of life depends on stress.

    A subclass declares its parameters and defines `log_scale`.
    """

    linear: ClassVar[bool] = False
    """Whether the log scale is linear in the parameters, which spares `through` a search."""

    interpolates: ClassVar[bool] = True
    """Whether the link gives a scale between its stresses too, as a ramp needs."""

    def log_scale(self, stress: Stress) -> Scalar:
        """The log of the scale at one stress.

        Args:
            stress: A number, or an array with one for each stress variable.

        Returns:
            One number.
        """
        raise InputError(f"{type(self).__name__} must define log_scale(self, stress).")

    def scale(self, stress: Stress) -> Scalar:
        """The scale at one stress.

        Args:
            stress: A number, or a list with one for each stress variable.

        Returns:
            A time, in the unit of the plan.
        """
        return jnp.exp(self.log_scale(jnp.asarray(stress, float)))

    def stress_shape(self) -> tuple[int, ...] | None:
        """The shape of one stress: () for a number, (v,) for v variables, None to accept any."""
        return None

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        """Conditions on the stresses at which the link is used. `name` is for the message."""
        yield from ()

    @classmethod
    def _blank_for(cls, stresses: Levels, **given: object) -> Self:
        """`blank`, for links whose number of parameters depends on the stresses."""
        return cls.blank(**given)

    @classmethod
    def through(
        cls,
        stresses: Levels,
        scales: ByLevel | None = None,
        *,
        chances: ByLevel | None = None,
        time: Numbers | None = None,
        distribution: Distribution | None = None,
        **given: object,
    ) -> Self:
        """The link that passes through guesses of life, one at each stress.

        Give either `scales`, or all of `chances`, `time` and `distribution`.

        Args:
            stresses: As many different stresses as the link has coefficients to find.
            scales: The scale of life at each.
            chances: The chance of failing by `time` at each, strictly between 0 and 1.
            time: One time for all the chances, or one for each.
            distribution: The law under which the chances hold, such as `ss.Weibull(shape=2)`.
            **given: Fields of the link that are fixed, such as `unit` or a known `activation_energy`.

        Returns:
            A link of this class.

        Raises:
            InputError: If the stresses are too few, or no such link passes through all the values. Under
                `jit` and `vmap` the latter gives NaN coefficients instead.
        """
        name = f"{cls.__name__}.through"
        stresses = convert(stresses, f"{name}: stresses", (1, 2))
        enforce([in_range(stresses, REAL, f"{name}: stresses")])
        scales = _planning_scales(name, len(stresses), scales, chances, time, distribution)
        start = cls._blank_for(stresses, **given)
        enforce(link_requirements(start, stresses, f"{name}: stresses"))
        unknown = tuple(parameter.name for parameter in start.parameters() if parameter.field not in given)
        levels = len(np.unique(stresses, axis=0) if is_concrete(stresses) else stresses)
        if levels < len(unknown):
            raise InputError(
                f"{name}: stresses {show(stresses)} hold {levels} distinct level(s), too few for the "
                f"{len(unknown)} coefficients {', '.join(unknown)}. Add a level or give a coefficient."
            )
        link, passes = _pass_through(start, unknown, stresses, scales)
        complaint = "no {} link has scales {} at stresses {}. Give one value for each coefficient."
        enforce([Requirement(passes, lambda: complaint.format(cls.__name__, show(scales), show(stresses)))])
        return jax.device_get(link) if is_concrete(link) else link


def link_requirements(link: Link, stresses: Levels, name: str) -> Iterator[Requirement]:
    """Check the shape of a list of stresses, and give the conditions on their values."""
    shape = link.stress_shape()
    if shape is not None and stresses.shape[1:] != shape:
        wanted = f"a list of {shape[0]} variables" if shape else "one number"
        raise InputError(
            f"{name}: {type(link).__name__} takes {wanted} as a stress, but got {show(stresses)}."
        )
    yield from link.stress_requirements(stresses, name)


def nearest_link(
    link: _Link,
    unknown: tuple[str, ...],
    stresses: Levels,
    log_scales: Float[Array, "levels"],
    errors: Float[Array, "levels"] | None = None,
) -> _Link:
    """The least-squares fit of the `unknown` parameters to log scales, by Gauss-Newton.

    Log scales that have standard `errors` are only guesses, so they may drive no parameter to the edge of
    its range, from where no search could return.
    """
    parameters = [parameter for parameter in link.parameters() if parameter.name in unknown]
    if not parameters:
        return link

    def link_at(x: Vector) -> Any:
        return link.with_values({p.name: p.range.constrain(x[i]) for i, p in enumerate(parameters)})

    start = each(parameters, lambda _, parameter: parameter.range.unconstrain(parameter.value))
    held = np.flatnonzero([p.range is not REAL and not link.linear for p in parameters])

    def misses(x: Vector) -> Float[Array, "misses"]:
        own = log_scales - jax.vmap(link_at(x).log_scale)(stresses)
        return own if errors is None else jnp.append(own / errors, _PULL * (start - x)[held])

    def stepper(x: Vector) -> Callable[[Vector], Vector]:
        """The Gauss-Newton step from any point, with the slopes at `x`."""
        jacobian = -jax.jacfwd(misses)(x)
        basis = whitening(jacobian)
        return lambda x: apply(basis, apply(basis.T, apply(jacobian.T, misses(x))))

    def improve(_: int, x: Vector) -> Vector:
        trials = x[None, :] + 0.25 ** np.arange(12)[:, None] * stepper(x)(x)[None, :]
        return trials[jnp.nanargmin(jnp.sum(jax.vmap(misses)(trials) ** 2, axis=1))]

    if not link.linear:
        return link_at(jax.lax.fori_loop(0, _NONLINEAR_ITERATIONS, improve, start))
    # A linear link needs one step; the others mend the rounding when the stresses lie close.
    step = stepper(start)
    return link_at(jax.lax.fori_loop(0, 3, lambda _, x: x + step(x), start))


@compiled
def _pass_through(
    start: _Link, unknown: tuple[str, ...], stresses: Levels, scales: ByLevel
) -> tuple[_Link, Flag]:
    link = nearest_link(start, unknown, stresses, jnp.log(scales))
    passes = jnp.all(abs(jax.vmap(link.log_scale)(stresses) - jnp.log(scales)) < _MISSED)
    if stresses.ndim == 1:
        repeats = jnp.any(jnp.tril(stresses[:, None] == stresses[None, :], -1), axis=1)
        passes &= jnp.sum(~repeats) >= len(unknown)
    # Where nothing can be raised, NaN marks the link as invalid.
    return jax.tree.map(lambda leaf: jnp.where(passes, leaf, jnp.nan), link), passes


def _planning_scales(
    name: str, levels: int, scales: object, chances: object, time: Numbers, distribution: Any
) -> ByLevel:
    by_chances = [value is not None for value in (chances, time, distribution)]
    if not (all(by_chances) if scales is None else not any(by_chances)):
        raise InputError(f"{name} needs either scales=, or all of chances=, time= and distribution=.")
    kind, within, values = (
        ("chances", UNIT_INTERVAL, chances) if scales is None else ("scales", POSITIVE, scales)
    )
    values = convert(values, f"{name}: {kind}", (1,))
    if len(values) != levels:
        raise InputError(f"{name}: {kind} {show(values)} has length {len(values)}; give one for each stress.")
    enforce([in_range(values, within, f"{name}: {kind}")])
    if scales is not None:
        return values
    expect(distribution, Distribution, f"{name}: distribution", "ss.Weibull(shape=2)")
    time = convert(time, f"{name}: time", (0, 1))
    if time.ndim and len(time) != levels:
        raise InputError(
            f"{name}: time {show(time)} must be one number, or one for each of the {levels} stresses."
        )
    enforce([in_range(time, POSITIVE, f"{name}: time")])
    return _scales_from(distribution, values, time)


@compiled
def _scales_from(distribution: Distribution, chances: ByLevel, time: Numbers) -> ByLevel:
    return time / distribution.quantile(chances)
