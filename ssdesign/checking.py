"""Examining the parts that users write."""

import contextlib
import itertools
from collections.abc import Sequence

import jax
import numpy as np

from .basics.errors import InputError, InputWarning, warn
from .fisher.identification import duplicate_in_words, scale_duplicates
from .laws import Exponential
from .laws.base import Distribution
from .laws.checking import check_law, doubts_about_density, is_users
from .lifetimes.model import Model, link_parameters
from .lifetimes.needs import least_levels
from .links import LogLinear
from .numerics.arrays import is_concrete
from .numerics.compilation import compiled
from .plans.plan import Plan
from .profiles.base import Profile
from .profiles.checking import check_profile
from .schemes.checking import check_rule
from .schemes.rule import Rule

_USUAL_UNITS = 40
_SCALES = 10.0 ** np.arange(-2, 7)  # of life, where no plan says what times matter
_END = 1.05  # in scales, if a rule needs one

_steps = compiled(Plan.steps)


def check(law: Distribution | Model | Profile | Rule | Plan) -> None:
    """Examine a law, a profile or a rule at the values that it holds.

    A law may round or overflow where less than 1e-9 of the units fail beyond. It gets a warning if its
    density jumps, or if it carries a scale of its own. A profile is followed to a time of a million, and a
    rule is tried on lives from 0.01 to a million long.

    Args:
        law: The part. Give a law in its `Model` to allow for what is known. Give a profile or a rule in its
            `Plan` to have it examined up to that end, and with those units.

    Raises:
        InputError: Unless the part is usable. The message names the flaw and where it lies.
    """
    if not is_concrete(law):
        raise InputError("check takes one law with known values. Call it outside jit, vmap and grad.")
    if isinstance(law, Distribution):
        _check_with_unknowns(law, [parameter.name for parameter in law.parameters()])
    elif isinstance(law, Model):
        # A known coefficient of the link may be what makes room for the law's scale.
        free_link = least_levels(law) == len(link_parameters(law))
        _check_with_unknowns(law.distribution, law.parameter_names if free_link else ())
    elif isinstance(law, Profile):
        check_profile(law)
    elif isinstance(law, Rule):
        _check_on_lives(law, _units_for(law), np.inf)
    elif isinstance(law, Plan):
        check_profile(law.profile, float(law._latest_time))
        if isinstance(law.censoring, Rule):
            _check_on_lives(law.censoring, int(law.units), float(law.end))
    else:
        found = f"the class {law.__name__} itself" if isinstance(law, type) else repr(law)
        raise InputError(
            "law must be a Distribution, such as ss.Weibull(shape=2), a Model, a Profile, a Rule or a Plan, "
            f"but got {found}."
        )


def _check_with_unknowns(law: Distribution, unknown: Sequence[str]) -> None:
    check_law(law)
    if not is_users(law):
        return
    if names := scale_duplicates(law, unknown):
        warn(duplicate_in_words(law, names), InputWarning)
    for doubt in doubts_about_density(law):
        warn(doubt, InputWarning)


def _check_on_lives(rule: Rule, units: int, end: float) -> None:
    for scale in _SCALES if end == np.inf else end * np.array([0.1, 1 / _END, 10]):
        plan = Plan(
            [0],
            end=_END * scale if end == np.inf and rule.runs_past_end else end,
            units=units,
            censoring=rule,
        )
        check_rule(plan, _steps(plan, Model(Exponential(), LogLinear(np.log(scale), 0))), scale)


def _units_for(rule: Rule) -> int:
    """Units that suit a rule: twice any count in it, or as many as a list of removals adds up to."""
    fields = [
        np.asarray(value)
        for value in jax.tree.leaves(list(rule.shown_fields().values()), lambda x: isinstance(x, tuple))
    ]
    counts = [
        each
        for each in fields
        if each.dtype.kind in "iuf" and np.all((each % 1 == 0) & (each >= 0) & (each < 5000))
    ]
    usual = max([_USUAL_UNITS, *(2 * int(each) for each in counts if not each.ndim)])
    candidates = [*(int(each.sum()) + len(each) for each in counts if each.ndim == 1), usual]
    for units, end in itertools.product(candidates, (1.0, np.inf)):
        with contextlib.suppress(InputError):
            return int(Plan([0], end=end, units=units, censoring=rule).units)
    raise InputError(f"check cannot tell how many units {rule} needs. Give it a Plan with that censoring.")
