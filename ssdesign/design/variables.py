"""What a search may vary."""

from collections.abc import Iterator
from typing import Any, ClassVar

from ..component import Component
from ..errors import InputError, Requirement
from ..models.model import Model
from ..plans.plan import Plan
from .lattice import Lattice
from .search import Space


class Variables(Component):
    """A choice of what `optimize` varies."""

    fields: ClassVar[tuple[str, ...]]
    """The fields of the plan that change."""

    def space(self, model: Model, plan: Plan) -> Space:
        """Free real numbers that map onto valid plans."""
        raise InputError(f"{type(self).__name__} must define space(self, model, plan).")

    def lattice(self, model: Model, plan: Plan, tick: Any) -> Lattice:
        """Whole numbers that map onto plans whose change times are multiples of `tick`."""
        raise InputError(f"{type(self).__name__} cannot be paired with cycles or periodic inspections.")

    def problem_requirements(self, model: Model, plan: Plan) -> Iterator[Requirement]:
        """What must hold for there to be something to vary."""
        yield from ()
