"""Models, schemes and targets in plain words."""

from collections.abc import Sequence

from ...basics.errors import InputError
from ...basics.labels import group_name
from ...criteria.targets import LogMean, LogQuantile, Reliability, Target
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import Competing, in_words
from ...lifetimes.model import Model
from ...links.damage import CumulativeExposure, TamperedFailureRate
from ...links.free_scales import FreeScales
from ...plans.groups import AnyPlan, as_groups
from ...plans.plan import Plan
from ...plans.timetable import stresses_in_words
from ..canvas import Wording, figure, levels
from ..stresses import Tested


def target_phrase(target: Target, wording: Wording) -> str:
    """What is estimated, as the object of a sentence."""
    if not isinstance(target, LogQuantile | LogMean | Reliability):
        return target.describe()
    where = wording.where(target.stress) + causes_phrase(target)
    if isinstance(target, Reliability):
        time = "time " * (not wording.time_unit) + wording.time(target.time, 6)
        return f"the reliability (the share of units that survive to {time}) {where}"
    if isinstance(target, LogMean):
        return f"the mean life {where}"
    meaning = f" (by which {100 * target.probability:g}% of units fail)" if target.probability != 0.5 else ""
    return f"the {life_name(target.probability)} life{meaning} {where}"


def causes_phrase(target: LogQuantile | LogMean | Reliability) -> str:
    """Which causes a target is of, to follow its name; nothing for the whole product."""
    if target.cause is not None:
        return f" from {target.cause} alone"
    return "" if target.without is None else f" with {' and '.join(target.without)} designed out"


def life_name(share: float) -> str:
    """What engineers call the life by which a share of units fails."""
    return "median" if share == 0.5 else f"B{100 * share:g}"


def law_name(model: Lifetime) -> str:
    """What to call the law of the lives."""
    if isinstance(model, Model | Competing):
        return in_words(model, lambda part: part.distribution.name)
    return type(model).__name__


def group_names(test: Tested | AnyPlan | Sequence[Plan]) -> list[str]:
    """Each group's label as it was typed, or else its number from 1."""
    groups = as_groups(test.plan if isinstance(test, Tested) else test)
    labels = groups.labels or (test.data.group_labels if isinstance(test, Tested) else ())
    return [group_name(labels, index, first=1) for index in range(len(groups.plans))]


def stress_cells(plan: Plan) -> list[str]:
    """The stress in each step, for a table."""
    return stresses_in_words(plan) if plan.profile.set_points is None else list(map(levels, plan.stresses))


def movement(plan: Plan, wording: Wording) -> list[str]:
    """What a table of steps does not say about the stress."""
    if plan.profile.set_points is None:
        return [f"The stress follows {plan.profile}."]
    if plan.ramp_rate is None:
        return []
    rate = f"{levels(plan.ramp_rate)} {wording.stress_unit}".strip()
    per = wording.time(1) if wording.time_unit else "unit of time"
    return [f"From each change time, the stress moves to its new level by {rate} in every {per}."]


def instructions(plan: Plan, wording: Wording) -> list[str]:
    """How the stress moves, when to look, what to withdraw and when to stop."""
    lines = movement(plan, wording)
    if plan.inspections is None:
        lines.append("Record the time of each failure, counted from the start of the test.")
    elif plan.inspections.every is not None:
        lines.append(
            f"Count the failures every {wording.time(plan.inspections.every, 6)}, and as each step ends."
        )
    else:
        lines.append(
            f"Count the failures at {figure(plan.inspections.per_step)} even intervals in each step."
        )

    return [*lines, *plan.censoring.instructions(plan, wording.time(plan.end, 5))]


def assumptions(model: Lifetime) -> list[str]:
    """What a model takes for granted."""
    if isinstance(model, Competing):
        return _assumptions_by_cause(model)
    if not isinstance(model, Model):
        raise InputError(
            f"A report describes one law and one link, so it cannot be made for {type(model).__name__}."
        )
    if model.varying:
        damage = "As the stress changes, a unit keeps the chance of failure that it has reached."
    elif isinstance(model.damage, CumulativeExposure):
        damage = "Damage adds up over the steps; changing the stress does no harm (cumulative exposure)."
    elif isinstance(model.damage, TamperedFailureRate):
        damage = "A unit's risk depends on its age and its present stress alone (tampered failure rate)."
    else:
        damage = f"Damage carries from step to step as {model.damage!r} says."
    known = [f"Taken as known, and not estimated: {', '.join(model.known)}."] if model.known else []
    varying = model.varying or {}
    changed = f" and its {' and '.join(varying)}." if varying else ", and nothing else."
    return [
        f"Lives follow the {model.distribution.name} law. Stress changes its scale{changed}",
        "Each tested stress has its own scale, and nothing is assumed about other stresses."
        if isinstance(model.link, FreeScales)
        else f"The scale follows the {type(model.link).__name__} relation at every stress in this report.",
        *(
            f"The {name} follows a {type(link).__name__} relation of its own."
            for name, link in varying.items()
        ),
        damage,
        *known,
    ]


def _assumptions_by_cause(product: Competing) -> list[str]:
    holders: dict[str, list[str]] = {}
    for cause, model in product.causes.items():
        for line in assumptions(model):
            holders.setdefault(line, []).append(cause)
    shared = [f"The causes share one value of: {', '.join(product.shared)}."] if product.shared else []
    return [
        f"A unit fails by whichever cause strikes first ({', '.join(product.names)}). The causes act "
        "independently, which the data of a test cannot confirm.",
        *(
            f"For {'each cause' if len(causes) == len(product.names) else ', '.join(causes)}: {line}"
            for line, causes in holders.items()
        ),
        *shared,
    ]


INDEPENDENCE = "Units fail independently, and in the same way in the test as in use."
