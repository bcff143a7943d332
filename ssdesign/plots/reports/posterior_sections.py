"""The sections of a report that rest on a posterior."""

from collections.abc import Iterator

from ...basics.status import description_of
from ...criteria.targets import Named, Target
from ...inference.bayes.chains import FEWEST_EFFECTIVE, MOST_DIVERGENT, MOST_R_HAT
from ...inference.bayes.result import Posterior
from .. import posteriors
from . import estimates, page
from .findings import Findings

_MOST_FIGURES = 12


def results(posterior: Posterior, findings: Findings) -> Iterator[str]:
    """The parts of the report on a posterior that converged."""
    yield estimates.gist(findings)
    yield page.warning("Read with care", estimates.cautions(findings))
    yield page.section("Life in use", estimates.in_use(findings))
    target = None if findings.answer is None else findings.answer.target
    yield from beliefs(posterior, findings, target, "Before the data and after")


def beliefs(posterior: Posterior, findings: Findings, target: Target | None, heading: str) -> Iterator[str]:
    """The sections that set the posterior against the prior, and check the sampler."""

    def picture(target: Target, caption: str) -> str:
        name = f"Prior and posterior of {target.describe()}"
        return findings.picture(name, caption, posteriors.posterior, target)

    parts, names = [], posterior.model.parameter_names
    if target is not None:
        caption = (
            "What is believed of the target. It has a prior to show only if every parameter has a range."
        )
        if posteriors.has_prior(posterior, target):
            caption = "What is believed of the target before the data (dashed) and after them."
        parts.append(picture(target, caption))
    unstated = "a function" if posterior._has_log_prior else "flat"
    priors = {name: stated or unstated for name, stated in posterior._stated.items()}
    parts += estimates.parameters(findings, "Prior (95%)", priors, digits=4)
    for name in sorted(names, key=lambda name: name not in posterior.prior)[:_MOST_FIGURES]:
        caption = f"No range was stated for {name}."
        if name in posterior.prior:
            caption = f"If the two curves agree, the data have said little of {name}: it rests on the prior."
        parts.append(picture(Named(name), caption))
    yield page.section(heading, parts)

    checks = page.described(description_of(posterior), "Parameter", "R-hat", "Effective draws")
    rule = page.paragraph(
        f"A posterior counts as converged if every R-hat is below {MOST_R_HAT}, every parameter has "
        f"{FEWEST_EFFECTIVE} effective draws, and at most {MOST_DIVERGENT:.2%} of the draws diverged."
    )
    yield page.section("The sampler's checks", [checks, rule])
