"""Several laws on one data set."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...basics.errors import EstimationError, InputError
from ...basics.status import Summarised
from ...basics.text import Description, Entry, Words
from ...lifetimes.base import Lifetime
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

    def _description(self) -> Description:
        fits = self.fits
        columns: list[Entry | Words] = [
            Entry("distribution", "Law", [each.model._names.law for each in fits]),
            Entry(
                "estimated",
                "Parameters",
                [each.model.parameter_names for each in fits],
                lambda x: str(len(x)),
            ),
            Entry("log_likelihood", "Log-likelihood", [each.log_likelihood for each in fits], ".3f"),
            Entry("aic", "AIC", [each.aic for each in fits], ".3f"),
            {"Above the best": [f"{each.aic - fits[0].aic:.3f}" for each in fits]},
        ]
        return Description(
            "", columns, [self.failures], {"failures": self.failures}, labels=1, rows_key="fits"
        )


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
        distributions: A list of laws, such as `[ss.Weibull, ss.LogNormal]`, or of whole lifetimes.
        link: As for `ss.fit`. It is not used for a whole lifetime, and nor are its settings.
        **options: Any other keywords of `ss.fit`.

    Returns:
        A `Comparison`. A law without an estimate is listed there, and raises nothing.

    Raises:
        InputError: As `ss.fit` does, and if discrete and continuous laws are mixed, or pooled fits and
            fits by cause.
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
        own: dict[str, Any] = options | {"link": link}
        if isinstance(law, Lifetime):
            own = {name: own[name] for name in ("known", "by_cause", "shared") if name in own}
        try:
            fits.append(fit(data, plan, law, **own))
        except EstimationError as error:
            failures[_name_of(law)] = str(error)
    if len({bool(each.model.cause_names) for each in fits}) > 1:
        raise InputError(
            "distributions mixes pooled fits and fits by cause, whose likelihoods cannot be compared."
        )
    return Comparison(sorted(fits, key=lambda each: float(each.aic)), failures)


def _name_of(law: Any) -> str:
    if isinstance(law, Mapping):
        return ", ".join(f"{_name_of(each)} ({cause})" for cause, each in law.items())
    if isinstance(law, Lifetime):
        return law._names.law
    return law.__name__ if isinstance(law, type) else law.name
