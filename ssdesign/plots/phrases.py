"""Models, schemes and targets in plain words."""

from ..models.anchored import FreeScales
from ..models.damage import CumulativeExposure, TamperedFailureRate
from ..models.model import Model
from ..models.targets import LogMean, LogQuantile, Reliability, Target
from ..plans.plan import Plan
from ..plans.stepwise import TypeI
from ..plans.stopping import Hybrid, TypeII, TypeIIHybrid
from ..plans.withdrawals import WithdrawCounts, WithdrawShare, WithdrawSurvivors
from .canvas import Wording, figure


def target_phrase(target: Target, wording: Wording) -> str:
    """What is estimated, as the object of a sentence."""
    if not isinstance(target, LogQuantile | LogMean | Reliability):
        return target.describe()
    where = f"at {wording.stress(target.stress)}"
    if isinstance(target, Reliability):
        return f"the share of units that survive {wording.time(target.time, 6)} {where}"
    if isinstance(target, LogMean):
        return f"the mean life {where}"
    if target.probability == 0.5:
        return f"the median life {where}"
    return f"the time by which {100 * target.probability:g}% of units fail {where}"


def instructions(plan: Plan, wording: Wording) -> list[str]:
    """When to look, what to withdraw and when to stop."""
    scheme, lines = plan.censoring, []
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

    end = wording.time(plan.end, 5)
    if isinstance(scheme, Hybrid | TypeIIHybrid):
        which = "last" if isinstance(scheme, TypeIIHybrid) else "first"
        by_clock = (
            ""
            if isinstance(scheme, TypeII) or plan.end == float("inf")
            else f" or at {end}, whichever comes {which}"
        )
        return [*lines, f"Stop at failure number {figure(scheme.failures)}{by_clock}."]
    if isinstance(scheme, WithdrawCounts):
        amounts = ", then ".join(map(figure, scheme.amounts()))
        lines.append(f"At the changes of stress, take off working units chosen at random: {amounts}.")
    elif isinstance(scheme, WithdrawShare | WithdrawSurvivors):
        amounts = ", then ".join(f"{100 * share:.3g}%" for share in scheme.amounts())
        of_survivors = isinstance(scheme, WithdrawSurvivors) and scheme.shares is not None
        whole = "those still working" if of_survivors else "all that began the test"
        average = ", on average" * (isinstance(scheme, WithdrawSurvivors) and not of_survivors)
        lines.append(
            f"At the changes of stress, take off working units at random: {amounts} of {whole}{average}."
        )
    elif not isinstance(scheme, TypeI):
        return [*lines, f"Take units off the test as {scheme!r} prescribes."]
    endless = plan.end == float("inf")
    return [
        *lines,
        "Run until every unit on test has failed."
        if endless
        else f"Stop at {end}, and record the units that still work.",
    ]


def assumptions(model: Model) -> list[str]:
    """What a model takes for granted."""
    if isinstance(model.damage, CumulativeExposure):
        damage = "Damage adds up over the steps; changing the stress does no harm (cumulative exposure)."
    elif isinstance(model.damage, TamperedFailureRate):
        damage = "A unit's risk depends on its age and its present stress alone (tampered failure rate)."
    else:
        damage = f"Damage carries from step to step as {model.damage!r} says."
    known = [f"Taken as known, and not estimated: {', '.join(model.known)}."] if model.known else []
    return [
        f"Lives follow the {model.distribution.name} law. Stress changes its scale, and nothing else.",
        "Each tested stress has its own scale, and nothing is assumed about other stresses."
        if isinstance(model.link, FreeScales)
        else f"The scale follows the {type(model.link).__name__} relation at every stress in this report.",
        damage,
        *known,
    ]


INDEPENDENCE = "Units fail independently, and in the same way in the test as in use."
