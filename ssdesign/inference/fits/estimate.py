"""What the analyses of data have in common, and what a maximum-likelihood fit found."""

import itertools
from collections.abc import Iterable
from typing import Any

import equinox as eqx
import numpy as np

from ...basics.errors import Requirement, all_hold, enforce
from ...basics.status import Result
from ...fisher.information import Information
from ...lifetimes.base import Lifetime, for_each_cause
from ...numerics.arrays import Matrix, NDArray, Scalar
from ...numerics.jax_internals.tracing import is_traced, is_untransformed
from ...observations.base import Observations
from ...observations.kinds import observations_of
from ...plans.groups import Groups


class Analysis(Result):
    """A fit or a posterior: a model, and the test that it was estimated from."""

    model: eqx.AbstractVar[Lifetime]
    plan: eqx.AbstractVar[Groups]
    data: eqx.AbstractVar[Any]

    @property
    def _observations(self) -> Observations:
        return observations_of(self.data, self.plan)

    @property
    def _has_estimates(self) -> bool:
        """Whether this is one result that converged, outside any trace."""
        return is_untransformed() and self._is_single and self.converged

    def _model_in_words(self) -> dict[str, Any]:
        return {
            "distribution": for_each_cause(self.model, lambda part: part._names.law),
            "link": for_each_cause(self.model, lambda part: part._names.link),
        }


class Estimate(Analysis):
    """The model at the maximum and the curvature there: all that intervals, tests and refits start from."""

    model: Lifetime
    log_likelihood: Scalar
    covariance: Matrix
    information: Information
    plan: Groups
    data: Any


def verdict_on(*requirements: Iterable[Requirement]) -> NDArray:
    """Raise for any requirement that is known to be broken, and say whether the traced ones hold."""
    now, later = itertools.tee(itertools.chain(*requirements))
    enforce(now)
    traced = [each for each in later if is_traced(each.holds)]
    return all_hold(traced) if traced else np.asarray(True)


def at_vector(model: Lifetime, vector: NDArray) -> Lifetime:
    """`with_vector`, for a result: its values are arrays, and what was not estimated stays as it came."""
    return model.with_values({name: vector[index, ...] for index, name in enumerate(model.parameter_names)})
