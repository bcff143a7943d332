"""The [causes] of a study: each is the study's own model, with some of its tables changed."""

import contextlib
from collections.abc import Container, Mapping

from ...basics.errors import InputError
from ...lifetimes.competing import Competing
from ...lifetimes.model import Model
from ..messages import naming
from .documents import Table, as_table, as_text, check_keys, options_in

MOST_CAUSES = 30
PARTS = ("distribution", "link")
_OPTIONS = ("known", "damage", "varying")


def tables_by_cause(tables: Table) -> dict[str, Table]:
    """Each cause's [distribution], [link] and [model]. A study without causes has the one cause ""."""
    options = options_in(tables, "model", (*_OPTIONS, "shared"))
    options.pop("shared", None)
    by_cause = {}
    for cause, own in _listed(tables).items():
        with naming_cause(cause):
            check_keys(own, "its table", (*PARTS, *_OPTIONS))
            found = {name: _merged(tables.get(name), own.get(name)) for name in PARTS}
            if absent := [name for name in PARTS if found[name] is None]:
                raise InputError(f"the study lacks '{absent[0]}'. Add it.")
        by_cause[cause] = found | {"model": options | {name: own[name] for name in _OPTIONS if name in own}}
    return by_cause


def _listed(tables: Table) -> dict[str, Table]:
    if "causes" not in tables:
        return {"": {}}
    causes = as_table(tables["causes"], "causes")
    if not 0 < len(causes) <= MOST_CAUSES:
        raise InputError(f"there must be from 1 to {MOST_CAUSES} causes, but there are {len(causes):,}.")
    for name in causes:
        if not as_text(name, "the name of a cause").strip():
            raise InputError("each cause needs a name, as in [causes.seal].")
    return {name: as_table(table, f"causes.{name}") for name, table in causes.items()}


def _merged(common: object, own: object) -> object:
    if isinstance(common, dict) and isinstance(own, dict) and "type" not in own:
        return common | own
    return common if own is None else own


def expect_used(tables: Table, given: Container[str]) -> None:
    """Raise for a law or a link among those `given` that every cause replaces: it would have no effect."""
    causes = _listed(tables).values()
    for name in PARTS:
        if name in given and all(isinstance(own.get(name), dict) and "type" in own[name] for own in causes):
            raise InputError(f"every cause has its own {name}, so the study's is not used. Remove it.")


def naming_cause(cause: str) -> contextlib.AbstractContextManager:
    """Put a cause's name, if there is one, before any complaint."""
    return naming(f"cause {cause!r:.60}" if cause else None)


def product_of(models: Mapping[str, Model], tables: Table, guesses: bool) -> Model | Competing:
    """The causes together, or the one model. Values that are mere `guesses` need not agree where shared."""
    shared = tables.get("model", {}).get("shared", [])
    if not isinstance(shared, list) or not all(isinstance(name, str) for name in shared):
        raise InputError(f'shared in [model] must list names, such as ["slope"], but got {shared!r:.60}.')
    if "" in models:
        return models[""]
    if guesses:
        unknowns = (parameter for model in models.values() for parameter in model.unknowns())
        common = {p.name: p.value for p in unknowns if p.name in shared or p.field in shared}
        models = {cause: model.with_values(common) for cause, model in models.items()}
    return Competing(models, shared=shared)
