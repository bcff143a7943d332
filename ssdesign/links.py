"""How stress acts on life: every link and damage model, and the bases of your own."""

from .models.anchored import FreeScales, GeometricMeans, LinearRate
from .models.damage import CumulativeExposure, Damage, TamperedFailureRate
from .models.link import Link
from .models.links import Arrhenius, Eyring, InversePower, LogLinear, LogQuadratic
from .models.multivariable import MultiLogLinear

__all__ = [
    "Arrhenius",
    "CumulativeExposure",
    "Damage",
    "Eyring",
    "FreeScales",
    "GeometricMeans",
    "InversePower",
    "LinearRate",
    "Link",
    "LogLinear",
    "LogQuadratic",
    "MultiLogLinear",
    "TamperedFailureRate",
]
