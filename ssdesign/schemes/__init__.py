"""How a test is run: every censoring scheme, inspections and events, and the base of your own scheme."""

from .base import Censoring
from .events import FailureInEveryStep, ReachesLastStep
from .expected.step_hazards import StepHazards
from .failure_counts import GeneralisedHybrid, Hybrid, TypeII, TypeIIHybrid
from .inspections import Inspections
from .progressive import ProgressiveTypeII
from .random_loss import RandomLoss
from .rule import Rule
from .type_one import TypeI
from .withdrawals import WithdrawCounts, WithdrawShare, WithdrawSurvivors

__all__ = [
    "Censoring",
    "FailureInEveryStep",
    "GeneralisedHybrid",
    "Hybrid",
    "Inspections",
    "ProgressiveTypeII",
    "RandomLoss",
    "ReachesLastStep",
    "Rule",
    "StepHazards",
    "TypeI",
    "TypeII",
    "TypeIIHybrid",
    "WithdrawCounts",
    "WithdrawShare",
    "WithdrawSurvivors",
]
