"""What the report on a fit says about each cause of failure."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from ...criteria.targets import LogQuantile, Target
from ...inference.fits.result import Fit
from ...lifetimes.base import Lifetime
from ...numerics.arrays import Scalar, Vector
from ...observations.data import Data
from ...profiles.base import Profile, Stress
from ..acceleration import LogRatio
from ..canvas import Wording, titled
from ..incidences import incidence
from ..stresses import Tested
from . import page
from .confidence import bracketed

_SHARES = {"B10 life": 0.1, "Median life": 0.5}
_LEAST_GAIN = 1e-12  # less is lost in rounding


class _LogGain(Target):
    """The log of the share by which one life exceeds another. Limits on this scale never show a loss."""

    ratio: LogRatio

    def __call__(self, model: Lifetime) -> Scalar:
        return jnp.log(jnp.maximum(jnp.expm1(self.ratio(model)), _LEAST_GAIN))

    def gradient(self, model: Lifetime) -> Vector:
        return (1 + jnp.exp(-self(model))) * self.ratio.gradient(model)


def failures_of_each(fit: Tested) -> dict[str, Data]:
    """Under a heading for each cause, and for unknown ones, the data in which only those count as failed."""
    data = fit.data
    rows = {f"Due to {cause}": data.cause == cause for cause in fit.model.cause_names}
    if rows and np.any((unknown := data.failed & ~np.any(list(rows.values()), axis=0)) * data.count):
        rows["Cause unknown"] = unknown
    return {heading: data.unchecked(failed=np.asarray(own)) for heading, own in rows.items()}


def lives(fit: Fit, stress: Stress | Profile | None, level: float, wording: Wording) -> Iterator[str]:
    """The life in use of each cause alone, and what removing it would gain."""
    causes = fit.model.cause_names
    if stress is None or len(causes) < 2:
        return

    def life(share: float, **which: str) -> Target:
        return LogQuantile(probability=share, stress=stress, **which)  # type: ignore[arg-type]

    def cell(target: Target, digits: int = 4, plus: float = 0.0) -> str:
        return bracketed(fit.interval(target, level).converted(lambda x: plus + jnp.exp(x)), digits)

    def gain(share: float, cause: str) -> str:
        return cell(_LogGain(LogRatio(life(share, without=cause), life(share))), 3, plus=1)

    yield page.paragraph(
        f"The life {wording.where(stress)} if each cause were the only one. By the B10 life, 10% have "
        f"failed. In brackets are {100 * level:g}% Wald confidence limits."
    )
    yield page.table(
        ["Cause alone", *(titled(name, wording.time_unit) for name in _SHARES)],
        [[cause, *(cell(life(share, cause=cause)) for share in _SHARES.values())] for cause in causes],
    )
    yield page.paragraph(
        "What a redesign would gain: how many times as long the product would last with one cause removed, "
        "if the others stayed as they are."
    )
    yield page.table(
        ["Cause removed", *(f"Factor on the {name.replace('Median', 'median')}" for name in _SHARES)],
        [[cause, *(gain(share, cause) for share in _SHARES.values())] for cause in causes],
    )


def diagnostics(fit: Fit, wording: Wording) -> Iterator[str]:
    """Each cause's fit against its failures."""
    if fit.model.cause_names:
        yield page.picture(
            lambda ax: incidence(fit, ax=ax, time_unit=wording.time_unit),
            "Cumulative incidence of each cause",
            "The share of units that each cause has claimed by a time in the test. Where the steps or dots "
            "of the data stray from the thick line of their colour, that cause's model is in doubt.",
        )
