"""How the units of a real test left it, in the form in which a scheme judges that."""

from typing import NamedTuple

import numpy as np

from ..basics.component import Flags
from ..numerics.arrays import Number, Numbers, namespace

AS_WRITTEN = 1e-6
"""The share by which a time may be off, once it has been written down with seven digits."""


class Exits(NamedTuple):
    """The rows of one group. Those of other groups count no units."""

    time: Numbers
    failures: Numbers  # how many units failed then
    removals: Numbers  # how many were taken off while they worked
    earliest: Numbers  # when what was seen or done then may have fallen due, as since the last inspection
    watched: Flags | bool = True  # whether the units were looked at then

    def is_at(self, time: Numbers) -> Flags:
        """Whether each row has a time."""
        return abs(self.time - time) <= AS_WRITTEN * self.time

    def total_by(self, counts: Numbers) -> Numbers:
        """For each row, the sum of some counts up to and including its time."""
        xp = namespace(self)
        places = xp.searchsorted(xp.sort(self.time), self.time * (1 + AS_WRITTEN), side="right")
        return xp.cumsum(xp.asarray(counts)[xp.argsort(self.time)])[places - 1]

    def failure_number(self, rank: Number) -> Number:
        """The time of the failure with this number; infinite if there were fewer."""
        xp = namespace(self, rank)
        seen = xp.cumsum(xp.asarray(self.failures)[xp.argsort(self.time)])
        return xp.min(xp.where(seen >= rank, xp.sort(self.time), np.inf))
