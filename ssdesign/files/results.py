"""Results as JSON, and the fits and plans that are read back from it."""

import dataclasses
import json
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..basics.component import REAL, Component, convert, in_range, requirements_of
from ..basics.errors import InputError, enforce
from ..basics.status import Status, description_of, is_converged
from ..basics.text import Description, show
from ..design.result import Design
from ..inference.bayes.result import Posterior
from ..inference.fits.result import Fit
from ..lifetimes.base import Lifetime, for_each_cause
from ..lifetimes.beliefs import Prior, as_belief
from ..lifetimes.competing import Competing
from ..lifetimes.model import Model, parts_with_laws
from ..plans.groups import AnyPlan, Groups
from ..plans.plan import Plan
from ..plans.timetable import plain_form
from ..search.between import Between
from ..search.removals import Removals
from .messages import naming
from .study.causes import naming_cause
from .study.documents import Table, expect_format, is_number, read_text, refuse_flags_among_numbers
from .study.study import Study, adapted

FORMAT = 1
_STORED_DRAWS, _STORED_NUMBERS = 1000, 20_000  # so that the file stays small enough to be read back
_ROUNDING = 1e-6  # of a correlation
_Entry = TypeVar("_Entry")
_Part = TypeVar("_Part", bound=Component)


def as_json(kind: str, study: Study, figures: Table) -> str:
    """A result as strict JSON in plain ASCII."""
    heading = {"format": FORMAT, "kind": kind, "title": study.title, "labels": study.labels}
    return json.dumps(heading | figures, indent=2, allow_nan=False) + "\n"


def stored_design(design: Design) -> Description:
    """What `read_plan` needs beyond a design's description. People read the numbers that no step shows."""
    paths = [each.fields[0] for each in design.vary if isinstance(each, Between | Removals)]
    chosen = {path: design.plan.read(path) for path in paths}
    has_error = design.criterion._estimand is not None and not as_belief(design.model).worst_case
    # NumPy's root, since JAX would start its compiler for it.
    values: Table = {"standard_error": np.sqrt(np.asarray(design.value)) if has_error else None}
    lines = [f"Best {path}: {show(value, 7)}" for path, value in chosen.items() if design.converged]
    return Description("\n".join(lines), values=values | {"varied": chosen} if chosen else values)


def stored_fit(fit: Fit | Posterior, with_sample: bool = True) -> Description:
    """A fit with what `read_fit` needs. A posterior takes a fit's keys, and has enough draws to plan with."""
    description, names = description_of(fit), fit.model.parameter_names
    values: Table = description.as_dict() | {"estimated": names, "model": form_of(fit.model)}
    if isinstance(fit, Fit):
        return description._replace(values=values)
    values |= {"parameters": values.pop("medians"), "units": fit.data.units, "failures": fit.data.failures}
    if with_sample and fit.converged:
        count = min(values["draws"], _STORED_DRAWS, _STORED_NUMBERS // len(names))
        kept = np.linspace(0, values["draws"] - 1, count).astype(int)
        values["sample"] = {name: draws.ravel()[kept] for name, draws in fit.draws.items()}
    return Description(description.worded().text(), values=values)


def form_of(product: Lifetime) -> Table:
    """All that gives a model's parameters their meaning: its classes and their settings."""
    forms = for_each_cause(product, _form_of_one)
    return {"causes": forms, "shared": list(product.shared)} if isinstance(product, Competing) else forms


def _form_of_one(model: Model) -> Table:
    parts = {name: getattr(model, name) for name in ("distribution", "link", "damage")}
    varying = {name: plain_form(link, with_parameters=False) for name, link in (model.varying or {}).items()}
    form = {name: plain_form(part, with_parameters=False) for name, part in parts.items()}
    return form | {"varying": varying} if varying else form


def read_fit(path: Path, study: Study) -> tuple[Model | Competing, np.ndarray | Prior]:
    """The study's model with the estimates of a fit, and their covariance in that model's order.

    For a posterior, the model has its medians, and its stored draws stand in for the covariance.
    """
    with naming(path):
        stored = _document(path, study, "fit", "posterior")
        form = _entry(stored, "model", dict)
        forms = _entry(form, "causes", dict) if "causes" in form else {"": form}
        study = adapted(study, causes=forms) if "causes" in form else study
        _expect_forms(forms, parts_with_laws(study.family))
        estimates = _entry(stored, "parameters", dict)
        names = [parameter.name for parameter in study.family.parameters()]
        if sorted(estimates) != sorted(names):
            raise InputError(f"has the parameters {list(estimates)!r:.200}, but the study has {names}.")
        model = study.family.with_values({name: _number(estimates, name) for name in names})
        enforce(requirements_of(model))

        order = _entry(stored, "estimated", list)
        if not all(name in names for name in order) or len(set(order)) < len(order):
            raise InputError(f"estimated must list each of some of {names} once, but is {order!r:.200}.")
        if stored["kind"] == "posterior":
            return model, _sample(stored, model, order)
        covariance = _covariance(stored, len(order))
        _expect_possible_figures(stored)
        # A parameter that the fit took as known has no row, and so no variance.
        selection = np.array([[name == other for other in order] for name in model.parameter_names], float)
        return model, selection @ covariance @ selection.T


def _sample(stored: Table, model: Lifetime, names: list[str]) -> Prior:
    sample, ranges = _entry(stored, "sample", dict), {each.name: each.range for each in model.parameters()}
    columns = [convert(_entry(sample, name, list), f"sample: {name}", (1,)) for name in names]
    if len({len(column) for column in columns}) != 1 or not len(columns[0]):
        raise InputError("sample must hold as many draws of each parameter. Make the file again.")
    enforce(in_range(x, ranges[name], f"sample: {name}") for name, x in zip(names, columns, strict=True))
    draws = (dict(zip(names, map(np.asarray, row), strict=True)) for row in np.transpose(columns))
    return Prior([model.with_values(draw) for draw in draws])  # type: ignore[call-arg, arg-type]


def _number(stored: Table, name: str) -> np.ndarray:
    if not is_number(stored[name]):
        raise InputError(
            f"{name:.60} must be a number, but is {json.dumps(stored[name]):.60}. Make the file again."
        )
    number = np.asarray(convert(stored[name], name, (0,)))
    enforce([in_range(number, REAL, name)])
    return number


def _covariance(stored: Table, size: int) -> np.ndarray:
    entries = _entry(stored, "covariance", list)
    if len(entries) != size or not all(isinstance(row, list) and len(row) == size for row in entries):
        raise InputError(f"covariance must be {size} by {size}.")
    numbers = [_number({"each covariance": x}, "each covariance") for row in entries for x in row]
    covariance = np.reshape(numbers, (size, size))
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    bounds = errors[:, None] * errors[None, :]
    within = (abs(covariance) * (1 - _ROUNDING) <= bounds).all()
    correlation = np.divide(covariance, bounds, out=np.zeros_like(bounds), where=within & (bounds > 0))
    symmetric = np.allclose(correlation, correlation.T, rtol=0, atol=_ROUNDING)
    if not (within and symmetric and np.linalg.eigvalsh(correlation).min(initial=0) > -size * _ROUNDING):
        raise InputError(
            "covariance is impossible: it is not symmetric, or gives a negative variance. Fit again."
        )
    return covariance


def _expect_possible_figures(stored: Table) -> None:
    """Planning uses none of these, but a file in which they are impossible cannot be trusted."""
    errors = _entry(stored, "standard_errors", dict) if "standard_errors" in stored else {}
    figures = {f"the standard error of {name}": error for name, error in errors.items()}
    figures |= {name: stored[name] for name in ("units", "failures") if name in stored}
    for name in figures:
        if _number(figures, name) < 0:
            raise InputError(f"{name:.60} is negative. Make the file again.")
    if figures.get("failures", 0) > figures.get("units", np.inf):
        raise InputError("has more failures than units. Make the file again.")
    for name in stored.keys() & {"log_likelihood", "aic"}:
        _number(stored, name)


def _expect_forms(forms: Table, models: dict[str, Model]) -> None:
    remedy = "Make the study agree, or fit again."
    if forms.keys() != models.keys():
        fitted = "pools all causes" if "" in forms else f"has the causes {list(forms)!r:.200}"
        raise InputError(f"{fitted}, but the study has {list(models)}. {remedy}")
    for cause, model in models.items():
        with naming_cause(cause):
            for part, form in ({"varying": None} | _form_of_one(model)).items():
                if (own := _entry(forms, cause, dict).get(part)) != form:
                    raise InputError(
                        f"its {part} is {json.dumps(own):.200}, but the study's is {json.dumps(form)}. "
                        + remedy
                    )


def read_plan(path: Path, study: Study) -> AnyPlan:
    """The study's plan with the profile, times, units and other numbers that `plan` or `replan` found."""
    with naming(path):
        stored = _document(path, study, "plan", "replan")
        profiles = _entry(stored, "groups", list) if "groups" in stored else [stored]
        plans = study.plan.plans
        if len(profiles) != len(plans):
            raise InputError(f"has {len(profiles)} group(s), but the study has {len(plans)}.")
        changed = tuple(_as_found(*each) for each in zip(plans, profiles, strict=True))
        plan = Groups(changed, labels=study.plan.labels) if isinstance(study.plan, Groups) else changed[0]
        for path, value in (_entry(stored, "varied", dict) if "varied" in stored else {}).items():
            variables = Removals() if path in Removals.fields else Between(path, 0, 1)
            list(variables.plan_requirements(plan, None))  # raises unless the plan has such numbers
            plan = plan.changed({path: convert(value, path, (np.ndim(plan.read(path)),))})
        enforce(requirements_of(plan))
        return plan


def _as_found(plan: Plan, stored: object) -> Plan:
    in_steps = plan._has_steps
    names = (*(("stresses", "change_times") if in_steps else ("profile",)), "end", "units")
    if not isinstance(stored, dict) or not stored.keys() >= set(names):
        raise InputError(f"must give {', '.join(names)}, as the study's plan does.")
    figures = {name: stored[name] for name in names}
    figures["end"] = np.inf if figures["end"] is None else figures["end"]
    if in_steps:
        figures["ramp_rate"] = stored.get("ramp_rate")
    else:
        figures["profile"] = _with_numbers(plan.profile, stored["profile"])
    return dataclasses.replace(plan, **figures)


def _with_numbers(part: _Part, stored: object) -> _Part:
    """The study's own component with stored numbers, so that a result never chooses what code runs."""
    form = plain_form(part)
    differs = InputError(
        f"its profile has {json.dumps(stored):.200}, but the study's has {json.dumps(form):.200}. "
        "Make the study agree, or plan again."
    )
    if not isinstance(stored, dict) or stored.keys() != form.keys() or stored["type"] != form["type"]:
        raise differs
    changes: Table = {}
    for name in (field.name for field in dataclasses.fields(part)):
        own = getattr(part, name)
        if isinstance(own, Component):
            changes[name] = _with_numbers(own, stored[name])
        elif stored[name] != form[name]:
            if stored[name] is None or not (isinstance(own, float) or hasattr(own, "dtype")):
                raise differs
            changes[name] = convert(stored[name], f"profile: {name}", (np.ndim(own),))
            if changes[name].shape != np.shape(own):
                raise differs
    return part.unchecked(**changes)


def _document(path: Path, study: Study, kind: str, alike: str) -> Table:
    text, remedy = read_text(path), f"Give a file made by `ssdesign {kind} --json`."
    try:
        stored = json.loads(text)
        refuse_flags_among_numbers(stored, "the file")
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}. {remedy}") from None
    if not isinstance(stored, dict) or "format" not in stored:
        raise InputError(f"has no format version. {remedy}")
    expect_format(stored["format"], FORMAT)
    if stored.get("kind") not in (kind, alike):
        raise InputError(f"is not a {kind}. {remedy}")
    good = [status.name.lower() for status in Status if is_converged(np.asarray(status))]
    if stored.get("converged") is not True or stored.get("status", "ok") not in good:
        raise InputError(f"holds a {kind} that did not converge.")
    for name in ("time_unit", "stress_unit"):
        theirs, ours = _entry(stored, "labels", dict).get(name), study.labels[name]
        if theirs and ours and theirs != ours:
            raise InputError(f"its {name} is {theirs!r:.60}, but the study's is {ours!r}. Use one unit.")
    return stored


def _entry(stored: Table, name: str, kind: type[_Entry]) -> _Entry:
    if not isinstance(stored.get(name), kind):
        raise InputError(f"'{name}' is missing or damaged. Make the file again.")
    return stored[name]
