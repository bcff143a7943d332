"""The model and the doubt about it, from a study's tables."""

import jax.numpy as jnp

from ...basics.component import Range, convert, in_range
from ...basics.errors import InputError, enforce, expect_choice
from ...laws.base import Distribution
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import Belief, Maximin, Prior
from ...lifetimes.competing import Competing
from ...lifetimes.model import Model
from ...links.base import Link
from ...plans.groups import AnyPlan
from ...plans.plan import Plan
from ...profiles.base import Levels
from ..messages import naming
from .causes import PARTS, expect_used, naming_cause, product_of, tables_by_cause
from .classes import Builder, call, chosen, parameters_of
from .documents import Table, as_table, as_tables, check_keys

MOST_LISTED_MODELS = 1000
MODEL_TABLES = (*PARTS, "model", "causes")
PROBLEM_TABLES = (*MODEL_TABLES, "plan", "criterion", "vary", "constraints", "uncertainty")

_BELIEFS = {
    "Prior": Prior,
    "Prior.around": Prior.around,
    "Prior.normal": Prior.normal,
    "Maximin": Maximin,
    "Maximin.around": Maximin.around,
}
_PLANNING_VALUES = ("stresses", "scales", "chances", "time")


def product_from(
    builder: Builder, tables: Table, plan: AnyPlan | None, run: AnyPlan | None = None
) -> Model | Competing:
    """The study's model, or its causes together.

    Links without values are shaped for the plan that was `run`, if that is not the study's own.
    """
    models = {}
    for cause, own in tables_by_cause(tables).items():
        with naming_cause(cause):
            models[cause] = model_from(builder, own, plan, run)
    return product_of(models, tables, guesses=builder.blank)


def model_from(builder: Builder, tables: Table, plan: AnyPlan | None, run: AnyPlan | None = None) -> Model:
    """The model in one cause's tables [distribution], [link] and [model]."""
    options = dict(tables["model"])
    listed = as_table(options.pop("varying", {}), "model.varying")
    law = builder._replace(varying=tuple(listed)).component(
        tables["distribution"], "distribution", Distribution
    )
    ranges, varying = {parameter.name: parameter.range for parameter in law.parameters()}, {}
    for name, table in listed.items():
        expect_choice(name, ranges, "each key of [model.varying]")
        where = f"model.varying.{name}"
        kind, keys = builder.class_and_keys(table, where, Link)
        check_keys(keys, f"[{where}]", (*parameters_of(kind), "stresses", "values"))
        if "values" in keys:
            keys["scales"] = _as_scales(keys.pop("values"), ranges[name], f"values in [{where}]")
        varying[name] = _link(builder, kind, keys, where, plan, run, {})

    kind, keys = builder.class_and_keys(tables["link"], "link", Link)
    check_keys(keys, "[link]", (*parameters_of(kind), *_PLANNING_VALUES))
    if "chances" in keys and varying:
        raise InputError("[link] cannot take chances where [model] has varying. Give scales.")
    link = _link(builder, kind, keys, "link", plan, run, {"distribution": law} if "chances" in keys else {})
    return builder.construct(Model, options, "model", distribution=law, link=link, varying=varying)


def _as_scales(values: object, within: Range, name: str) -> Levels:
    """The scales of a link that gives a parameter these values."""
    values = convert(values, name, (1,))
    enforce([in_range(values, within, name)])
    return jnp.exp(within.unconstrain(values))


def _link(
    builder: Builder,
    kind: type[Link],
    keys: Table,
    where: str,
    plan: AnyPlan | None,
    run: AnyPlan | None,
    given: Table,
) -> Link:
    """A link from its coefficients, or through planning values, by default at the plan's stresses."""
    fields = parameters_of(kind)
    if "scales" in keys or "chances" in keys:
        return call(kind.through, given | builder.arguments(_with_stresses(keys, plan, where), where), where)
    if builder.blank:
        arguments, tested = builder.arguments(keys, where), run or plan
        if "stresses" in fields and "stresses" in keys:  # the link's own anchors, rather than the plan's
            return call(
                lambda: kind._blank_for(Plan(arguments.pop("stresses")).stresses, **arguments), {}, where
            )
        check_keys(keys, f"[{where}]", fields)
        assert tested is not None
        return call(lambda: kind._blank_for(tested.levels(), **arguments), {}, where)
    for name, field in fields.items():
        if name not in keys and field.default is field.empty:
            instead = "planning values as scales or chances" if where == "link" else "values at some stresses"
            raise InputError(f"[{where}] lacks '{name}'. Give each coefficient, or {instead}.")
    return builder.construct(kind, keys, where)


def _with_stresses(keys: Table, plan: AnyPlan | None, where: str) -> Table:
    if "stresses" in keys:
        return keys
    if plan is None or not plan._has_steps:
        raise InputError(f"[{where}] lacks 'stresses', and the plan has no steps to take them from. Add it.")
    return {"stresses": plan.stresses} | keys


def belief_from(builder: Builder, tables: Table, plan: AnyPlan, centre: Lifetime) -> Belief:
    """The doubt in [uncertainty]: around the study's model, or as a list of models."""
    keys = as_table(tables["uncertainty"], "uncertainty")
    make = chosen(keys, "uncertainty", _BELIEFS)
    if "models" not in parameters_of(make):
        keys = _with_stresses(keys, plan, "uncertainty") if "stresses" in parameters_of(make) else keys
        return builder.construct(make, keys, "uncertainty", model=centre)
    check_keys(keys, "[uncertainty]", parameters_of(make), ["models"])
    entries = as_tables(keys.pop("models"), "uncertainty.models")
    if len(entries) > MOST_LISTED_MODELS:
        raise InputError(f"[uncertainty] lists {len(entries):,} models; the limit is {MOST_LISTED_MODELS:,}.")
    models = []
    for number, entry in enumerate(entries, 1):
        with naming(f"model {number} of [uncertainty]"):
            check_keys(entry, "[[uncertainty.models]]", MODEL_TABLES)
            changed = tables | entry
            if "causes" in entry:
                changed["causes"] = tables.get("causes", {}) | as_table(entry["causes"], "causes")
            expect_used(changed, entry)
            models.append(product_from(builder, changed, plan))
    return builder.construct(make, keys, "uncertainty", models=models)
