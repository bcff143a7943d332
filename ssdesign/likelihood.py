"""The one log-likelihood.

Observed, simulated and expected data all reach it as blocks of weighted rows. Rows of weight zero
are padding: they are moved to a harmless exposure, so that no derivative sees their times.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from .models.course import Course, Moment
from .numerics.special import log1mexp


class Failures(NamedTuple):
    """Units that failed at known moments."""

    weight: jax.Array
    at: Moment

    def log_terms(self, course: Course) -> jax.Array:
        exposure = jnp.where(self.weight != 0, course.exposure(self.at), 1.0)
        return course.law.log_density(exposure) + (course.offsets - course.log_scales)[self.at.step]


class Survivals(NamedTuple):
    """Units that still worked when they were last seen."""

    weight: jax.Array
    at: Moment

    def log_terms(self, course: Course) -> jax.Array:
        exposure = jnp.where(self.weight != 0, course.exposure(self.at), 1.0)
        return course.law.log_survival(exposure) + course.offsets[self.at.step]


class Windows(NamedTuple):
    """Units that failed after one moment and by another: between inspections, or in one cycle."""

    weight: jax.Array
    after: Moment
    at: Moment

    def log_terms(self, course: Course) -> jax.Array:
        used = self.weight != 0
        before = course.offsets[self.after.step] - course.law_hazard(
            jnp.where(used, course.exposure(self.after), 1.0)
        )
        behind = course.offsets[self.at.step] - course.law_hazard(
            jnp.where(used, course.exposure(self.at), 1.0)
        )
        return before + log1mexp(jnp.where(used, behind - before, -1.0))


Rows = tuple[Failures | Survivals | Windows, ...]


def log_likelihood(course: Course, rows: Rows) -> jax.Array:
    """The weighted sum of each row's log density or log probability."""
    return sum((jnp.sum(block.weight * block.log_terms(course)) for block in rows), jnp.zeros(()))
