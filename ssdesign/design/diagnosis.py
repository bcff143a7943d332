"""Why a plan has no usable information. All of it runs after the fact, on concrete numbers."""

import jax
import numpy as np

from ..basics.errors import InputError
from ..fisher.identification import why_singular
from ..fisher.information import REFINEMENT, SEARCH_NODES, ExpectedTest, Information
from ..laws.checking import check_law, is_users
from ..lifetimes.base import Lifetime
from ..lifetimes.beliefs import Planning, as_belief
from ..lifetimes.model import parts_with_laws
from ..numerics.compilation import compiled
from ..plans.counting import with_room_to_count
from ..plans.groups import AnyPlan

_MOST_EXAMINED = 8  # models of each kind in a belief


def flaws_in_laws(planning: Planning) -> list[str]:
    """What `check` finds in the first of the users' laws that fails it."""
    for model in _examples(planning):
        for part in parts_with_laws(model).values():
            if is_users(part.distribution) and not part.varying:
                try:
                    check_law(part.distribution)
                except InputError as flaw:
                    return [f"{flaw} Run ss.check on the law until it passes."]
    return []


def open_parameters(planning: Planning, plan: AnyPlan) -> list[str]:
    """What a plan cannot tell apart, under the first model for which there is anything."""
    for model in _examples(planning):
        if sentences := why_singular(model, _information_of(model, plan)):
            return sentences
    return []


def expect_finite_laws(planning: Planning, plan: AnyPlan) -> None:
    """Raise if the information is not even finite, and a user's law is to blame."""
    if not all(np.isfinite(_information_of(model, plan).along_basis).all() for model in _examples(planning)):
        for flaw in flaws_in_laws(planning):
            raise InputError(flaw)


def _examples(planning: Planning) -> list[Lifetime]:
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
