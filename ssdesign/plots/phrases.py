"""Targets, parameters and groups in plain words."""

from collections.abc import Callable
from typing import NamedTuple

from ..basics.labels import group_name
from ..basics.parameters import Parameter
from ..criteria.targets import LogMean, LogQuantile, Reliability, Target
from ..laws import Weibull
from ..lifetimes.base import Lifetime, full_names
from ..lifetimes.model import Model
from ..links import Arrhenius, Eyring, FreeScales, MultiLogLinear
from ..numerics.arrays import Number
from ..plans.groups import Groups
from .canvas import Wording, figure, percent, titled


class Quantity(NamedTuple):
    """A target as people read it: out of its logarithm, and in their units."""

    name: str
    axis: str
    shown: Callable[[Number], str] = figure
    where: str = ""
    causes: str = ""
    meaning: str = ""

    @classmethod
    def of(cls, target: Target, wording: Wording) -> "Quantity":
        """The words for a target. One that is not about life at a stress describes itself."""
        if not isinstance(target, LogQuantile | LogMean | Reliability):
            return cls(target.describe(), target.describe())
        causes = f" from {target.cause} alone" if target.cause is not None else ""
        causes += f" with {' and '.join(target.without)} designed out" if target.without else ""
        where = f" {wording.where(target.stress)}{causes}"
        if isinstance(target, Reliability):
            time = "time " * (not wording.time_unit) + wording.time(target.time, 6)
            meaning = f" (the share of units that survive to {time})"
            return cls("reliability", f"Share that survives to {time}", percent, where, causes, meaning)
        life, share = "mean" if isinstance(target, LogMean) else life_name(share_of(target)), share_of(target)
        meaning = f" (by which {100 * share:g}% of units fail)" * (share != 0.5)
        return cls(f"{life} life", titled("Life", wording.time_unit), wording.time, where, causes, meaning)

    def __str__(self) -> str:
        return f"the {self.name}{self.meaning}{self.where}" if self.where else self.name


def share_of(target: Target | None) -> float:
    """The share failed at the life that matters: the target's, or else the median."""
    return float(target.probability) if isinstance(target, LogQuantile) else 0.5


def life_name(share: float) -> str:
    """What engineers call the life by which a share of units fails."""
    return "median" if share == 0.5 else f"B{100 * share:g}"


def group_names(groups: Groups, in_data: tuple[str, ...] = ()) -> list[str]:
    """Each group's label as it was typed, or else its number from 1."""
    return [group_name(groups.labels or in_data, index, first=1) for index in range(len(groups.plans))]


def parameter_labels(model: Lifetime, wording: Wording) -> dict[str, str]:
    """Each parameter's name with its unit or its usual symbol, where those are known."""
    return {
        name: _label(name, part, parameter, wording) if isinstance(part, Model) else name
        for cause, part in model._parts.items()
        for name, parameter in zip(
            full_names(model, cause, part.parameters()), part.parameters(), strict=True
        )
    }


def _label(name: str, model: Model, parameter: Parameter, wording: Wording) -> str:
    link, own = model.link, parameter.name
    if isinstance(link, Arrhenius | Eyring) and own == "activation_energy":
        return titled(name, "eV")
    if isinstance(link, MultiLogLinear):
        energies = [f"slopes[{i}]" for i, transform in enumerate(link.transforms) if transform == "arrhenius"]
        if own in energies:
            return titled(name, "activation energy, eV")
    if isinstance(link, FreeScales) and parameter.field == "scales":
        return titled(name, wording.time_unit)
    return f"{name} β" if isinstance(model.distribution, Weibull) and own == "shape" else name
