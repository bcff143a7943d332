"""What makes a plan good: every criterion and target, and the bases of your own."""

from .design.criteria import AOptimal, Criterion, DOptimal, POptimal, TraceOptimal, Variance
from .models.targets import LogMean, LogQuantile, Reliability, Target

__all__ = [
    "AOptimal",
    "Criterion",
    "DOptimal",
    "LogMean",
    "LogQuantile",
    "POptimal",
    "Reliability",
    "Target",
    "TraceOptimal",
    "Variance",
]
