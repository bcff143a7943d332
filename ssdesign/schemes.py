"""How a test is run: every censoring scheme, inspections and events, and the base of your own scheme."""

from .plans.censoring import Censoring
from .plans.events import FailureInEveryStep, ReachesLastStep
from .plans.stepwise import TypeI
from .plans.stopping import Hybrid, TypeII, TypeIIHybrid
from .plans.watching import Inspections
from .plans.withdrawals import WithdrawCounts, WithdrawShare, WithdrawSurvivors

__all__ = [
    "Censoring",
    "FailureInEveryStep",
    "Hybrid",
    "Inspections",
    "ReachesLastStep",
    "TypeI",
    "TypeII",
    "TypeIIHybrid",
    "WithdrawCounts",
    "WithdrawShare",
    "WithdrawSurvivors",
]
