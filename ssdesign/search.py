"""What `optimize` may vary, and what must hold."""

from .design.allocation import Budget, Shares
from .design.change_times import ChangeTimes
from .design.constraints import Constraint, LeastFailures, ShortestStep, WholeTimes
from .design.equal_steps import EqualSteps
from .design.levels import Stresses

__all__ = [
    "Budget",
    "ChangeTimes",
    "Constraint",
    "EqualSteps",
    "LeastFailures",
    "Shares",
    "ShortestStep",
    "Stresses",
    "WholeTimes",
]
