"""Plan and analyse step-stress accelerated life tests.

The names here serve most work. `laws`, `links`, `profiles`, `schemes`, `criteria` and `search` hold every
part of their kind, and `ssdesign.plots` the figures.

Importing ssdesign turns on JAX's 64-bit mode: plans rest on high derivatives of the log-likelihood.
"""

import typing

from .numerics.collector import collector_paused as _collector_paused

with _collector_paused(lasting=True):
    import jax

    jax.config.update("jax_enable_x64", True)

    from . import criteria, laws, links, profiles, released, results, schemes, search, special
    from .basics.component import positive, real, setting, unit_interval
    from .basics.errors import EstimationError, InputError
    from .basics.status import Status
    from .checking import check
    from .criteria import AOptimal, Criterion, DOptimal, LogMean, LogQuantile, Reliability, Variance
    from .design.evaluation import efficiency, evaluate, information
    from .design.forecasting import forecast
    from .design.optimization import optimize
    from .design.sensitivities import sensitivity
    from .design.sizing import sample_size
    from .files.histories import read_histories
    from .files.profiles import read_profile
    from .files.reading import read_data
    from .files.study import read_study
    from .files.writing import write_data
    from .inference.bayes.sampling import posterior
    from .inference.fits.comparison import compare
    from .inference.fits.fitting import fit
    from .inference.fits.observed import log_likelihood, observed_information
    from .inference.intervals.geometric import exact_cdf
    from .inference.intervals.likelihood_ratio import likelihood_ratio_test
    from .inference.rehearsal import rehearse
    from .laws import Distribution, Exponential, Frechet, Geometric, LogLogistic, LogNormal, Weibull
    from .lifetimes.base import Lifetime
    from .lifetimes.beliefs import Maximin, Prior
    from .lifetimes.competing import Competing
    from .lifetimes.model import Model
    from .links import Arrhenius, InversePower, Link, LogLinear, LogQuadratic
    from .observations.data import Data
    from .observations.survivors import with_survivors
    from .plans.groups import Groups
    from .plans.plan import Plan
    from .plans.simulation import simulate
    from .profiles import Profile, Ramp
    from .running.prediction import predict_failures
    from .running.replanning import replan
    from .schemes import Hybrid, Inspections, TypeII, WithdrawSurvivors
    from .sweeps.sweeping import sweep

__all__ = [  # noqa: RUF022 (by topic)
    # A problem
    "Model", "Competing", "Plan", "Ramp", "Groups", "Prior", "Maximin",
    # The commonest laws, links, schemes and criteria
    "Exponential", "Weibull", "Frechet", "LogNormal", "LogLogistic", "Geometric", "LogLinear", "LogQuadratic",
    "Arrhenius", "InversePower", "TypeII", "Hybrid", "WithdrawSurvivors", "Inspections", "Variance",
    "DOptimal", "AOptimal", "LogQuantile", "LogMean", "Reliability",
    # Planning
    "optimize", "evaluate", "efficiency", "information", "forecast", "sensitivity", "sample_size", "rehearse",
    "sweep",
    # A running test
    "replan", "predict_failures",
    # Data and files
    "Data", "simulate", "with_survivors", "read_data", "write_data", "read_profile", "read_study",
    "read_histories",
    # Analysing
    "fit", "compare", "likelihood_ratio_test", "log_likelihood", "observed_information", "exact_cdf",
    "posterior",
    # Your own parts
    "Distribution", "Link", "Profile", "Lifetime", "Criterion", "positive", "real", "unit_interval",
    "setting", "check",
    # When something fails
    "Status", "InputError", "EstimationError",
    # The full catalogues
    "laws", "links", "profiles", "schemes", "criteria", "search", "results", "special",
]  # fmt: skip

if not typing.TYPE_CHECKING:  # a checker would take it to mean that every name exists

    def __getattr__(name: str) -> typing.NoReturn:
        catalogues = (laws, links, profiles, schemes, criteria, search, results, special)
        homes = [f" It is {each.__name__}.{name}." for each in catalogues if name in each.__all__]
        raise AttributeError(f"module 'ssdesign' has no attribute '{name}'.{''.join(homes)}")
