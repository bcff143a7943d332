"""Former members of laws, links, damage models, lifetimes and beliefs."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp

from ..laws import base as laws
from ..laws.discrete import mean_life
from ..lifetimes import beliefs, model, needs, scales
from ..lifetimes.base import Lifetime, expect_usable, places_of_parts, stress_requirements
from ..lifetimes.competing import Competing
from ..links import base as links
from ..links import damage, one_variable
from ..numerics.arrays import Numbers
from ..profiles.base import ByStep, Levels, Profile, Stress
from .keeping import kept_on


@kept_on(laws.Distribution)
class _Law:
    defines: Any = classmethod(laws.defines)
    last_hazard = property(laws.last_hazard_of)
    exposure_near = laws.exposure_near
    mean_beyond = laws.mean_beyond
    mean_life = mean_life


@kept_on(links.Link)
class _Link:
    accepts = links.link_requirements
    nearest = links.nearest_link

    @classmethod
    def blank_for(cls: Any, stresses: Levels, **given: object) -> links.Link:
        """A link from which a search at these stresses can start."""
        return cls._blank_for(stresses, **given)


@kept_on(one_variable.Arrhenius, one_variable.Eyring)
class _Thermal:
    expect_unit = staticmethod(one_variable.expect_unit)


@kept_on(damage.Damage)
class _Damage:
    cumulative = property(damage.is_cumulative)

    def log_survival_offsets(self: Any, law: laws.Distribution, entries: ByStep, exits: ByStep) -> ByStep:
        """What to add to the law's log survival in each step, so that survival never jumps."""
        return jnp.zeros_like(entries) if self.cumulative else damage.survival_offsets(law, entries, exits)

    def exposure_at_failure(self: Any, law: laws.Distribution, draws: Numbers, offsets: Numbers) -> Numbers:
        """Where units fail in a step with these offsets, if at constant stress they would fail at `draws`."""
        return draws if self.cumulative else law.exposure_at(offsets - law.log_survival(draws))


@kept_on(Lifetime)
class _Lifetime:
    memoryless = property(model.is_memoryless)
    last_hazard = property(model.last_hazard)
    link_parameters = property(model.link_parameters)
    least_levels = property(needs.least_levels)
    accepts = stress_requirements
    expect_usable = expect_usable
    expect_enough_levels = needs.expect_enough_levels
    estimability = needs.estimability

    def under(self: Any, profile: Profile) -> Any:
        """The survival and density under a profile."""
        return self._under(profile)

    def log_scale_at(self: Any, stress: Stress) -> Numbers:
        """The log of the scale to which `law_at` refers."""
        return self._log_scale_at(stress)


@kept_on(model.Model, Competing)
class _WithLinks:
    rescaled = scales.rescaled


@kept_on(Competing)
class _Competing:
    places = places_of_parts

    def agreeing(self: Any, models: Sequence[Lifetime], stresses: Levels) -> Lifetime:
        """The product of other models. Each takes the mean of what is shared, and keeps its scales."""
        return scales.with_parts(self, models, stresses)


@kept_on(beliefs.Belief)
class _Belief:
    is_memoryless = property(beliefs.is_one_constant_hazard)
    keys = beliefs.keys_for
