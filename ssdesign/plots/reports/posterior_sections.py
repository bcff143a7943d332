"""The sections of a report that rest on a posterior."""

import functools
from collections.abc import Iterator

import jax.numpy as jnp
from matplotlib.axes import Axes

from ...criteria.targets import LogQuantile, Named, Target
from ...inference.bayes.chains import FEWEST_EFFECTIVE, MOST_DIVERGENT, MOST_R_HAT
from ...inference.bayes.result import Posterior
from ...inference.intervals.methods import Interval
from ...profiles.base import Profile, Stress
from .. import posteriors
from ..canvas import Wording, figure, titled
from . import fit_sections, page

_MOST_FIGURES = 12


def beliefs(
    posterior: Posterior, target: Target | None, level: float, wording: Wording, heading: str
) -> list[str]:
    """The sections that set the posterior against the prior, and check the sampler."""
    figures = [
        *of_target(posterior, target, level, wording),
        *of_parameters(posterior, level, wording),
    ]
    return [
        page.section(heading, figures),
        page.section("The sampler's checks", checks(posterior)),
    ]


def results(
    posterior: Posterior,
    target: Target | None,
    stress: Stress | Profile | None,
    level: float,
    wording: Wording,
) -> list[str]:
    """The parts of the report on a posterior that converged."""
    predicted = {} if stress is None else predictions(posterior, stress, level)
    found = predicted.get(fit_sections.MEDIAN) if target is None else interval(posterior, target, level)
    return [
        fit_sections.gist(posterior, found, wording),
        page.warning("Read with care", [*posterior.notes, *posterior.data.notes]),
        page.section("Life in use", fit_sections.in_use(posterior, predicted, stress, wording)),
        *beliefs(
            posterior, None if found is None else found.target, level, wording, "Before the data and after"
        ),
    ]


def interval(posterior: Posterior, target: Target, level: float) -> Interval:
    """The target's interval as people read it: a life is a time, or whole cycles."""
    found = posterior.interval(target, level)
    found = found.exp() if found.logarithmic else found
    return (
        found.converted(jnp.ceil) if isinstance(target, LogQuantile) and posterior.model.discrete else found
    )


def predictions(posterior: Posterior, stress: Stress | Profile, level: float) -> dict[str, Interval]:
    """Lives at a stress, under names that need no glossary."""
    lives = posterior.predict(stress, level)
    return {
        fit_sections.IN_WORDS[name]: interval(posterior, life.target, level) for name, life in lives.items()
    }


def of_target(posterior: Posterior, target: Target | None, level: float, wording: Wording) -> Iterator[str]:
    """What is believed of the target."""
    if target is None:
        return
    caption = "What is believed of the target before the data (dashed) and after them."
    if not posteriors.has_prior(posterior, target):
        caption = (
            "What is believed of the target. It has a prior to show only if every parameter has a range."
        )
    yield _picture(posterior, target, level, wording, caption)


def of_parameters(posterior: Posterior, level: float, wording: Wording) -> Iterator[str]:
    """Each parameter before and after the data."""
    names, rows = posterior.model.parameter_names, []
    unstated = "a function" if posterior._has_log_prior else "flat"
    for name in names:
        found = posterior.interval(name, level)
        figures = map(figure, (found.estimate, found.lower, found.upper))
        label = posteriors.label_of(posterior, name, wording)
        rows.append([label, posterior._stated[name] or unstated, *figures])
    limits = [titled(f"{side} limit", f"{100 * level:g}%") for side in ("Lower", "Upper")]
    yield page.table(["Parameter", "Prior (95%)", "Median", *limits], rows)
    for name in sorted(names, key=lambda name: name not in posterior.prior)[:_MOST_FIGURES]:
        caption = f"No range was stated for {name}."
        if name in posterior.prior:
            caption = f"If the two curves agree, the data have said little of {name}: it rests on the prior."
        yield _picture(posterior, Named(name), level, wording, caption)


def checks(posterior: Posterior) -> Iterator[str]:
    """How far to trust the sampler."""
    facts = posterior.summary().facts
    if "Draws" in facts:
        rows = [
            [name, f"{r_hat:.3f}", f"{posterior.effective_sizes[name]:,.0f}"]
            for name, r_hat in posterior.r_hat.items()
        ]
        yield page.table(["Parameter", "R-hat", "Effective draws"], rows)
    yield page.facts(facts)
    yield page.paragraph(
        f"A posterior counts as converged if every R-hat is below {MOST_R_HAT}, every parameter has "
        f"{FEWEST_EFFECTIVE} effective draws, and at most {MOST_DIVERGENT:.2%} of the draws diverged."
    )


def _picture(posterior: Posterior, target: Target, level: float, wording: Wording, caption: str) -> str:
    draw = functools.partial(_draw, posterior, target, level, wording)
    return page.picture(draw, f"Prior and posterior of {target.describe()}", caption)


def _draw(posterior: Posterior, target: Target, level: float, wording: Wording, ax: Axes) -> None:
    posteriors.posterior(posterior, target, ax=ax, level=level, **wording._asdict())
