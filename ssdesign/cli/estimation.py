"""A study's model, fitted to data or updated by them."""

import dataclasses
from typing import Any

from ..basics.errors import EstimationError, InputError
from ..files.messages import naming
from ..files.results import form_of
from ..files.study.study import Study, adapted
from ..inference.bayes.result import Posterior
from ..inference.bayes.sampling import posterior
from ..inference.fits.comparison import Comparison, compare
from ..inference.fits.fitting import fit
from ..inference.fits.result import Fit
from ..lifetimes.base import for_each_cause
from ..lifetimes.competing import Competing
from ..lifetimes.model import parts_with_laws
from ..observations.data import Data
from .console import waiting
from .records import Record


def with_causes_of(data: Data, study: Study) -> Study:
    """The study with the causes that it lists, or else with those in the data."""
    if data.cause is None or not data.cause.names:
        raise InputError(
            "A fit by cause needs the cause of each failure, but the data give none. "
            'Name their column in [data], as in cause = "Failure mode".'
        )
    return adapted(study, causes=data.cause.names)


def fit_arguments(study: Study) -> dict[str, Any]:
    """The study's model as `fit` takes it."""
    family = study.family
    first, *others = parts_with_laws(family).values()
    for name in ("damage", "varying"):
        if any(form_of(other).get(name) != form_of(first).get(name) for other in others):
            with naming(study.path):
                raise InputError(f"A fit needs the same {name} for every cause. Give it once, in [model].")
    arguments = {
        "distribution": for_each_cause(family, lambda model: model.distribution),
        "link": for_each_cause(family, lambda model: model.link),
        "known": study.known,
        "damage": first.damage,
        "varying": first.varying,
    }
    return arguments | ({"by_cause": True, "shared": family.shared} if isinstance(family, Competing) else {})


def fit_of(study: Study, record: Record) -> Fit:
    """The fit of the study's model."""
    try:
        return waiting("Fitting", lambda: fit(record.data, record.plan, **fit_arguments(study)))
    except EstimationError as error:
        needed = "with the study's [prior]" if study.prior else "with ranges in a [prior]"
        raise EstimationError(error, f" --method posterior, {needed}, needs no maximum.") from None


def ranking(study: Study, record: Record, own: Fit) -> Comparison:
    """The study's fit among those of the laws in `compare`. What is known of its own law is not of theirs."""
    laws, options = list(study.fit_options.compare), fit_arguments(study)
    if any(law.discrete != own.model.discrete for law in laws):
        raise InputError(
            "compare in [fit] mixes discrete and continuous laws, whose likelihoods cannot be compared."
        )
    del options["distribution"]
    for cause, model in parts_with_laws(own.model).items():
        for parameter in model.distribution.parameters():
            options["known"].pop(f"{cause}.{parameter.name}" if cause else parameter.name, None)
    others = waiting("Comparing laws", lambda: compare(record.data, record.plan, laws, **options))
    fits = {(each.model._names.law, each.model.parameter_names): each for each in (*others.fits, own)}
    return Comparison(sorted(fits.values(), key=lambda each: float(each.aic)), others.failures)


def posterior_of(study: Study, record: Record) -> Posterior:
    """The posterior of the study's model, sampled as the study asks."""
    options = fit_arguments(study) | {
        name: getattr(study.sampler, name) for name in ("draws", "chains", "key")
    }
    found = waiting("Sampling", lambda: posterior(record.data, record.plan, prior=study.prior, **options))
    return dataclasses.replace(found, _level=study.fit_options.level)


def fault_of(found: Posterior) -> str:
    """Why a posterior that did not converge cannot be used, and what to do about it."""
    return " ".join([f"{found.status}.", *found.notes])


def prior_in_words(found: Posterior) -> str:
    """Which parameters the prior speaks of."""
    flat = [name for name, stated in found._stated.items() if not stated]
    if not found.prior:
        return "The study states no [prior], so every parameter has a flat one."
    return f"The prior is the study's [prior]{', and flat in ' * bool(flat)}{', '.join(flat)}."
