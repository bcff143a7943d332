"""Study files: a planning problem in TOML.

Each table names a class in `type`; its other keys are that class's own arguments.
"""

import codecs
import dataclasses
import inspect
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import ssdesign

from ..component import Component
from ..design.criteria import Criterion
from ..design.variables import Variables
from ..errors import InputError, suggestion
from ..models.distribution import Distribution
from ..models.link import Link
from ..models.model import Model
from ..plans.plan import Plan

FORMAT = 1
LARGEST_STUDY = 1_000_000  # bytes
_REQUIRED_TABLES = ("distribution", "link", "plan", "criterion")
_PLANNING_VALUES = ("stresses", "scales", "chances", "time")


class Study(NamedTuple):
    """The arguments of `optimize`, as a study file gives them."""

    model: Model
    plan: Plan
    criterion: Criterion
    vary: Variables | None


def read_study(path: str | Path) -> Study:
    """Read a study file. A mistake in it raises `InputError` with the file's name."""
    try:
        return _study(_tables(Path(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _tables(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_STUDY + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if len(raw) > LARGEST_STUDY:
        raise InputError(f"a study may have at most {LARGEST_STUDY:,} bytes. Is this the right file?")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return tomllib.loads(raw.decode(encoding))
    except UnicodeDecodeError:
        raise InputError("is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}.") from None


def _study(tables: dict[str, Any]) -> Study:
    version = tables.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format = {version!r} is not one that this ssdesign reads (1). Upgrade ssdesign.")
    _check_keys(tables, "the study", ("format", *_REQUIRED_TABLES, "model", "vary"), _REQUIRED_TABLES)
    plan = _construct(Plan, _table(tables["plan"], "plan"), "plan")
    law = _component(tables["distribution"], "distribution", Distribution)
    link = _link(tables["link"], plan, law)
    options = _table(tables.get("model", {}), "model")
    _check_keys(options, "[model]", ("known", "damage"))
    model = Model(law, link, **_arguments(options, "model"))
    vary = _component(tables["vary"], "vary", Variables) if "vary" in tables else None
    return Study(model, plan, _component(tables["criterion"], "criterion", Criterion), vary)


def _link(table: Any, plan: Plan, law: Distribution) -> Link:
    """A link from its coefficients, or through planning values, by default at the plan's stresses."""
    kind, keys = _class_and_keys(table, "link", Link)
    fields = [field.name for field in dataclasses.fields(kind)]
    _check_keys(keys, "[link]", (*fields, *_PLANNING_VALUES))
    if "scales" not in keys and "chances" not in keys:
        return _construct(kind, keys, "link")
    if "chances" in keys:
        keys["distribution"] = law
    return kind.through(**{"stresses": plan.stresses} | keys)


def _component(table: Any, where: str, base: type) -> Any:
    return _construct(*_class_and_keys(table, where, base), where)


def _class_and_keys(table: Any, where: str, base: type) -> tuple[Any, dict[str, Any]]:
    keys = _table(table, where)
    public = {name: getattr(ssdesign, name) for name in ssdesign.__all__}
    classes = {
        name: kind
        for name, kind in public.items()
        if isinstance(kind, type) and issubclass(kind, base) and kind is not base
    }
    if "type" not in keys:
        for key in keys:
            if "'type'" in suggestion(key, ["type"]):
                raise InputError(f"unknown key '{key}' in [{where}]. Did you mean 'type'?")
        raise InputError(f"[{where}] needs a type. {suggestion('', classes)}")
    name = keys.pop("type")
    if not isinstance(name, str) or name not in classes:
        raise InputError(f"unknown type {name!r} in [{where}]. {suggestion(name, classes)}")
    return classes[name], keys


def _construct(kind: Any, keys: dict[str, Any], where: str) -> Any:
    parameters = dict(list(inspect.signature(kind.__init__).parameters.items())[1:])
    required = [name for name, parameter in parameters.items() if parameter.default is parameter.empty]
    _check_keys(keys, f"[{where}]", parameters, required)
    return kind(**_arguments(keys, where))


def _arguments(keys: dict[str, Any], where: str) -> dict[str, Any]:
    return {
        name: _component(value, f"{where}.{name}", Component) if isinstance(value, dict) else value
        for name, value in keys.items()
    }


def _table(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, written [{where}], but got {value!r}.")
    return dict(value)


def _check_keys(
    table: dict[str, Any], where: str, allowed: Iterable[str], required: Iterable[str] = ()
) -> None:
    for key in table:
        if key not in allowed:
            raise InputError(f"unknown key '{key}' in {where}. {suggestion(key, allowed)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where} lacks '{key}'. Add it.")
