"""What is believed of the parameters before the data: ranges by name, a log density, or both."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from ...basics.component import POSITIVE, Range, convert, in_range
from ...basics.errors import InputError, Requirement, expect_choice
from ...basics.parameters import Parameter, each
from ...basics.remedies import Remedy
from ...basics.text import show
from ...criteria.targets import Pair
from ...lifetimes.base import Lifetime
from ...lifetimes.scales import log_scales
from ...numerics.arrays import Number, Numbers, Scalar, Vector
from ...plans.plan import Plan
from ...profiles.base import Stress
from ...special.tails import NORMAL_975

_PRIOR = Remedy("prior:")
_RULED_OUT = 10.0  # standard deviations


class ParameterPrior(eqx.Module):
    """A range makes its parameter normal on the line onto which that parameter's own range is mapped.

    An intercept means nothing to an engineer, and is tied closely to the slope. So the `scale` at one
    stress may stand in for it.
    """

    ranges: dict[str, Pair]  # each holds its parameter with 95% belief
    log_density: Callable[[Any], Number] | None
    stress: Stress | None = None  # of that scale

    @classmethod
    def of(
        cls,
        model: Lifetime,
        ranges: Mapping[str, Numbers] | None,
        log_density: Callable[[Any], Number] | None,
        plan: Plan,
    ) -> Self:
        """The prior from the arguments of `posterior`. A name without its cause is for every cause."""
        if not isinstance(ranges, Mapping | None):
            hint = " A function goes in log_prior=." if callable(ranges) else ""
            raise InputError(
                f"prior must give ranges by name, such as {{'shape': (1.5, 3)}}, but got {ranges!r}.{hint}"
            )
        if not (log_density is None or callable(log_density)):
            raise InputError(
                f"log_prior must be a function of the model, but got {log_density!r}. Ranges go in prior=."
            )
        meanings: dict[str, list[str]] = {}
        stress = plan.stresses[0] if plan._has_steps else None
        scales = () if stress is None else _scales_for_intercepts(model).values()
        names = [*model.parameter_names, *scales]
        for name in names:
            cause = next((each for each in model.cause_names if name.startswith(f"{each}.")), "")
            for alias in dict.fromkeys([name.removeprefix(f"{cause}."), name]):
                meanings.setdefault(alias, []).append(name)
        found: dict[str, Numbers] = {}
        # What is said of one cause overrules what is said of all.
        for name in sorted(ranges or {}, key=lambda name: name in names):
            expect_choice(name, meanings, f"{_PRIOR} an unknown parameter")
            bounds = convert((ranges or {})[name], f"{_PRIOR} {name}", (1,))
            if len(bounds) != 2:
                raise InputError(f"{_PRIOR} {name} must be a low and a high value, but got {show(bounds)}.")
            found |= dict.fromkeys(meanings[name], bounds)
        return cls(found, log_density, stress if found.keys() & scales else None)

    def requirements(self, model: Lifetime) -> Iterator[Requirement]:
        """Each range must be one that its parameter can have."""
        own = {parameter.name: parameter.range for parameter in model.unknowns()}
        for name, bounds in self.ranges.items():
            yield from _sound(bounds, name, own.get(name, POSITIVE))

    def is_proper(self, model: Lifetime) -> bool:
        """Whether the prior is sure to integrate."""
        return self.log_density is None and all(stated_as(model, self.ranges).values())

    def normal(self, parameter: Parameter) -> tuple[Scalar, Scalar]:
        """The mean and standard deviation, on its line, of a parameter that has a range."""
        low, high = parameter.range.unconstrain(jnp.asarray(self.ranges[parameter.name]))
        return (low + high) / 2, (high - low) / (2 * NORMAL_975)

    def farthest(self, model: Lifetime) -> Vector:
        """How far from a model, on its line, each parameter's range stops allowing it; zero without one."""

        def distance(_: int, parameter: Parameter) -> Number:
            if parameter.name not in self.ranges:
                return 0.0
            mean, spread = self.normal(parameter)
            return abs(parameter.range.unconstrain(parameter.value) - mean) + _RULED_OUT * spread

        return each(model.unknowns(), distance)

    def penalty(self, model: Lifetime) -> Scalar:
        """Minus the log density at a model, with respect to the lines of its parameters."""
        total = jnp.asarray(0.0 if self.log_density is None else self.log_density(model), float)
        if total.ndim:
            raise InputError(f"log_prior must return one number, but returned shape {total.shape}.")
        for parameter in model.unknowns():
            if parameter.name in self.ranges:
                mean, spread = self.normal(parameter)
                total -= ((parameter.range.unconstrain(parameter.value) - mean) / spread) ** 2 / 2
            elif self.log_density is not None:
                total -= jnp.log(abs(jax.grad(parameter.range.unconstrain)(parameter.value)))
        for intercept, name in _scales_for_intercepts(model).items():
            if name in self.ranges:
                total += self._of_scale(model, intercept, name)
        return -total

    def _of_scale(self, model: Lifetime, intercept: str, name: str) -> Scalar:
        part = model._parts[name.removesuffix("scale").removesuffix(".")]
        stresses = jnp.asarray(self.stress)[None]
        start = next(each.value for each in model.unknowns() if each.name == intercept)
        log_scale, slope = jax.value_and_grad(
            lambda value: log_scales(part.with_values({"intercept": value}), stresses)[0]
        )(start)
        mean, spread = self.normal(Parameter(name, name, None, POSITIVE))
        return jnp.log(abs(slope)) - ((log_scale - mean) / spread) ** 2 / 2


def _scales_for_intercepts(model: Lifetime) -> dict[str, str]:
    """For each cause's own unknown intercept, the name of its scale, if no parameter has that name."""
    prefixes = [f"{cause}." if cause else "" for cause in model._parts]
    taken = {parameter.name for parameter in model.parameters()}
    return {
        f"{prefix}intercept": f"{prefix}scale"
        for prefix in prefixes
        if f"{prefix}intercept" in model.parameter_names and f"{prefix}scale" not in taken
    }


def stated_as(model: Lifetime, ranges: Mapping[str, Pair]) -> dict[str, str]:
    """For each unknown parameter, the name of the range that bounds it; empty if there is none."""
    scales = _scales_for_intercepts(model)
    return {
        name: next((each for each in (name, scales.get(name, "")) if each in ranges), "")
        for name in model.parameter_names
    }


def _sound(bounds: Pair, name: str, within: Range) -> Iterator[Requirement]:
    yield in_range(bounds, within, f"{_PRIOR} the values for {name}")
    yield Requirement(
        bounds[0] < bounds[1],
        lambda: (
            f"{_PRIOR} {name} must be a low value and then a higher one, but got {show(bounds)}. "
            "To fix it at one value, use known=."
        ),
    )
