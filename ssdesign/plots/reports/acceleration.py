"""Ratios of lives: how much stress shortens life, and how much the removal of a cause would lengthen it."""

from collections.abc import Iterator

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ...criteria.targets import LogQuantile, Target
from ...inference.fits.result import Fit
from ...laws import Exponential, LogNormal, Weibull
from ...lifetimes.base import Lifetime
from ...lifetimes.model import parts_with_laws
from ...lifetimes.scales import log_scales
from ...numerics.arrays import Scalar, Vector
from ...profiles.base import Levels, Profile, Stress
from ..canvas import levels
from ..phrases import life_name, share_of
from ..stresses import MOST_BARS, Tested, last_seen, predicts_at, representative_stresses
from . import page
from .findings import Findings, bracketed, limits_phrase

_SHARES = {"B10 life": 0.1, "Median life": 0.5}
_LEAST_GAIN = 1e-12  # less is lost in rounding


class _LogRatio(Target):
    """The log of how many times as long one life is as another."""

    longer: Target
    shorter: Target
    logarithmic = True

    def __call__(self, model: Lifetime) -> Scalar:
        return self.longer(model) - self.shorter(model)

    def gradient(self, model: Lifetime) -> Vector:
        # From the lives' own gradients, which allow for cycles.
        return self.longer.gradient(model) - self.shorter.gradient(model)


class _LogGain(Target):
    """The log of the share by which one life exceeds another. Limits on this scale never show a loss."""

    ratio: _LogRatio

    def __call__(self, model: Lifetime) -> Scalar:
        return jnp.log(jnp.maximum(jnp.expm1(self.ratio(model)), _LEAST_GAIN))

    def gradient(self, model: Lifetime) -> Vector:
        return (1 + jnp.exp(-self(model))) * self.ratio.gradient(model)


class _LogScale(Target):
    stress: Stress = eqx.field(converter=np.asarray)
    cause: str = eqx.field(static=True)
    logarithmic = True

    def __call__(self, model: Lifetime) -> Scalar:
        return log_scales(model._parts[self.cause], jnp.asarray(self.stress)[None])[0]


def doubts(findings: Findings) -> Iterator[str]:
    """A line for each cause and stress variable whose effect could be none at all."""
    worded = findings.wording.stress
    for cause, part in findings.fit.model._parts.items():
        for low, high in _extremes(part, _tested(findings.fit, part)):
            factor = findings.interval(_LogRatio(_LogScale(low, cause), _LogScale(high, cause)))
            if factor.lower < 1 < factor.upper:
                yield (
                    f"No acceleration is shown{cause and f' for {cause}'} from {worded(low)} to "
                    f"{worded(high)}: the limits of the slope include no effect. The "
                    f"acceleration factor between them is {bracketed(factor, 3)}, and 1 would be none."
                )


def _tested(fit: Tested, model: Lifetime) -> Levels:
    return representative_stresses(model, fit.plan, last_seen(fit), MOST_BARS)


def _extremes(model: Lifetime, tested: Levels) -> list[Levels]:
    """For each variable that moved, its lowest and highest level with the others half-way."""
    lowest, highest = tested.min(axis=0), tested.max(axis=0)
    alone = np.eye(lowest.size, dtype=bool).reshape(-1, *lowest.shape)
    pairs = [np.where(own, [lowest, highest], (lowest + highest) / 2) for own in alone]
    if not all(predicts_at(model, pair) for pair in pairs):
        pairs = [tested[[0, -1]]]  # free scales know no other stresses
    return [pair for pair in pairs if np.any(pair[0] != pair[1])]


def scales(findings: Findings) -> Iterator[str]:
    """Each cause's scale at each stress, and how much faster than in use units fail there."""
    model, use, wording = findings.fit.model, findings.stress, findings.wording
    tested, share = _tested(findings.fit, model), share_of(findings.target)
    reference = tested[0] if use is None else use
    stresses = {levels(each): each for each in tested}
    if not isinstance(use, Profile | None):
        stresses = {f"{levels(use)} (use)": use} | {k: x for k, x in stresses.items() if k != levels(use)}

    rows, intervals = [], []
    for cause in model._parts:
        in_use = LogQuantile(probability=share, stress=reference, cause=cause or None)
        for label, stress in stresses.items():
            intervals.append(scale := findings.interval(_LogScale(stress, cause)))
            factor = "1"
            if isinstance(reference, Profile) or np.any(stress != reference):
                life = LogQuantile(probability=share, stress=stress, cause=cause or None)
                factor = bracketed(findings.interval(_LogRatio(in_use, life)), 3)
            rows.append([cause, label, bracketed(scale), factor])

    models = parts_with_laws(model).values()
    laws, has_own = [each.distribution for each in models], len(models) < len(model._parts)
    symbol, meaning = "", "The scale is the time to which the law's lives are in proportion."
    if all(isinstance(law, Weibull | Exponential) and not law.discrete for law in laws):
        symbol, meaning = " η", "The scale η is the characteristic life, by which 63.2% have failed."
    elif has_own:
        meaning += " For a cause without a link, it is the time by which 63.2% have failed."
    elif all(isinstance(law, LogNormal) for law in laws):
        meaning = "The scale is the median life, exp(μ)."
    depends_on_share = isinstance(use, Profile) or has_own or any(each.varying for each in models)
    yield page.paragraph(
        f"{meaning} The acceleration factor is {f'the {life_name(share)} ' * depends_on_share}life "
        f"{wording.where(reference)} divided by that at the row's stress. All are fitted values, with "
        f"{limits_phrase(intervals)} in brackets."
    )
    header = ["Cause", wording.stress_title, *wording.timed(f"Scale{symbol}"), "Acceleration factor"]
    yield page.table(header, rows, labels=2)


def by_cause(fit: Fit, findings: Findings) -> Iterator[str]:
    """The life in use of each cause alone, and what removing it would gain."""
    causes, stress, wording = fit.model._parts, findings.stress, findings.wording
    if stress is None or len(causes) < 2:
        return

    def life(share: float, **which: str) -> Target:
        return LogQuantile(probability=share, stress=stress, **which)  # type: ignore[arg-type]

    def gain(share: float, cause: str) -> str:
        found = Fit.interval(
            fit, _LogGain(_LogRatio(life(share, without=cause), life(share))), findings.level
        )
        return bracketed(found.converted(lambda x: 1 + jnp.exp(x)), 3)

    alone = {
        cause: [findings.interval(life(share, cause=cause)) for share in _SHARES.values()] for cause in causes
    }
    yield page.paragraph(
        f"The life {wording.where(stress)} if each cause were the only one. By the B10 life, 10% have "
        f"failed. In brackets are {limits_phrase(each for lives in alone.values() for each in lives)}."
    )
    yield page.table(
        ["Cause alone", *wording.timed(*_SHARES)],
        [[cause, *map(bracketed, lives)] for cause, lives in alone.items()],
    )
    yield page.paragraph(
        "What a redesign would gain: how many times as long the product would last with one cause removed, "
        f"if the others stayed as they are. In brackets are {100 * findings.level:g}% Wald confidence limits."
    )
    yield page.table(
        ["Cause removed", *(f"Factor on the {life_name(share)} life" for share in _SHARES.values())],
        [[cause, *(gain(share, cause) for share in _SHARES.values())] for cause in causes],
    )
