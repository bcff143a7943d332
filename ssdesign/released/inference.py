"""Former members of data, and of the results of inference."""

from typing import Any

from ..inference.intervals.expected import expected_information
from ..inference.intervals.resampling import Replicates, estimates_and_errors
from ..observations.data import Data, each_row
from .keeping import kept_on


@kept_on(Data)
class _Data:
    each_row = each_row


@kept_on(Replicates)
class _Replicates:
    of = estimates_and_errors

    def with_expected_information(self: Any, fit: Any) -> Replicates:
        """The same replicates with the expected information in place of the observed."""
        return Replicates(self.estimates, expected_information(fit, self.estimates))
