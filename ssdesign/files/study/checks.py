"""Checks of the laws, profiles and rules that a study takes from the user's own modules."""

import jax
import numpy as np
from jaxtyping import PyTree

from ...checking import check
from ...lifetimes.model import parts_with_laws
from ...numerics.user_code import is_ours
from ...plans.plan import Plan
from ...profiles.base import Profile
from ...schemes.rule import Rule
from ..messages import naming
from .causes import naming_cause, tables_by_cause
from .study import Study


def check_own_law(study: Study) -> None:
    """Raise if the study takes a law from the user's module, and that is no lifetime law."""
    for cause, tables in tables_by_cause(study._tables).items():
        law = tables["distribution"]
        if ":" in law.get("law", law).get("type", ""):
            model = parts_with_laws(study.model)[cause]
            with naming(study.path), naming_cause(cause):
                for stress in study.plan.levels(study.model)[np.array([0, -1] if model.varying else [0])]:
                    check(model.unchecked(distribution=model.law_at(stress)))


def check_own_parts(study: Study) -> None:
    """Raise if a profile or a rule from the user's module is unusable, in the plan or in use."""
    followed: list[Plan | Profile] = [] if study._plan is None else list(study._plan.plans)
    followed += _profiles_in((study.criterion, study.fit_options))
    with naming(study.path):
        for part in followed:
            scheme = getattr(part, "censoring", None)
            own_rule = isinstance(scheme, Rule) and not is_ours(type(scheme))
            if own_rule or any(map(_is_own, _profiles_in(part))):
                check(part)


def _profiles_in(parts: PyTree) -> list[Profile]:
    leaves = jax.tree.leaves(parts, is_leaf=lambda part: isinstance(part, Profile))
    return [leaf for leaf in leaves if isinstance(leaf, Profile)]


def _is_own(profile: Profile) -> bool:
    return not is_ours(type(profile)) or any(map(_is_own, _profiles_in(profile.shown_fields())))
