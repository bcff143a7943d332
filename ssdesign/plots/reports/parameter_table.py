"""The table of a fit's parameters, with their units and limits."""

from collections.abc import Iterator

from ...basics.parameters import Parameter
from ...basics.text import show
from ...laws import Weibull
from ...lifetimes.competing import models_in
from ...lifetimes.model import Model
from ...links import Arrhenius, Eyring, FreeScales, MultiLogLinear
from ..canvas import Wording, figure, titled
from . import page
from .confidence import Confidence, limits_phrase


def parameters(confidence: Confidence, wording: Wording) -> Iterator[str]:
    """The estimates cause after cause, and then those that are shared."""
    fit = confidence.fit
    errors, by_cause = fit.standard_errors, bool(fit.model.cause_names)
    names = {parameter.name for parameter in fit.model.parameters()}
    intervals = {name: confidence(name) for name in errors}
    own, shared = {}, {}
    for cause, model in models_in(fit.model).items():
        for parameter in model.parameters():
            name = f"{cause}.{parameter.name}" if f"{cause}.{parameter.name}" in names else parameter.name
            cells = [parameter_label(model, parameter, wording), show(parameter.value, 7), "known", "", ""]
            if name in errors:
                cells[2:] = map(figure, (errors[name], intervals[name].lower, intervals[name].upper))
            if by_cause and name == parameter.name:
                shared[name] = ["(shared)", *cells]
            else:
                own[name] = [*[cause] * by_cause, *cells]
    header = [*["Cause"] * by_cause, "Parameter", "Estimate", "Standard error", "Lower limit", "Upper limit"]
    yield page.table(header, [*own.values(), *shared.values()], labels=1 + by_cause)
    if intervals:
        on_log_scale = any(each.method == "log-wald" for each in intervals.values())
        yield page.paragraph(
            f"The limits are {limits_phrase(intervals.values())}"
            + ": on the log scale for a positive parameter, and symmetric for one of either sign"
            * on_log_scale
            + "."
        )


def parameter_label(model: Model, parameter: Parameter, wording: Wording) -> str:
    """A parameter's name, with its unit or its usual symbol."""
    link, name = model.link, parameter.name
    if isinstance(link, Arrhenius | Eyring) and name == "activation_energy":
        return titled(name, "eV")
    if isinstance(link, MultiLogLinear):
        energies = [f"slopes[{i}]" for i, transform in enumerate(link.transforms) if transform == "arrhenius"]
        if name in energies:
            return titled(name, "activation energy, eV")
    if isinstance(link, FreeScales) and parameter.field == "scales":
        return titled(name, wording.time_unit)
    return f"{name} β" if isinstance(model.distribution, Weibull) and name == "shape" else name
