"""What the commands add for a product with several causes of failure."""

from typing import Any

from ..basics.errors import InputError
from ..basics.text import plain
from ..design.forecasting import forecast
from ..files.results import form_of
from ..files.study import Study
from ..lifetimes.base import Lifetime
from ..lifetimes.competing import Competing, for_each_cause, models_in
from ..observations.data import Data
from ..plans.groups import AnyPlan


def with_causes_of(data: Data, study: Study) -> Study:
    """The study with the causes that it lists, or else with those in the data."""
    if data.cause is None or not data.cause.names:
        raise InputError(
            "A fit by cause needs the cause of each failure, but the data give none. "
            'Name their column in [data], as in cause = "Failure mode".'
        )
    return study.with_causes(data.cause.names)


def fit_arguments(study: Study) -> dict[str, Any]:
    """The study's model as `fit` takes it."""
    family = study.family
    first, *others = models_in(family).values()
    for name in ("damage", "varying"):
        if any(form_of(other).get(name) != form_of(first).get(name) for other in others):
            raise InputError(f"A fit needs the same {name} for every cause. Give it once, in [model].")
    arguments = {
        "distribution": for_each_cause(family, lambda model: model.distribution),
        "link": for_each_cause(family, lambda model: model.link),
        "known": study.known,
        "damage": first.damage,
        "varying": first.varying,
    }
    return arguments | ({"by_cause": True, "shared": family.shared} if isinstance(family, Competing) else {})


def expected_failures(model: Lifetime, plan: AnyPlan) -> dict[str, list[float]]:
    """Each cause's failures in each step, group after group."""
    groups = [forecast(model, each).by_cause for each in plan.plans]
    return {
        cause: [count for group in groups for count in plain(group[cause])] for cause in model.cause_names
    }
