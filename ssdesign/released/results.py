"""The released plumbing of results."""

from typing import Any

from ..basics.status import Described, Result
from ..basics.text import Summary
from ..design.result import Design
from ..numerics.arrays import Number
from .keeping import kept_on


@kept_on(Described)
class _Described:
    def summary(self: Any) -> Summary:
        """What to show."""
        return self._description().worded()

    @property
    def is_single(self: Any) -> bool:
        """Whether this is one concrete result, neither traced nor a batch."""
        return self._is_single


@kept_on(Result)
class _Result:
    def figures(self: Any) -> dict[str, Number]:
        """The single numbers that sum the result up, by name."""
        return self._figures()


@kept_on(Design)
class _Design:
    def expect_unstarted(self: Any, purpose: str) -> None:
        """Raise if this is the design of a test that is already under way."""
        self._expect_unstarted(purpose)
