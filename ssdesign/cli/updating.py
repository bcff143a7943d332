"""A study's prior, updated by the data."""

from typing import Any

from ..files.study import Study
from ..inference.bayes.result import Posterior
from ..inference.bayes.sampling import posterior
from .console import waiting
from .records import Record
from .remedies import for_a_study


def posterior_of(study: Study, record: Record, arguments: dict[str, Any]) -> Posterior:
    """The posterior of the model that `arguments` describe, sampled as the study asks."""
    sampler = study.sampler
    options: dict[str, Any] = {
        "prior": study.prior,
        "draws": sampler.draws,
        "chains": sampler.chains,
        "key": sampler.key,
    }
    with for_a_study():
        return waiting("Sampling", lambda: posterior(record.data, record.plan, **options, **arguments))


def fault_of(found: Posterior) -> str:
    """Why a posterior that did not converge cannot be used, and what to do about it."""
    return " ".join([f"{found.status}.", *found.notes])


def prior_in_words(found: Posterior) -> str:
    """Which parameters the prior speaks of."""
    flat = [name for name, stated in found._stated.items() if not stated]
    if not found.prior:
        return "The study states no [prior], so every parameter has a flat one."
    return f"The prior is the study's [prior]{', and flat in ' * bool(flat)}{', '.join(flat)}."
