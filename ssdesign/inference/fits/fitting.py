"""Maximum-likelihood fits."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...basics.component import Flags
from ...basics.errors import EstimationError, InputError, enforce
from ...basics.status import Status, first_that_applies
from ...lifetimes.base import Lifetime
from ...links.damage import Damage
from ...links.free_scales import FreeScales
from ...numerics.arrays import Numbers, Whole, is_concrete
from ...numerics.compilation import compiled_heavy
from ...observations.data import Data
from ...observations.data_checks import all_units_are_there, data_requirements
from ...observations.layouts import Layout, laid_out
from ...observations.sample import Sample, why_unresolved
from ...plans.groups import PlanLike
from .diagnosis import why_no_estimate
from .maximum import highest_peak
from .result import Fit
from .specification import LawLike, LinkLike, specified


def fit(
    data: Data,
    plan: PlanLike,
    distribution: LawLike | Mapping[Any, LawLike],
    link: LinkLike | Mapping[Any, LinkLike] = FreeScales,
    *,
    known: Mapping[str, Numbers] | None = None,
    damage: Damage | None = None,
    varying: Mapping[str, LinkLike] | None = None,
    by_cause: bool = False,
    shared: Sequence[str] = (),
    **link_settings: object,
) -> Fit:
    """Fit a law and a link to the data of a test, by maximum likelihood.

    It works under `jit` and `vmap`. A failure then shows in the result's `status`, and its numbers are NaN.

    Args:
        data: Every unit of the test, survivors too. `ss.with_survivors` adds those to a record of failures.
        plan: The `Plan` that was run; or `Groups`, a list or a dict, if units ran on different ones.
        distribution: The law: a class such as `ss.Weibull`, or an instance whose values only guide the
            search. With `by_cause`, it may be a dict with one for each cause.
        link: The link, likewise. By default each stress level gets a free scale.
        known: Values of parameters that are not to be estimated, as in `{"shape": 2}`. With `by_cause`, a
            name may read like "seal.shape".
        damage: What a unit carries over when the stress changes; by default `CumulativeExposure`.
        varying: Links for parameters of the law, as in `{"shape": ss.LogLinear}`. See `Model`.
        by_cause: Whether each cause in the data gets a model of its own. The fitted model is then a
            `Competing`.
        shared: With `by_cause`, the parameters that take one value for all causes.
        **link_settings: Further fields of the link, such as `unit="celsius"`.

    Returns:
        A `Fit`, which prints as a table and gives intervals.

    Raises:
        InputError: If the data do not agree with the plan, or it has too few stress levels for the link.
        EstimationError: If the likelihood has no maximum. The message says why.
    """
    groups, data, model = specified(
        data, plan, distribution, link, known, damage, varying, by_cause, shared, link_settings
    )
    model.expect_enough_levels(groups.levels())
    enforce(data_requirements(model, groups, data))
    whole = all_units_are_there(groups, data)
    estimable = list(model.estimability([plan.profile for plan in groups.plans]))
    enforce([whole, *estimable])
    layout, rows = laid_out(data, groups, model)
    verdicts = [need.holds for need in (whole, *estimable) if not is_concrete(need.holds)]
    last, estimates, code = _fit(model, layout, rows, verdicts)
    if is_concrete(code):
        estimates = jax.tree.map(np.asarray, estimates)
    vector, log_likelihood, covariance, information = estimates
    # What was not estimated stays as it came, concrete even inside a trace.
    fitted = model.with_values({name: vector[index, ...] for index, name in enumerate(model.parameter_names)})
    result = Fit(code, fitted, log_likelihood, covariance, information, groups, data)
    if result.is_single and not result.converged:
        if result.status == Status.INACCURATE:
            raise InputError(why_unresolved(data, model))
        raise EstimationError(why_no_estimate(last, layout, rows))
    return result


@compiled_heavy
def _fit(model: Lifetime, layout: Layout, data: Data, verdicts: list[Flags]) -> tuple[Lifetime, tuple, Whole]:
    sample = Sample.of(data, layout, model)
    peak = highest_peak(model, sample)
    valid = layout.is_valid(model, data, verdicts)
    code = first_that_applies(
        (valid & ~sample.is_resolved(peak.model), Status.INACCURATE), (True, peak.code(valid))
    )
    vector, *figures = jax.tree.map(
        lambda leaf: jnp.where(code == Status.OK, leaf, jnp.nan),
        (peak.model.vector(), peak.log_likelihood, peak.information.covariance, peak.information),
    )
    return peak.model, (vector, *figures), code
