"""Several laws on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...basics.errors import EstimationError, InputError
from ...basics.status import Summarised
from ...basics.text import Summary
from ...lifetimes.competing import in_words
from ...links.base import Link
from ...links.free_scales import FreeScales
from ...observations.data import Data
from ...plans.groups import PlanLike
from .fitting import fit
from .result import Fit


class Comparison(Summarised):
    """Several laws on one data set, from `ss.compare`. It prints as a table.

    Attributes:
        fits: A `Fit` for each law that had an estimate, from the best AIC to the worst.
        failures: For each law that had none, the reason, by name.
    """

    fits: list[Fit]
    failures: dict[str, str]

    def summary(self) -> Summary:
        rows = [
            [
                in_words(each.model, lambda model: model.distribution.name),
                str(len(each.model.parameter_names)),
                *(f"{figure:.3f}" for figure in (each.log_likelihood, each.aic, each.aic - self.fits[0].aic)),
            ]
            for each in self.fits
        ]
        header = ["Law", "Parameters", "Log-likelihood", "AIC", "Above the best"]
        return Summary("", header, rows, self.failures, labels=1)


def compare(
    data: Data,
    plan: PlanLike,
    distributions: Sequence[Any],
    link: type[Link] | Link = FreeScales,
    **options: Any,
) -> Comparison:
    """Fit several laws with the same link, and rank them by AIC. It does not work under `jit` or `vmap`.

    Args:
        data: As for `ss.fit`.
        plan: As for `ss.fit`.
        distributions: A list of laws, such as `[ss.Weibull, ss.LogNormal]`.
        link: As for `ss.fit`.
        **options: Any other keywords of `ss.fit`.

    Returns:
        A `Comparison`. A law without an estimate is listed there, and raises nothing.

    Raises:
        InputError: As `ss.fit` does, and if discrete and continuous laws are mixed.
    """
    if not isinstance(distributions, list | tuple) or not distributions:
        raise InputError(
            f"distributions must be a list, such as [ss.Weibull, ss.LogNormal], but got {distributions!r}."
        )
    if len({getattr(law, "discrete", False) for law in distributions}) > 1:
        raise InputError(
            "distributions mixes discrete and continuous laws, whose likelihoods cannot be compared."
        )
    fits, failures = [], {}
    for law in distributions:
        try:
            fits.append(fit(data, plan, law, link, **options))
        except EstimationError as error:
            failures[_name_of(law)] = str(error)
    return Comparison(sorted(fits, key=lambda each: float(each.aic)), failures)


def _name_of(law: Any) -> str:
    if isinstance(law, Mapping):
        return ", ".join(f"{_name_of(each)} ({cause})" for cause, each in law.items())
    return law.__name__ if isinstance(law, type) else law.name
