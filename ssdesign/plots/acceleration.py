"""How much stress shortens life: the scale and acceleration factor at each stress, and any doubt of it."""

from collections.abc import Iterator

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..criteria.targets import LogQuantile, Target
from ..inference.fits.result import Fit
from ..laws import Exponential, LogNormal, Weibull
from ..lifetimes.base import Lifetime
from ..lifetimes.competing import models_in
from ..lifetimes.model import Model
from ..numerics.arrays import Scalar, Vector
from ..profiles.base import Levels, Profile, Stress
from .canvas import Wording, levels, titled
from .reports import page
from .reports.confidence import Confidence, bracketed, limits_phrase
from .reports.phrases import life_name
from .stresses import MOST_BARS, last_seen, predicts_at, telling_stresses


class LogRatio(Target):
    """The log of how many times as long one life is as another."""

    longer: Target
    shorter: Target
    logarithmic = True

    def __call__(self, model: Lifetime) -> Scalar:
        return self.longer(model) - self.shorter(model)

    def gradient(self, model: Lifetime) -> Vector:
        # From the lives' own gradients, which allow for cycles.
        return self.longer.gradient(model) - self.shorter.gradient(model)


class _LogScale(Target):
    stress: Stress = eqx.field(converter=np.asarray)
    cause: str = eqx.field(static=True)
    logarithmic = True

    def __call__(self, model: Lifetime) -> Scalar:
        return models_in(model)[self.cause].log_scale_at(jnp.asarray(self.stress))


def doubts(confidence: Confidence, wording: Wording) -> Iterator[str]:
    """A line for each cause and stress variable whose effect could be none at all."""
    for cause, model in models_in(confidence.fit.model).items():
        for low, high in _extremes(model, _tested(confidence.fit, model)):
            factor = confidence(LogRatio(_LogScale(low, cause), _LogScale(high, cause)))
            if factor.lower < 1 < factor.upper:
                yield (
                    f"No acceleration is shown{cause and f' for {cause}'} from {wording.stress(low)} to "
                    f"{wording.stress(high)}: the limits of the slope include no effect. The "
                    f"acceleration factor between them is {bracketed(factor, 3)}, and 1 would be none."
                )


def _tested(fit: Fit, model: Lifetime) -> Levels:
    return telling_stresses(model, fit.plan.plans, last_seen(fit), MOST_BARS)


def _extremes(model: Model, tested: Levels) -> list[Levels]:
    """For each variable that moved, its lowest and highest level with the others half-way."""
    lowest, highest = tested.min(axis=0), tested.max(axis=0)
    alone = np.eye(lowest.size, dtype=bool).reshape(-1, *lowest.shape)
    pairs = [np.where(own, [lowest, highest], (lowest + highest) / 2) for own in alone]
    if not all(predicts_at(model, pair) for pair in pairs):
        pairs = [tested[[0, -1]]]  # free scales know no other stresses
    return [pair for pair in pairs if np.any(pair[0] != pair[1])]


def scales(
    confidence: Confidence, use: Stress | Profile | None, share: float, wording: Wording
) -> Iterator[str]:
    """Each cause's scale at each stress, and how much faster than in use a `share` of units fails there."""
    fit = confidence.fit
    models, tested = models_in(fit.model), _tested(fit, fit.model)
    reference = tested[0] if use is None else use
    stresses = {levels(each): each for each in tested}
    if not isinstance(use, Profile | None):
        stresses = {f"{levels(use)} (use)": use} | {k: x for k, x in stresses.items() if k != levels(use)}

    rows, intervals = [], []
    for cause in models:
        in_use = LogQuantile(probability=share, stress=reference, cause=cause or None)
        for label, stress in stresses.items():
            intervals.append(scale := confidence(_LogScale(stress, cause)))
            factor = "1"
            if isinstance(reference, Profile) or np.any(stress != reference):
                life = LogQuantile(probability=share, stress=stress, cause=cause or None)
                factor = bracketed(confidence(LogRatio(in_use, life)), 3)
            rows.append([*[cause] * bool(cause), label, bracketed(scale), factor])

    laws = [model.distribution for model in models.values()]
    symbol, meaning = "", "The scale is the time to which the law's lives are in proportion."
    if all(isinstance(law, Weibull | Exponential) and not law.discrete for law in laws):
        symbol, meaning = " η", "The scale η is the characteristic life, by which 63.2% have failed."
    elif all(isinstance(law, LogNormal) for law in laws):
        meaning = "The scale is the median life, exp(μ)."
    depends_on_share = isinstance(use, Profile) or any(model.varying for model in models.values())
    yield page.paragraph(
        f"{meaning} The acceleration factor is {f'the {life_name(share)} ' * depends_on_share}life "
        f"{wording.where(reference)} divided by that at the row's stress. All are fitted values, with "
        f"{limits_phrase(intervals)} in brackets."
    )
    labels = [*["Cause"] * bool(fit.model.cause_names), wording.stress_title]
    header = [*labels, titled(f"Scale{symbol}", wording.time_unit), "Acceleration factor"]
    yield page.table(header, rows, labels=len(labels))
