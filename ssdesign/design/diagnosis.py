"""Why a plan has no usable information. All of it runs after the fact, on concrete numbers."""

import jax
import numpy as np

from ..basics.errors import InputError, all_hold
from ..criteria.base import Criterion
from ..criteria.targets import value_of
from ..fisher.identification import why_singular
from ..fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest, Information
from ..fisher.regularity import is_regular, may_be_irregular
from ..laws.checking import check_law, has_threshold, is_users
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Planning, as_belief
from ..lifetimes.model import parts_with_laws
from ..numerics.arrays import Flag
from ..numerics.compilation import compiled
from ..plans.counting import with_room_to_count
from ..plans.groups import AnyPlan

_MOST_EXAMINED = 8  # models of each kind in a belief
_IRREGULAR = (
    "The likelihood is irregular, so its information does not give the precision of the estimates. A "
    "threshold, an upper limit that the test can reach, or a jump or kink in the density does that: smooth "
    "the formula, or give the plan inspections. If it is smooth already, raise nodes."
)


def flaws_in_laws(planning: Planning) -> list[str]:
    """What `check` finds in the first of the users' laws that fails it."""
    for model in examples_of(planning):
        for part in parts_with_laws(model).values():
            if is_users(part.distribution) and not part.varying:
                try:
                    check_law(part.distribution)
                except InputError as flaw:
                    return [f"{flaw} Run ss.check on the law until it passes."]
    return []


def has_slips(planning: Planning) -> bool:
    """Whether a law fails `check` for another reason than a threshold, which is no slip of its formula."""
    parts = (part for model in examples_of(planning) for part in parts_with_laws(model).values())
    return bool(flaws_in_laws(planning)) and not any(has_threshold(part.distribution) for part in parts)


def open_parameters(planning: Planning, plan: AnyPlan) -> list[str]:
    """What a plan cannot tell apart, under the first model for which there is anything."""
    for model in examples_of(planning):
        if sentences := why_singular(model, _information_of(model, plan)):
            return sentences
    return []


def expect_finite_laws(planning: Planning, plan: AnyPlan) -> None:
    """Raise if the information is not even finite, and a user's law is to blame."""
    if not all(
        np.isfinite(_information_of(model, plan).along_basis).all() for model in examples_of(planning)
    ):
        for flaw in flaws_in_laws(planning):
            raise InputError(flaw)


def expect_finite_target(planning: Planning, criterion: Criterion) -> None:
    """Raise if the criterion is the variance of something infinite."""
    if (target := criterion._estimand) is None:
        return
    for model in examples_of(planning):
        if np.isinf(value_of(target, model)):
            raise InputError(f"The {target.describe()} is infinite under {model}, and so has no variance.")


def expect_regular(planning: Planning, plan: AnyPlan, nodes: int) -> None:
    """Raise if, under a user's formula, the information of a plan says nothing of its precision."""
    for model in filter(may_be_irregular, examples_of(planning)):
        if not _is_regular(model, with_room_to_count(plan), nodes):
            raise InputError(" ".join([_IRREGULAR, *flaws_in_laws(model)]))


@compiled
def _is_regular(model: Lifetime, plan: AnyPlan, nodes: int) -> Flag:
    test = ExpectedTest(model, plan, REFINEMENT * nodes)
    return ~all_hold(test.accuracy()) | is_regular(test)  # an inaccurate integral has its own message


def examples_of(planning: Planning) -> list[Lifetime]:
    """The first few models of each kind that is believed in."""
    if isinstance(planning, Lifetime):
        return [planning]
    return [
        jax.tree.map(lambda leaf, index=index: leaf[index, ...], batch)
        for batch in jax.device_get(as_belief(planning).batches)
        for index in range(min(_MOST_EXAMINED, len(jax.tree.leaves(batch)[0])))
    ]


def _information_of(model: Lifetime, plan: AnyPlan) -> Information:
    return _information(model, with_room_to_count(plan))


@compiled
def _information(model: Lifetime, plan: AnyPlan) -> Information:
    return ExpectedTest(model, plan, REFINEMENT * SEARCH_NODES).information
