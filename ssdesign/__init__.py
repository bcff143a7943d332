"""Plan and analyse step-stress accelerated life tests.

Importing ssdesign turns on JAX's 64-bit mode: plans rest on high derivatives of the log-likelihood.
"""

import jax

jax.config.update("jax_enable_x64", True)

from . import special
from .component import positive, real, unit_interval
from .data import Data
from .design.allocation import Budget, Shares
from .design.beliefs import Maximin, Prior
from .design.change_times import ChangeTimes
from .design.constraints import Constraint, LeastFailures, ShortestStep, WholeTimes
from .design.criteria import AOptimal, Criterion, DOptimal, POptimal, TraceOptimal, Variance
from .design.equal_steps import EqualSteps
from .design.evaluation import efficiency, evaluate, information
from .design.forecasting import Forecast, forecast
from .design.levels import Stresses
from .design.optimization import optimize
from .design.result import Design
from .design.sensitivities import Sensitivity
from .design.sizing import sample_size
from .errors import EstimationError, InputError
from .files.profiles import read_profile
from .files.reading import read_data
from .files.study import read_study
from .files.writing import write_data
from .inference.comparison import Comparison, compare
from .inference.fitting import fit
from .inference.geometric import exact_cdf
from .inference.likelihood_ratio import LikelihoodRatio, likelihood_ratio_test
from .inference.limits import Interval
from .inference.observations import log_likelihood, observed_information
from .inference.rehearsal import Rehearsal, rehearse
from .inference.result import Fit
from .inference.survivors import with_survivors
from .models.anchored import FreeScales, GeometricMeans, LinearRate
from .models.checking import check
from .models.damage import CumulativeExposure, Damage, TamperedFailureRate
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
from .models.link import Link
from .models.links import Arrhenius, Eyring, InversePower, LogLinear, LogQuadratic
from .models.model import Model
from .models.multivariable import MultiLogLinear
from .models.parameters import setting
from .models.targets import LogMean, LogQuantile, Reliability, Target
from .plans.censoring import Censoring
from .plans.events import FailureInEveryStep, ReachesLastStep
from .plans.groups import Groups
from .plans.plan import Plan
from .plans.simulation import simulate
from .plans.stepwise import TypeI
from .plans.stopping import Hybrid, TypeII, TypeIIHybrid
from .plans.watching import Inspections
from .plans.withdrawals import WithdrawCounts, WithdrawShare, WithdrawSurvivors
from .status import Status
from .studies.sweeping import sweep

__all__ = [
    "AOptimal",
    "Arrhenius",
    "BirnbaumSaunders",
    "Budget",
    "BurrXII",
    "Censoring",
    "ChangeTimes",
    "Comparison",
    "Constraint",
    "Criterion",
    "CumulativeExposure",
    "DOptimal",
    "Damage",
    "Data",
    "Design",
    "Discrete",
    "Distribution",
    "EqualSteps",
    "EstimationError",
    "Exponential",
    "ExponentiatedWeibull",
    "Eyring",
    "FailureInEveryStep",
    "Fit",
    "Forecast",
    "Frechet",
    "FreeScales",
    "Gamma",
    "GeneralisedExponential",
    "GeneralisedGamma",
    "Geometric",
    "GeometricMeans",
    "Gompertz",
    "Groups",
    "Hybrid",
    "InputError",
    "Inspections",
    "Interval",
    "InverseGaussian",
    "InversePower",
    "LeastFailures",
    "LikelihoodRatio",
    "LinearRate",
    "Link",
    "LogLinear",
    "LogLogistic",
    "LogMean",
    "LogNormal",
    "LogQuadratic",
    "LogQuantile",
    "Lomax",
    "Maximin",
    "Model",
    "MultiLogLinear",
    "POptimal",
    "Plan",
    "Prior",
    "ReachesLastStep",
    "Rehearsal",
    "Reliability",
    "Sensitivity",
    "Shares",
    "ShortestStep",
    "Status",
    "Stresses",
    "TamperedFailureRate",
    "Target",
    "TraceOptimal",
    "TypeI",
    "TypeII",
    "TypeIIHybrid",
    "Variance",
    "Weibull",
    "WholeTimes",
    "WithdrawCounts",
    "WithdrawShare",
    "WithdrawSurvivors",
    "check",
    "compare",
    "efficiency",
    "evaluate",
    "exact_cdf",
    "fit",
    "forecast",
    "information",
    "likelihood_ratio_test",
    "log_likelihood",
    "observed_information",
    "optimize",
    "positive",
    "read_data",
    "read_profile",
    "read_study",
    "real",
    "rehearse",
    "sample_size",
    "setting",
    "simulate",
    "special",
    "sweep",
    "unit_interval",
    "with_survivors",
    "write_data",
]
