"""Life-stress links for one stress variable."""

from collections.abc import Iterator
from typing import ClassVar

import jax.numpy as jnp

from ..basics.component import real, setting
from ..basics.errors import InputError, Requirement, expect_choice
from ..basics.text import show
from ..numerics.arrays import Number, Numbers, Scalar
from ..profiles.base import Levels
from .base import Link

_INVERSE_BOLTZMANN = 11604.518  # kelvin per electron volt
_TEMPERATURE_UNITS = {"kelvin": (0.0, 1.0), "celsius": (273.15, 1.0), "fahrenheit": (459.67, 5 / 9)}


class _OneVariable(Link):
    linear: ClassVar[bool] = True

    def stress_shape(self) -> tuple[int, ...]:
        return ()


class LogLinear(_OneVariable):
    """log scale = intercept + slope × stress.

    Args:
        intercept: The log scale at stress 0.
        slope: Its change per unit of stress: negative if stress shortens life.
    """

    intercept: float = real()
    slope: float = real()

    def log_scale(self, stress: Number) -> Scalar:
        return self.intercept + self.slope * stress


class LogQuadratic(_OneVariable):
    """log scale = intercept + slope × stress + curvature × stress².

    Args:
        intercept: The log scale at stress 0.
        slope: Its slope there.
        curvature: The coefficient of the squared stress.
    """

    intercept: float = real()
    slope: float = real()
    curvature: float = real()

    def log_scale(self, stress: Number) -> Scalar:
        return self.intercept + (self.slope + self.curvature * stress) * stress


class InversePower(_OneVariable):
    """log scale = intercept − power × log(stress), for voltage or load. Stresses must be positive.

    Args:
        intercept: The log scale at stress 1.
        power: Doubling the stress divides life by 2^power.
    """

    intercept: float = real()
    power: float = real()

    def log_scale(self, stress: Number) -> Scalar:
        return self.intercept - self.power * jnp.log(stress)

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        yield Requirement(
            stresses > 0,
            lambda: f"{name} must be positive for InversePower, but got {show(stresses)}. Give it uncoded.",
        )


def expect_unit(unit: object, link: str) -> None:
    """Raise unless this names a unit of temperature."""
    if unit is None:
        raise InputError(
            f"{link} never guesses the temperature unit: "
            "pass unit='celsius', unit='kelvin' or unit='fahrenheit'."
        )
    expect_choice(unit, _TEMPERATURE_UNITS, f"{link}: unit")


class _Thermal(_OneVariable):
    intercept: float = real()
    activation_energy: float = real()
    unit: str = setting(default=None)

    def finish(self) -> None:
        expect_unit(self.unit, type(self).__name__)

    def kelvin(self, temperature: Numbers) -> Numbers:
        """The absolute temperature."""
        offset, factor = _TEMPERATURE_UNITS[self.unit]
        return (temperature + offset) * factor

    def stress_requirements(self, stresses: Levels, name: str) -> Iterator[Requirement]:
        yield Requirement(
            self.kelvin(stresses) > 0,
            lambda: (
                f"{name} must be above absolute zero, but got {show(stresses)} {self.unit}. Check the unit."
            ),
        )


class Arrhenius(_Thermal):
    """log scale = intercept + activation_energy / (k × T), for temperature.

    T is the absolute temperature, and k is Boltzmann's constant.

    Args:
        intercept: The log scale that is approached as T grows.
        activation_energy: In electron volts.
        unit: How stresses are given: "celsius", "kelvin" or "fahrenheit". It must be passed.
    """

    def log_scale(self, stress: Number) -> Scalar:
        return self.intercept + self.activation_energy * (_INVERSE_BOLTZMANN / self.kelvin(stress))


class Eyring(_Thermal):
    """log scale = intercept − log(T) + activation_energy / (k × T), for temperature.

    T is the absolute temperature in kelvin, and k is Boltzmann's constant.

    Args:
        intercept: The constant of the formula.
        activation_energy: In electron volts.
        unit: How stresses are given: "celsius", "kelvin" or "fahrenheit". It must be passed.
    """

    def log_scale(self, stress: Number) -> Scalar:
        kelvin = self.kelvin(stress)
        return self.intercept - jnp.log(kelvin) + self.activation_energy * (_INVERSE_BOLTZMANN / kelvin)
