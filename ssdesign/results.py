"""The types that ssdesign returns, for annotations and `help`."""

from .design.forecasting import Forecast
from .design.result import Design
from .design.sensitivities import Sensitivity
from .files.study import Study
from .inference.bayes.result import Posterior
from .inference.fits.comparison import Comparison
from .inference.fits.result import Fit
from .inference.intervals.likelihood_ratio import LikelihoodRatio
from .inference.intervals.methods import Interval, Intervals
from .inference.intervals.resampling import Replicates
from .inference.rehearsal import Rehearsal
from .running.result import Replan

__all__ = [
    "Comparison",
    "Design",
    "Fit",
    "Forecast",
    "Interval",
    "Intervals",
    "LikelihoodRatio",
    "Posterior",
    "Rehearsal",
    "Replan",
    "Replicates",
    "Sensitivity",
    "Study",
]
