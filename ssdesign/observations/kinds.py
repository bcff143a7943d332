"""Which kind of observations some data are, and which kind a model gives."""

from typing import Any

import numpy as np

from ..basics.errors import expect
from ..lifetimes.base import Lifetime
from ..plans.groups import PlanLike, as_groups
from .base import Observations, Replay
from .data import Data
from .lives import Lives
from .replay import ReplayOfLives

KINDS: dict[type, type[Observations]] = {Data: Lives}


def observations_of(data: Any, plan: PlanLike) -> Observations:
    """Data on their plans."""
    groups = as_groups(plan)
    expect(data, tuple(KINDS), "data", "ss.read_data('lives.csv')", called="Data")
    return next(kind for holder, kind in KINDS.items() if isinstance(data, holder))(data, groups)


def replay_of(model: Lifetime, plan: PlanLike) -> Replay:
    """A test that is only planned."""
    return ReplayOfLives(as_groups(plan), np.asarray(True), None)  # type: ignore[arg-type]
