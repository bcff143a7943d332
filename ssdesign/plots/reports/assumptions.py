"""What a report's models take for granted."""

from collections.abc import Iterable, Iterator

from ...lifetimes.base import Lifetime
from ...lifetimes.competing import Competing
from ...lifetimes.model import Model
from ...links.damage import CumulativeExposure, TamperedFailureRate


def assumptions(models: Iterable[Lifetime]) -> list[str]:
    """The assumptions of some models, each once."""
    lines = dict.fromkeys(line for model in models for line in _of_product(model))
    return [*lines, "Units fail independently, and in the same way in the test as in use."]


def _of_product(product: Lifetime) -> Iterator[str]:
    holders: dict[str, list[str]] = {}
    for cause, part in product._parts.items():
        for line in _of_part(part):
            holders.setdefault(line, []).append(cause)
    if not isinstance(product, Competing):
        yield from holders
        return
    yield (
        f"A unit fails by whichever cause strikes first ({', '.join(product.names)}). The causes act "
        "independently, which the data of a test cannot confirm."
    )
    for line, causes in holders.items():
        yield f"For {'each cause' if len(causes) == len(product.names) else ', '.join(causes)}: {line}"
    if product.shared:
        yield f"The causes share one value of: {', '.join(product.shared)}."


def _of_part(model: Lifetime) -> Iterator[str]:
    if not isinstance(model, Model):
        yield f"Lives follow the cumulative hazard of {model._names.law} at every stress in this report."
        return
    varying = model.varying or {}
    changed = f" and its {' and '.join(varying)}." if varying else ", and nothing else."
    yield f"Lives follow the {model.distribution.name} law. Stress changes its scale{changed}"
    if model.link.interpolates:
        yield f"The scale follows the {model._names.link} relation at every stress in this report."
    else:
        yield "Each tested stress has its own scale, and nothing is assumed about other stresses."
    for name, link in varying.items():
        yield f"The {name} follows a {type(link).__name__} relation of its own."
    if varying:
        yield "As the stress changes, a unit keeps the chance of failure that it has reached."
    elif isinstance(model.damage, CumulativeExposure):
        yield "Damage adds up over the steps; changing the stress does no harm (cumulative exposure)."
    elif isinstance(model.damage, TamperedFailureRate):
        yield "A unit's risk depends on its age and its present stress alone (tampered failure rate)."
    else:
        yield f"Damage carries from step to step as {model.damage!r} says."
    if model.known:
        yield f"Taken as known, and not estimated: {', '.join(model.known)}."
