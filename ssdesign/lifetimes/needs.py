"""What the laws and links of a lifetime need of a test. A user's own lifetime needs nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..basics.errors import InputError, Requirement
from ..basics.text import show
from ..laws.log_location_scale import POWER_LAWS
from ..links.one_variable import InversePower
from ..numerics.arrays import is_concrete, namespace
from ..profiles.base import Levels, Profile
from .base import Lifetime
from .model import Model, parts_with_laws

_PROBES = 2.0 ** np.array([0, -20, 20, 40])  # times by which a rate is multiplied without rounding


def least_levels(lifetime: Lifetime) -> int:
    """How many stress levels a test needs to estimate the effect of stress."""
    known = {cause: len(model.unknowns(model.link)) for cause, model in parts_with_laws(lifetime).items()}
    return max(known.get(cause, 1) for cause in lifetime._parts)


def expect_enough_levels(lifetime: Lifetime, stresses: Levels, fixed: bool = True) -> None:
    """Raise if these stresses are too few for a link. Unless they are `fixed`, equal ones may yet part."""
    levels = len(np.unique(stresses, axis=0) if fixed and is_concrete(stresses) else stresses)
    for model in parts_with_laws(lifetime).values():
        for prefix, link in model._links().items():
            if levels < len(unknown := model._unknown_in(prefix)):
                raise InputError(
                    f"Plan: stresses {show(stresses)} hold {levels} distinct level(s), but "
                    f"{type(link).__name__} has {len(unknown)} coefficients ({', '.join(unknown)}). "
                    "Add a stress level, choose a simpler link, or declare a coefficient known."
                )


def estimability(lifetime: Lifetime, profiles: Sequence[Profile]) -> Iterator[Requirement]:
    """What must hold for a test on these profiles to tell the parameters apart.

    Under the power law, a stress in proportion to time raises time to a power, as a law's shape does.
    """
    if any(each.step_stresses is not None or each.cycle is not None or len(each.knots) for each in profiles):
        return
    if len(lifetime.unknowns()) < sum(len(part.unknowns()) for part in lifetime._parts.values()):
        return  # what the causes share may settle it
    for model in parts_with_laws(lifetime).values():
        by_power = isinstance(model.link, InversePower) and isinstance(model.distribution, POWER_LAWS)
        if by_power and not (model.known or model.varying):
            yield _is_not_one_ramp(model, profiles)


def _is_not_one_ramp(model: Model, profiles: Sequence[Profile]) -> Requirement:
    rates = namespace(profiles).stack([profile.stresses_at(_PROBES) for profile in profiles]) / _PROBES[None]
    return Requirement(
        (rates != rates[0, 0]).any(),
        lambda: (
            f"One ramp from zero stress with no ceiling cannot tell the {model.distribution.name} "
            f"{model.parameter_names[-1]} from the power. Add a ceiling or a group at another rate, start "
            "above zero, or declare one of them known."
        ),
    )
