"""Plan and analyse step-stress accelerated life tests.

Importing ssdesign turns on JAX's 64-bit mode: plans rest on high derivatives of the log-likelihood.
"""

import jax

jax.config.update("jax_enable_x64", True)

from .component import positive, real, unit_interval
from .data import Data
from .design.criteria import AOptimal, Criterion, DOptimal, TraceOptimal, Variance
from .design.evaluation import evaluate, information
from .design.optimization import optimize
from .design.result import Design
from .design.variables import ChangeTimes
from .errors import EstimationError, InputError
from .models.damage import CumulativeExposure, Damage
from .models.distribution import Distribution
from .models.laws import Exponential, Frechet, LogLogistic, LogNormal, Weibull
from .models.link import Link
from .models.links import Arrhenius, InversePower, LogLinear, LogQuadratic
from .models.model import Model
from .models.targets import LogMean, LogQuantile, Reliability, Target
from .plans.censoring import Censoring, TypeI
from .plans.plan import Plan
from .status import Status

__all__ = [
    "AOptimal",
    "Arrhenius",
    "Censoring",
    "ChangeTimes",
    "Criterion",
    "CumulativeExposure",
    "DOptimal",
    "Damage",
    "Data",
    "Design",
    "Distribution",
    "EstimationError",
    "Exponential",
    "Frechet",
    "InputError",
    "InversePower",
    "Link",
    "LogLinear",
    "LogLogistic",
    "LogMean",
    "LogNormal",
    "LogQuadratic",
    "LogQuantile",
    "Model",
    "Plan",
    "Reliability",
    "Status",
    "Target",
    "TraceOptimal",
    "TypeI",
    "Variance",
    "Weibull",
    "evaluate",
    "information",
    "optimize",
    "positive",
    "real",
    "unit_interval",
]
