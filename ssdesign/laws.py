"""Every lifetime law, and the base of your own."""

from .models.discrete import Discrete, Geometric
from .models.distribution import Distribution
from .models.further_laws import (
    BirnbaumSaunders,
    BurrXII,
    ExponentiatedWeibull,
    Gamma,
    GeneralisedExponential,
    GeneralisedGamma,
    Gompertz,
    InverseGaussian,
    Lomax,
)
from .models.laws import Exponential, Frechet, LogLogistic, LogNormal, Weibull

__all__ = [
    "BirnbaumSaunders",
    "BurrXII",
    "Discrete",
    "Distribution",
    "Exponential",
    "ExponentiatedWeibull",
    "Frechet",
    "Gamma",
    "GeneralisedExponential",
    "GeneralisedGamma",
    "Geometric",
    "Gompertz",
    "InverseGaussian",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Weibull",
]
