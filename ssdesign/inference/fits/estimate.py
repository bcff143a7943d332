"""What a maximum-likelihood fit found: all that intervals, tests and refits start from."""

from ...basics.status import Result
from ...fisher.information import Information
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Matrix, Scalar
from ...observations.data import Data
from ...plans.groups import Groups


class Estimate(Result):
    """The model at the maximum, the curvature there, and the test that it came from."""

    model: Lifetime
    log_likelihood: Scalar
    covariance: Matrix
    information: Information
    plan: Groups
    data: Data
